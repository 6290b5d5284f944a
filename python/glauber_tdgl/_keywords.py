"""The keywords of the commands, and their values as words of a command line.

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

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import keyword_of, reword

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


def _annotation(name: str, value: str | None) -> str:
    special = {"initial": "str | PathLike[str] | ArrayLike", "protocol": "str | PathLike[str] | Columns"}
    return "bool" if value is None else special.get(name, "Value") + " | None"


def _keyword(name: str, text: str, value: str | None) -> Keyword:
    choices = f" ({value.replace('|', ', ')})" if value and value.islower() and "|" in value else ""
    return Keyword(keyword_of(name), reword(text) + choices, _annotation(name, value))


ABOUT = {name: about for name, about, _ in _core.commands()}
OPTIONS = {name: [_keyword(*option) for option in options] for name, _, options in _core.commands()}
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


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | None):
        raise TypeError(f"{name} is True or False, and not {value!r}")
    return bool(value)


def threads(value: Any) -> int | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, numbers.Integral)):
        raise TypeError(f"threads is a whole number, and not {value!r}")
    if value is not None and not 1 <= int(value) < 2**31:
        raise ValueError(f"invalid threads {value}: give 1 or more")
    return None if value is None else int(value)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} is a path, and not {type(value).__name__}")
    return os.fsdecode(value)


def _scalar(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _scalar(name, value.item())
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} takes numbers or text, and not {type(value).__name__}")
    return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))


def _text(name: str, value: Any) -> str:
    single = isinstance(value, str | bytes | Mapping | set | frozenset) or getattr(value, "ndim", 1) == 0
    if single or not isinstance(value, Iterable):
        return _scalar(name, value)
    return ",".join(_scalar(name, item) for item in value)


def array(name: str, value: Any) -> NDArray[np.float64]:
    """A field as aligned doubles in the machine's byte order."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values; fill them")
    try:
        values = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is no array: {error}") from None
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} takes an array of real numbers, and not of {values.dtype}")
    return np.require(values, np.float64, "A")


def _columns(table: Any) -> tuple[list[str], list[list[str]]]:
    """The names and the rows of a protocol. A DataFrame's index counts, unless it only numbers the rows."""
    if not hasattr(table, "items"):
        raise TypeError(f"protocol takes a path, a DataFrame or a dict of columns, and not {type(table).__name__}")
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    columns = [(str(name), column) for name, column in table.items()]
    index = getattr(table, "index", None)
    if index is not None and (index.name is not None or not {"t", "time"} & {name for name, _ in columns}):
        columns.insert(0, (str(index.name or ""), index))
    # As objects, numbers keep their digits beside text such as "1.2Tc".
    cells = [[_scalar("protocol", cell) for cell in np.array(column, object, ndmin=1)] for _, column in columns]
    rows = max(map(len, cells), default=0)
    cells = [
        column * rows if np.ndim(given) == 0 else column for column, (_, given) in zip(cells, columns, strict=True)
    ]
    if any(len(column) != rows for column in cells):
        raise ValueError(
            f"the columns of protocol have the lengths {[len(column) for column in cells]}; make them equal"
        )
    return [name for name, _ in columns], [list(row) for row in zip(*cells, strict=True)]


def request(command: str, values: Mapping[str, Any]) -> _Request:
    """The command line for some keywords, and the inputs that are not in files."""
    words, field, protocol = [command], None, None
    for keyword in OPTIONS[command]:
        name, value = keyword.name, values.get(keyword.name)
        option = "--" + name.removesuffix("_").replace("_", "-")
        if keyword.is_flag:
            words += [option] * flag(name, value)
        elif name in ("initial", "protocol") and isinstance(value, str | os.PathLike):
            # A path stays one, also if its name is that of a built-in start.
            words.append(f"{option}={value if isinstance(value, str) else os.path.join('.', path(name, value))}")
        elif name == "initial" and value is not None:
            field = array(name, value)
        elif name == "protocol" and value is not None:
            protocol = _columns(value)
        elif value is not None:
            words.append(f"{option}={_text(name, value)}")
    return words, field, protocol
