"""The user's own measurements: formulas for `measure`, and functions for `observe`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ._errors import InputError
from ._run import Array


def names(keyword: str, given: Any, example: str) -> list[str]:
    """The keys of a dict. The program checks them further, once they cannot be taken for a list."""
    if not isinstance(given, Mapping):
        raise TypeError(f"{keyword} takes a dict such as {example}, and not {type(given).__name__}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"invalid {keyword}: the name {name!r} is not a plain identifier", keyword)
    return list(given)


def function_names(given: Any) -> list[str]:
    found = names("observe", given, "{'edge': lambda m, t: m[0].mean()}")
    for name in found:
        if not callable(given[name]):
            hint = "; give a formula to measure" if isinstance(given[name], str) else ""
            raise TypeError(f"observe takes a function of the field and the time for {name!r}{hint}")
    return found


def _as_array(name: str, value: Any) -> Array:
    """A copy, since the function may change its array in the next call. What is masked is missing."""
    values: Any = np.array(None)
    with suppress(ValueError):  # A ragged list is no array.
        values = np.ma.asarray(value)
    if values.dtype.kind not in "biuf":
        kind = "complex values; return their parts" if values.dtype.kind == "c" else f"{value!r:.60}"
        raise TypeError(f"the function {name!r} of observe must return a real number or array, and returned {kind}")
    return np.array(values.astype(np.float64).filled(np.nan), np.float64, order="C")


def caller(given: Mapping[str, Callable[[Array, float], Any]] | None) -> Callable[[Array, float], list[Array]]:
    """One function for all. Each of them gets a copy of the field, and may change or keep that."""
    functions = dict(given or {})
    return lambda field, time: [_as_array(name, function(field.copy(), time)) for name, function in functions.items()]
