"""The types of the keywords, for signatures, docstrings and stubs."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, Union, get_args, get_origin

import numpy as np


class ArrayLike(Protocol):
    """A NumPy array, or what converts to one: a pandas Series or DataFrame, or an xarray DataArray."""

    def __array__(self) -> np.ndarray[Any, Any]: ...


PATH: Any = str | PathLike[str]
# A text may be a range such as "log:1:1e4:5", or a temperature such as "1.05Tc".
_NUMBERS: Any = float | str | Sequence[float | str] | ArrayLike
_WHOLE_NUMBERS: Any = int | str | Sequence[int] | ArrayLike
# A number, a formula, a file or a field.
COEFFICIENT: Any = float | PATH | Sequence[Any] | ArrayLike

_BY_KIND: dict[str, Any] = {"float": float, "int": int, "other": _NUMBERS}
_BY_NAME: dict[str, Any] = {
    "dim": _WHOLE_NUMBERS,
    "sides": _WHOLE_NUMBERS,
    "shape": _WHOLE_NUMBERS,
    "lattice": str | Sequence[str],
    "from_": float | str,
    "sphere": float | Literal["site"],
    "initial": complex | COEFFICIENT,
    "protocol": PATH | Mapping[Any, Any] | ArrayLike,
    "boundary": str | Sequence[str] | Mapping[str, str | Sequence[str]],
    "measure": str | Sequence[str] | Mapping[str, str],
    "observe": Mapping[str, Callable[[np.ndarray, float], Any]],
    "until": str,
}


def of_option(name: str, kind: str, choices: list[str]) -> Any:
    """`kind` is what the program's parser makes of the option."""
    if kind == "flag":
        return bool
    return Literal[tuple(choices)] if choices else _BY_NAME.get(name, _BY_KIND[kind])


def spelled(annotation: Any) -> str:
    """As it is written in a stub, without the names of modules."""
    if get_origin(annotation) is Union:
        return " | ".join(map(spelled, get_args(annotation)))
    return re.sub(r"\b(\w+\.)+", "", inspect.formatannotation(annotation)).replace("'", '"')
