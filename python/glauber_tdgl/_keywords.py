"""The keywords of the commands, and the command line that they make.

The program's own options are the only list of them, and it alone knows their defaults and checks.
"""

from __future__ import annotations

import difflib
import inspect
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _core, _fields, _values

if TYPE_CHECKING:
    from ._core import _Request


@dataclass(frozen=True)
class Keyword:
    name: str
    help: str
    annotation: str

    @property
    def is_flag(self) -> bool:
        return self.annotation == "bool"


# The keywords of `evolve` that take a field, with the most numbers that are a list and not a chain.
_FIELDS = {"temperature": 1, "field": 1, "decay": 1, "mass": 1, "cubic": 1, "noise": 1, "diffusion": 3, "stiffness": 3}
_FIELDS |= {"domain": 0, "hold": 0}


def _annotation(command: str, name: str, value: str | None) -> str:
    special = {
        "initial": "str | PathLike[str] | ArrayLike",
        "protocol": "str | PathLike[str] | Columns",
        "boundary": "str | Iterable[str] | Mapping[str, str]",
    }
    if command == "evolve":
        special |= dict.fromkeys(_FIELDS, "Value | PathLike[str] | ArrayLike")
    return "bool" if value is None else special.get(name, "Value") + " | None"


def _keyword(command: str, name: str, text: str, value: str | None) -> Keyword:
    choices = f" ({value.replace('|', ', ')})" if value and value.islower() and "|" in value else ""
    return Keyword(name, text + choices, _annotation(command, name, value))


ABOUT = {name: about for name, about, _ in _core.commands()}
OPTIONS = {name: [_keyword(name, *option) for option in options] for name, _, options in _core.commands()}
THREADS = Keyword("threads", "The number of threads, which never changes a result [default: all cores]", "int | None")
SURROUNDINGS = [
    Keyword("out", "Also write tables, fields, plots and a report to this folder", "str | PathLike[str] | None"),
    Keyword("force", "Replace another run's results in the folder", "bool"),
    THREADS,
    Keyword("progress", "Show a bar", "bool"),
]


def signature(keywords: Iterable[Keyword], returns: str) -> inspect.Signature:
    def parameter(keyword: Keyword) -> inspect.Parameter:
        default = False if keyword.is_flag else None
        return inspect.Parameter(
            keyword.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=keyword.annotation
        )

    return inspect.Signature([parameter(keyword) for keyword in keywords], return_annotation=returns)


def docstring(about: str, keywords: Iterable[Keyword]) -> str:
    entries = (
        f"{key.name}\n{textwrap.fill(key.help, 100, initial_indent='    ', subsequent_indent='    ')}"
        for key in keywords
    )
    return f"{about}\n\nParameters\n----------\n" + "\n".join(entries)


def check_names(caller: str, given: Iterable[str], keywords: Iterable[Keyword]) -> None:
    names = [keyword.name for keyword in keywords]
    for name in given:
        if name not in names:
            hint = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, names, 1))
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}{hint}")


def request(command: str, values: Mapping[str, Any]) -> _Request:
    """The command line for some keywords, and the inputs that are not in files."""
    words, fields, protocol = [command], {}, None
    for keyword in OPTIONS[command]:
        name, value = keyword.name, values.get(keyword.name)
        option = "--" + name.removesuffix("_").replace("_", "-")
        if keyword.is_flag:
            words += [option] * _values.flag(name, value)
        elif name in ("initial", "protocol") and isinstance(value, str | os.PathLike):
            # A path stays one, also if its name is that of a built-in start.
            path = _values.path(name, value)
            words.append(f"{option}={path if isinstance(value, str) else os.path.join('.', path)}")
        elif name == "initial" and value is not None:
            fields[name] = _fields.read(name, value)
        elif name in _FIELDS and isinstance(value, os.PathLike):
            words.append(f"{option}={os.path.join('.', _values.path(name, value))}")
        elif command == "evolve" and name in _FIELDS and _values.is_field(value, _FIELDS[name]):
            fields[name] = _fields.read(name, value)
            # The array takes the place of this file.
            words.append(f"{option}={name}.npy")
        elif name == "boundary" and isinstance(value, Mapping):
            words += [f"{option}={face}={_values.text(name, kind)}" for face, kind in value.items()]
        elif name == "protocol" and value is not None:
            protocol = _values.protocol(value)
        elif value is not None:
            words.append(f"{option}={_values.text(name, value)}")
    return words, fields, protocol
