"""Prints `glauber_tdgl/__init__.pyi`, from the commands of the package that is installed.

Usage: python .ci/stubs.py > python/glauber_tdgl/__init__.pyi
"""

from glauber_tdgl import _keywords, _simulation, _types

HEAD = """\
# Written by .ci/stubs.py.
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from numpy import float64, ndarray
from numpy.typing import ArrayLike, NDArray
from pandas import DataFrame

from ._errors import InputError as InputError
from ._errors import ReplacedError as ReplacedError
from ._errors import RunError as RunError
from ._errors import TdglWarning as TdglWarning
from ._folders import load as load
from ._run import Run as Run
from ._scenario import run as run

__version__: str
"""
SIMULATION = """\
    @property
    def options(self) -> dict[str, Any]: ...
    @property
    def time(self) -> float: ...
    @property
    def field(self) -> NDArray[float64]: ...
    @field.setter
    def field(self, values: ArrayLike) -> None: ...
    def advance_to(self, time: float) -> None: ...
"""


def declare(name: str, first: list[str], keywords: list[_keywords.Keyword], returns: str, indent: str) -> str:
    named = [
        f"{key.name}: {_types.spelled(key.type)}{' = False' if key.is_flag else ' | None = None'}" for key in keywords
    ]
    lines = [f"def {name}(", *(f"    {parameter}," for parameter in [*first, "*", *named]), f") -> {returns}: ..."]
    return "".join(f"{indent}{line}\n" for line in lines)


def stub() -> str:
    functions = (
        declare(name, [], options + _keywords.SURROUNDINGS, "Run" if name == "evolve" else "DataFrame", "")
        for name, options in _keywords.OPTIONS.items()
    )
    start = declare("__init__", ["self"], _simulation.KEYWORDS, "None", "    ")
    return f"{HEAD}\nclass Simulation:\n{start}{SIMULATION}\n{''.join(functions)}"


if __name__ == "__main__":
    print(stub(), end="")
