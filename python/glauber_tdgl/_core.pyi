from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Request: TypeAlias = tuple[list[str], _Array | None, tuple[list[str], list[list[str]]] | None]

VERSION: str

@type_check_only
class Report(TypedDict):
    summary: list[str]
    warnings: list[str]
    options: dict[str, Any]
    tables: dict[str, dict[str, _Array | list[str]]]
    fields: list[tuple[int, _Array]]
    figures: Figures

class Failure(Exception): ...

@final
class Figures:
    def draw(self, fields: list[_Array]) -> list[tuple[str, bytes]]: ...

@final
class Stepper:
    def __new__(cls, request: _Request, threads: int | None) -> Stepper: ...
    def options(self) -> dict[str, Any]: ...
    def warnings(self) -> list[str]: ...
    def time(self) -> float: ...
    def advance_to(self, time: float) -> bool: ...
    def field(self) -> _Array: ...
    def set_field(self, field: _Array) -> None: ...

def commands() -> list[tuple[str, str, list[tuple[str, str, str | None]]]]: ...
def call(
    work: _Request | str | PathLike[str],
    out: str | PathLike[str] | None,
    flags: tuple[bool, bool],
    threads: int | None,
    tick: Callable[[float, list[str]], None],
    /,
) -> tuple[list[str], list[Report], tuple[int, str] | None]: ...
def recorded(folder: str | PathLike[str]) -> dict[str, Any] | None: ...
def program(arguments: list[str]) -> int: ...
def output_times(folder: str | PathLike[str]) -> list[float]: ...
