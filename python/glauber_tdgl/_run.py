"""The result of `evolve`."""

from __future__ import annotations

import base64
import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _lineage

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Array = NDArray[np.float64]
_TABLES = (
    "series",
    "profile",
    "structure",
    "correlation",
    "lengths",
    "two_time",
    "samples",
    "passages",
    "coefficients",
)


def field_times(tables: Mapping[str, pd.DataFrame]) -> Array:
    """The times of the first sample's rows. With an event, they may go past the series of an ensemble."""
    samples = tables.get("samples") if "passages" in tables else None
    rows = tables["series"] if samples is None else samples[samples["sample"] == 0]
    return np.asarray(rows["t"], np.float64)


def _for_netcdf(value: Any) -> Any:
    """NetCDF has no booleans, and its classic format no integers as large as a seed."""
    if not isinstance(value, int):
        return value
    return int(value) if abs(value) < 2**31 else str(value)


def _data_url(picture: bytes) -> str:
    kind = "svg+xml" if picture.startswith(b"<svg") else "png"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


class Run:
    """A run on a box.

    `series`, `profile`, `structure`, `correlation`, `lengths`, `two_time`, `samples`, `passages` and
    `coefficients` are its tables, or None where it has no such. `fields` has an array for each of the
    `times`. `attrs` holds the `summary`, the `warnings` and the resolved `options`.
    """

    series: pd.DataFrame
    profile: pd.DataFrame | None
    structure: pd.DataFrame | None
    correlation: pd.DataFrame | None
    two_time: pd.DataFrame | None
    samples: pd.DataFrame | None
    # Pickles of an earlier release do not have these.
    lengths: pd.DataFrame | None = None
    passages: pd.DataFrame | None = None
    coefficients: pd.DataFrame | None = None

    def __init__(
        self,
        tables: dict[str, pd.DataFrame],
        fields: Sequence[Array],
        outputs: list[int],
        attrs: dict[str, Any],
        figures: _core.Figures | dict[str, bytes],
    ) -> None:
        for name in _TABLES:
            setattr(self, name, tables.get(name))
        self.fields = fields
        self.times: Array = field_times(tables)[outputs]
        self.attrs = attrs
        self._figures = figures
        self._note_fields()

    def _note_fields(self) -> None:
        """Fields in files are noted as they are read."""
        if isinstance(self.fields, list):
            for field, time in zip(self.fields, self.times, strict=False):
                _lineage.note(field, self.attrs["options"], time)

    @property
    def figures(self) -> dict[str, bytes]:
        """The plots by name, as the bytes of PNG files, or of SVG files with `plots="svg"`."""
        if not isinstance(self._figures, dict):
            self._figures = dict(self._figures.draw(list(self.fields)))
        return self._figures

    def to_xarray(self) -> xr.DataArray:
        """The fields, with the coordinates t, x, y and z, and for a vector field `component` after t.

        It needs the package xarray.
        """
        import xarray as xr

        options = self.attrs["options"]
        shape = [int(n) for n in str(options["shape"]).split("x")]
        first = {n: 0.5 if options.get("origin") == "corner" else -(n // 2) for n in shape}
        spacing = float(options["spacing"])
        axes = {axis: (np.arange(n) + first[n]) * spacing for axis, n in zip("xyz", shape, strict=False)}
        if "components" in options:
            axes = {"component": np.arange(1, int(options["components"]) + 1), **axes}
        values = np.stack(list(self.fields)) if len(self.fields) else np.empty((0, *map(len, axes.values())))
        name = "G" if options["equation"] == "correlation" else "m"
        attrs = {key: _for_netcdf(value) for key, value in options.items()}
        return xr.DataArray(values, {"t": self.times, **axes}, ["t", *axes], name, attrs)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figures": self.figures, "fields": [np.asarray(field) for field in self.fields]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._note_fields()

    def __repr__(self) -> str:
        return f"<Run of {self.attrs['options']['shape']} points, {len(self.series)} times, {len(self.fields)} fields>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<div>{html.escape(line)}</div>" for line in self.attrs["summary"])
        pictures = "".join(
            f'<img alt="{html.escape(name)}" width="480" src="{_data_url(file)}">'
            for name, file in self.figures.items()
        )
        return lines + self.series.to_html(max_rows=12) + f"<div>{pictures}</div>"


class _Mapped(list[Array]):
    """Pickles of an earlier release name this class for the `fields` of a folder, and hold their paths."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.extend(np.load(path, mmap_mode="r") for path in state["_paths"])
