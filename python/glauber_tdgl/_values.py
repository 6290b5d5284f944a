"""Python's values as the words of a command line, and as the cells of a protocol."""

from __future__ import annotations

import itertools
import numbers
import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ._core import _Columns

_TIMES = {"t", "time"}


def is_a(value: Any, module: str, *classes: str) -> bool:
    """`isinstance` for a package that need not be installed, or imported yet."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in classes))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | None):
        raise TypeError(f"{name} is True or False, and not {value!r}")
    return bool(value)


def whole_number(name: str, value: Any, least: int) -> int | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, numbers.Integral)):
        raise TypeError(f"{name} is a whole number, and not {value!r}")
    if value is not None and not least <= int(value) < 2**31:
        raise InputError(f"invalid {name} {value}: give {least} or more, and less than 2**31", name)
    return None if value is None else int(value)


def threads(value: Any) -> int | None:
    return whole_number("threads", value, 1)


def path(name: str, value: Any) -> str:
    """A path with the home folder for `~`. One that exists as it is written stays so."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} is a path, and not {type(value).__name__}")
    written = os.fsdecode(value)
    return written if os.path.exists(written) else os.path.expanduser(written)


def check_unmasked(name: str, value: Any) -> None:
    """NumPy drops a mask when it converts an array, also one within a list."""
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float | int):
                check_unmasked(name, item)
    elif isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value) or is_a(value, "pandas.api.typing", "NAType"):
        raise InputError(f"{name} has masked or missing values; fill them or leave them out", name)


def _plain(name: str, value: Any) -> Any:
    """An array in place of what wraps one, such as a Series or a DataArray."""
    check_unmasked(name, value)
    if not hasattr(value, "__array__"):
        return value
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise TypeError(f"{name} takes plain numbers, and not {value.dtype}")
    # As objects, numbers keep their digits among text such as "1.2Tc", and a missing one stays missing.
    values = value.to_numpy(object) if is_a(value, "pandas", "Series", "Index") else np.asarray(value)
    if sum(size > 1 for size in values.shape) > 1:
        raise TypeError(f"{name} takes one row or column of numbers, and not the shape {values.shape}")
    return values.item() if values.ndim == 0 else values.ravel()


def _scalar(name: str, value: Any) -> str:
    value = _plain(name, value)
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | np.floating):
        raise TypeError(f"{name} takes numbers or text, and not {type(value).__name__}")
    return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))


def _cells(name: str, value: Any) -> str | list[str]:
    value = _plain(name, value)
    if isinstance(value, str | bytes | Mapping | set | frozenset) or not isinstance(value, Iterable):
        return _scalar(name, value)
    return [_scalar(name, item) for item in value]


def text(name: str, value: Any) -> str:
    """A number, a text or a list of them."""
    cells = _cells(name, value)
    return cells if isinstance(cells, str) else ",".join(cells)


def is_field(value: Any, longest_list: int) -> bool:
    """Whether it is an array with more numbers than the keyword takes as a list."""
    if is_a(value, "xarray", "Dataset"):
        return True
    if isinstance(value, list | tuple) and not any(isinstance(item, str) for item in value):
        return len(value) > longest_list or any(is_field(item, 1) for item in value)
    return hasattr(value, "__array__") and np.ndim(value) > 0 and np.size(value) > longest_list


def _labels(column: Any) -> pd.Index[Any] | None:
    if is_a(column, "xarray", "DataArray") and column.ndim == 1 and column.indexes:
        column = column.to_series()
    return column.index if is_a(column, "pandas", "Series") else None


def _common_labels(table: Mapping[Any, Any]) -> pd.Index[Any] | None:
    """Columns are joined by place, which must not contradict their labels. Unnamed whole numbers only count."""
    labelled = [labels for column in table.values() if (labels := _labels(column)) is not None]
    for first, own in itertools.combinations(labelled, 2):
        counts = any(labels.name is None and labels.dtype.kind in "iu" for labels in (first, own))
        if not own.equals(first) and len(own) == len(first) and (own.isin(first).all() or not counts):
            raise InputError("the columns of protocol have different labels, or orders of them; align them", "protocol")
    timed = next((labels for labels in labelled if labels.name in _TIMES), None)
    plain = [column for name, column in table.items() if name in _TIMES and _labels(column) is None]
    if timed is not None and any(not np.array_equal(column, timed) for column in plain):
        raise InputError("the times of protocol are not those in the labels of its columns; drop one", "protocol")
    return timed


def protocol(table: Any) -> _Columns:
    """The names and the rows of a protocol. A DataFrame's index counts, unless it only numbers the rows."""
    if is_a(table, "xarray", "Dataset", "DataArray"):
        table = table.reset_coords(drop=True).to_dataframe()
    if not hasattr(table, "items"):
        raise TypeError(f"protocol takes a path, a DataFrame or a dict of columns, and not {type(table).__name__}")
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    index = getattr(table, "index", None)
    if isinstance(table, Mapping):
        labels = _common_labels(table)
        index = None if _TIMES & set(table) else labels
    elif getattr(index, "nlevels", 1) > 1:
        raise InputError(f"protocol runs along {list(table.index.names)}; keep only the time", "protocol")
    columns = [(str(name), _cells("protocol", column)) for name, column in table.items()]
    if index is not None and (index.name is not None or not _TIMES & {name for name, _ in columns}):
        columns.insert(0, (str(index.name or ""), _cells("protocol", index)))
    lengths = [len(cells) for _, cells in columns if isinstance(cells, list)]
    if len(set(lengths)) > 1:
        raise InputError(f"the columns of protocol have the lengths {lengths}; make them equal", "protocol")
    filled = [[cells] * max(lengths, default=1) if isinstance(cells, str) else cells for _, cells in columns]
    return [name for name, _ in columns], [list(row) for row in zip(*filled, strict=True)]
