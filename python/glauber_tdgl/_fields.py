"""Arrays, DataArrays and DataFrames as fields, with what their labels say."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _errors, _lineage
from ._errors import InputError
from ._run import Array
from ._values import check_unmasked, is_a

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Values = NDArray[Any]

_SPACE = ("x", "y", "z")
_COMPONENTS = ("component", "components")


@dataclass(frozen=True)
class Field:
    """What the core takes. With a `header`, the values are a table, which it reads as it would the CSV file."""

    values: Array
    coordinates: list[tuple[str, list[float]]] = field(default_factory=list)
    header: list[str] | None = None
    # Whether the first axis is known to hold the components of a vector field, or to run through space.
    has_components: bool = False
    is_spatial: bool = False
    # The options of the run that made it and its time, if its labels say so.
    origin: _lineage.Origin | None = None

    @property
    def parent(self) -> tuple[list[tuple[str, str]], float] | None:
        return _lineage.parent_of(self.values, self.origin)


def read(name: str, value: Any) -> Field:
    """The field for the keyword `name`."""
    if is_a(value, "xarray", "Dataset"):
        if len(value.data_vars) != 1:
            raise InputError(f"{name} has the variables {list(value.data_vars)}; select one", name)
        [value] = value.data_vars.values()
    if is_a(value, "xarray", "Variable"):
        return _labelled(name, _array(name, value.values), [(str(axis), None) for axis in value.dims])
    if is_a(value, "xarray", "DataArray"):
        time = value.coords.get("t")
        timed = time is not None and time.size == 1 and time.dtype.kind == "f"
        ours = timed and {"equation", "spacing"} <= value.attrs.keys()
        return replace(_of_xarray(name, value), origin=(value.attrs, time.item()) if ours else None)
    if is_a(value, "pandas", "Series", "DataFrame"):
        return _of_pandas(name, value)
    return _unlabelled(name, _array(name, value))


def _array(name: str, value: Any) -> Values:
    """Aligned doubles in the machine's byte order, or complex numbers."""
    check_unmasked(name, value)
    try:
        values = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is no array: {error}", name) from None
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{name} takes an array of real or complex numbers, and not of {values.dtype}")
    return values if values.dtype.kind == "c" else np.require(values, np.float64, "A")


def _unlabelled(name: str, values: Values, has_components: bool = False) -> Field:
    """The real and the imaginary part of complex values are two components."""
    if values.dtype.kind != "c":
        return Field(values, has_components=has_components)
    if has_components:
        raise InputError(f"{name} is complex and has an axis of components too; give real components", name)
    return Field(np.stack([values.real, values.imag], dtype=np.float64), has_components=True)


def _numbers(labels: Any) -> Array | None:
    """Labels as numbers, if they are such or intervals. By way of text, 0.1 in single precision stays 0.1."""
    if len(labels) and hasattr(np.asarray(labels)[0], "mid"):
        labels = [interval.mid for interval in np.asarray(labels)]
    try:
        return np.asarray(labels).astype(str).astype(np.float64)
    except ValueError:
        return None


def _check_no_dates(name: str, labels: Any) -> None:
    if labels.dtype.kind in "Mm" and len(set(labels)) > 1:
        raise InputError(f"{name} has an axis of {labels.dtype}, which is no direction in space; select one time", name)


def _labelled(name: str, values: Values, axes: list[tuple[str, Any]]) -> Field:
    """Puts the axes in the order component, x, y, z, and each in the order of its coordinates."""
    leading = [i for i, (axis, _) in enumerate(axes) if axis.lower() in _COMPONENTS][:1]
    others = [i for i in range(values.ndim) if i not in leading]
    with _errors.translated():
        order = leading + [
            others[i] for i in _core.order_of_axes([(axes[i][0], values.shape[i]) for i in others], name)
        ]
    dropped = [axis for axis in range(values.ndim) if axis not in order]
    values = values.transpose(dropped + order)[(0,) * len(dropped) + (...,)]
    coordinates = []
    for place, (axis, labels) in enumerate(axes[i] for i in order):
        if labels is not None and (positions := _numbers(labels)) is not None:
            if (np.diff(positions) < 0).any():
                values = values.take(np.argsort(positions), place)
            coordinates += [(axis, np.sort(positions).tolist())] * (place >= len(leading))
    is_spatial = bool(order) and axes[order[0]][0].lower() in _SPACE
    return replace(_unlabelled(name, values, bool(leading)), coordinates=coordinates, is_spatial=is_spatial)


def _of_xarray(name: str, array: xr.DataArray) -> Field:
    array = array.unstack()
    for axis in array.dims:
        _check_no_dates(name, array[axis].values)
    spatial = [axis for axis, labels in array.coords.items() if str(axis).lower() in _SPACE and labels.ndim]
    if len(units := {str(array[axis].attrs["units"]) for axis in spatial if "units" in array[axis].attrs}) > 1:
        raise InputError(f"the coordinates of {name} have the units {sorted(units)}; give them one", name)
    # Positions may run along axes of other names, as those of a mesh or of a list of points do.
    positions = [axis for axis in spatial if not any(str(along).lower() in _SPACE for along in array[axis].dims)]
    along = [array[axis].dims for axis in positions]
    if any(len(axes) > 1 for axes in along) or len(set(along)) < len(along):
        columns = [*(array[axis].broadcast_like(array).transpose(*array.dims) for axis in spatial), array]
        cells = [_array(name, column.values).ravel() for column in columns]
        if cells[-1].dtype.kind == "c" or any(str(axis).lower() in _COMPONENTS for axis in array.dims):
            raise InputError(f"{name} is a vector field on a list of points; give it the dimensions x, y and z", name)
        return Field(np.column_stack(cells), header=[*map(str, spatial), "m"])
    array = array.swap_dims({axes[0]: axis for axis, axes in zip(positions, along, strict=True)})
    axes = [(str(axis), array[axis].values if axis in array.coords else None) for axis in array.dims]
    return _labelled(name, _array(name, array.values), axes)


def _columns(name: str, frame: pd.DataFrame) -> Array:
    """A missing value becomes NaN, which the core refuses."""
    if wrong := [dtype for dtype in frame.dtypes if dtype.kind not in "biuf"]:
        raise TypeError(f"{name} takes real numbers, and not {wrong[0]}")
    return frame.astype(np.float64).to_numpy()


def _axis(labels: pd.Index[Any]) -> tuple[str, Any]:
    """Whole numbers without a name only count the rows or columns."""
    counts = labels.name is None and all(str(label).isdigit() for label in labels)
    return str(labels.name or ""), None if counts else labels


def _of_pandas(name: str, value: pd.Series[Any] | pd.DataFrame) -> Field:
    import pandas as pd

    frame = (value.to_frame("m") if isinstance(value, pd.Series) else value).infer_objects()
    # A pivot table repeats the name of its values above the coordinates.
    if frame.columns.nlevels == 2 and len(frame.columns.unique(0)) == 1:
        frame = frame.droplevel(0, axis="columns")
    index, columns = frame.index, frame.columns
    for labels in [columns, *(index.get_level_values(level) for level in range(index.nlevels))]:
        _check_no_dates(name, labels)
    if columns.nlevels > 1:
        raise InputError(f"{name} has {columns.nlevels} levels of column labels; keep one", name)
    if index.nlevels == 1 and isinstance(value, pd.Series):
        return _labelled(name, _columns(name, frame)[:, 0], [_axis(index)])
    if index.nlevels == 1 and _numbers(columns) is not None:
        return _labelled(name, _columns(name, frame), [_axis(index), _axis(columns)])
    if index.nlevels > 1 or _axis(index)[1] is not None:
        levels = [level or _SPACE[min(place, 2)] for place, level in enumerate(index.names)]
        frame = frame.rename_axis(levels).reset_index(allow_duplicates=True)
    for place, (_, column) in enumerate(frame.items()):
        if column.dtype == "category" and (numbers := _numbers(column)) is not None:
            frame.isetitem(place, numbers)
    # As in a file, columns of text are passed over. One number among the words makes them an error.
    worded = [
        column.dtype.kind in "OMm" and (column.dtype.kind != "O" or pd.to_numeric(column, errors="coerce").isna().all())
        for _, column in frame.items()
    ]
    frame = frame.loc[:, [not words for words in worded]]
    return Field(_columns(name, frame), header=[str(label) for label in frame.columns])
