"""The keywords of the commands, and the command line that they make.

The program's own options are the only list of them, and it alone knows their defaults and checks.
"""

from __future__ import annotations

import difflib
import inspect
import numbers
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _core, _fields, _observers, _types, _values

if TYPE_CHECKING:
    from ._core import _Request


@dataclass(frozen=True)
class Keyword:
    name: str
    help: str
    type: Any

    @property
    def is_flag(self) -> bool:
        return self.type is bool

    @property
    def annotation(self) -> Any:
        return self.type if self.is_flag else self.type | None


# The keywords of `evolve` that take a field, with the most numbers that are a list and not a chain.
_FIELDS = {"temperature": 1, "field": 1, "decay": 1, "mass": 1, "cubic": 1, "noise": 1, "diffusion": 3, "stiffness": 3}
_FIELDS |= {"domain": 0, "hold": 0}


def _keyword(command: str, name: str, text: str, kind: str, choices: list[str]) -> Keyword:
    takes_field = command == "evolve" and name in _FIELDS
    return Keyword(name, text, _types.COEFFICIENT if takes_field else _types.of_option(name, kind, choices))


ABOUT = {name: about for name, about, _ in _core.commands()}
OPTIONS = {name: [_keyword(name, *option) for option in options] for name, _, options in _core.commands()}
THREADS = Keyword("threads", "The number of threads, which never changes a result [default: all cores]", int)
SURROUNDINGS = [
    Keyword("out", "Also write tables, fields, plots and a report to this folder", _types.PATH),
    Keyword("force", "Replace another run's results in the folder", bool),
    THREADS,
    Keyword("progress", "Show a progress bar", bool),
]


def signature(keywords: Iterable[Keyword], returns: Any) -> inspect.Signature:
    def parameter(keyword: Keyword) -> inspect.Parameter:
        default = False if keyword.is_flag else None
        return inspect.Parameter(
            keyword.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=keyword.annotation
        )

    return inspect.Signature([parameter(keyword) for keyword in keywords], return_annotation=returns)


def docstring(about: str, keywords: Iterable[Keyword], example: str | None) -> str:
    def entry(keyword: Keyword) -> str:
        text = textwrap.fill(keyword.help, 100, initial_indent="    ", subsequent_indent="    ")
        return f"{keyword.name} : {_types.spelled(keyword.type)}\n{text}"

    sections = [about, f"Examples\n--------\n{example}" if example else None]
    sections.append("Parameters\n----------\n" + "\n".join(map(entry, keywords)))
    return "\n\n".join(filter(None, sections))


def check_names(caller: str, given: Iterable[str], keywords: Iterable[Keyword]) -> None:
    names = [keyword.name for keyword in keywords]
    for name in given:
        if name not in names:
            hint = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, names, 1))
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}{hint}")


def _coefficient(name: str, value: Any, fields: dict[str, _fields.Field]) -> str:
    """The text of a coefficient. An array goes to the `fields`, where it takes the place of a file."""
    by_axis = _FIELDS[name] > 1 and isinstance(value, list | tuple) and 1 < len(value) <= _FIELDS[name]
    if by_axis and any(getattr(item, "ndim", 0) == len(value) for item in value):
        parts = {f"{name}_{axis}": item for axis, item in zip("xyz", value, strict=False)}
    elif _values.is_field(value, _FIELDS[name]):
        parts = {name: value}
    else:
        return _values.text(name, value)
    fields |= {key: _fields.read(name, part) for key, part in parts.items() if _values.is_field(part, 0)}
    return ",".join(f"{key}.npy" if key in fields else _values.text(name, part) for key, part in parts.items())


def _clauses(face: str, kind: Any) -> list[str]:
    """A pair of conditions for an axis is for its lower and its upper face."""
    if isinstance(kind, list | tuple) and len(kind) == 2 and face in ("x", "y", "z"):
        return _clauses(face + "-", kind[0]) + _clauses(face + "+", kind[1])
    if not isinstance(kind, str):
        raise TypeError(f"boundary takes a text such as 'value:1' for {face!r}, and not {kind!r}")
    return [f"{face}={kind}"]


def _measures(formulas: Mapping[str, Any]) -> list[str]:
    names = _observers.names("measure", formulas, "{'up': 'm > 0'}")
    if any(callable(formula) for formula in formulas.values()):
        raise TypeError("measure takes formulas such as 'm > 0'; give functions to observe")
    return [f"{name}={_values.text('measure', formulas[name])}" for name in names]


def _lists_components(initial: Any, components: Any) -> bool:
    """Whether a start has a formula or a number for each component, and is no field."""
    if not isinstance(initial, list | tuple) and getattr(initial, "ndim", None) != 1:
        return False
    if any(isinstance(item, str) for item in initial[:64]):
        return isinstance(initial, list | tuple)
    return (
        len(initial) > 1 and str(len(initial)) == str(components) and all(isinstance(x, numbers.Real) for x in initial)
    )


def request(command: str, values: Mapping[str, Any]) -> _Request:
    """The command line for some keywords, and the inputs that are not in files."""
    fields: dict[str, _fields.Field] = {}
    words, protocol = [command], None
    for keyword in OPTIONS[command]:
        name, value = keyword.name, values.get(keyword.name)
        option = "--" + name.removesuffix("_").replace("_", "-")
        if keyword.is_flag:
            words += [option] * _values.flag(name, value)
        elif name in ("initial", "protocol") and isinstance(value, str | os.PathLike):
            # A path stays one, also if its name is that of a built-in start.
            path = _values.path(name, value)
            words.append(f"{option}={path if isinstance(value, str) else os.path.join('.', path)}")
        elif name == "initial" and isinstance(value, numbers.Real):
            words.append(f"{option}=uniform:{_values.text(name, value)}")
        elif name == "initial" and isinstance(value, complex):
            words.append(f"{option}={_values.text(name, [value.real, value.imag])}")
        elif name == "initial" and _lists_components(value, values.get("components")):
            words.append(f"{option}={_values.text(name, value)}")
        elif name == "initial" and value is not None:
            fields[name] = _fields.read(name, value)
        elif name in _FIELDS and isinstance(value, os.PathLike):
            words.append(f"{option}={os.path.join('.', _values.path(name, value))}")
        elif command == "evolve" and name in _FIELDS and value is not None:
            words.append(f"{option}={_coefficient(name, value, fields)}")
        elif name == "boundary" and isinstance(value, Mapping):
            words += [f"{option}={clause}" for face, kind in value.items() for clause in _clauses(face, kind)]
        elif name == "measure" and isinstance(value, Mapping):
            words += [f"{option}={clause}" for clause in _measures(value)]
        elif name == "measure" and isinstance(value, list | tuple):
            words += [f"{option}={_values.text(name, clause)}" for clause in value]
        elif name == "observe" and value is not None:
            names = _observers.function_names(value)
            words += [f"{option}={','.join(names)}"] * bool(names)
        elif name == "until" and callable(value):
            raise TypeError("until takes a formula such as 'mean > 0', and not a function")
        elif name == "protocol" and value is not None:
            protocol = _values.protocol(value)
        elif value is not None:
            words.append(f"{option}={_values.text(name, value)}")
    return words, fields, protocol
