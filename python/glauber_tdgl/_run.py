"""The result of `evolve`, from memory or from a folder."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _core, _keywords, _tables
from ._errors import reword

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Array = NDArray[np.float64]
_TABLES = ("series", "profile", "structure", "correlation", "two_time", "samples")


class _Mapped(Sequence[Array]):
    """Fields in files. Each is mapped when it is asked for, so that there may be any number."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | Sequence[Array]:
        if isinstance(index, slice):
            return _Mapped(self._paths[index])
        field: Array = np.load(self._paths[index], mmap_mode="r")
        return field


class Run:
    """A run on a box.

    `series`, `profile`, `structure`, `correlation`, `two_time` and `samples` are its tables, or None
    where it has no such. `fields` has an array for each of the `times`. `attrs` holds the `summary`,
    the `warnings` and the resolved `options`.
    """

    series: pd.DataFrame
    profile: pd.DataFrame | None
    structure: pd.DataFrame | None
    correlation: pd.DataFrame | None
    two_time: pd.DataFrame | None
    samples: pd.DataFrame | None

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
        self.times: Array = self.series["t"].to_numpy()[outputs]
        self.attrs = attrs
        self._figures = figures

    @property
    def figures(self) -> dict[str, bytes]:
        """The plots, as PNG files by name."""
        if not isinstance(self._figures, dict):
            self._figures = dict(self._figures.draw(list(self.fields)))
        return self._figures

    def to_xarray(self) -> xr.DataArray:
        """The fields, with the coordinates t, x, y and z. It needs the package xarray."""
        import xarray as xr

        options = self.attrs["options"]
        shape = [int(n) for n in str(options["shape"]).split("x")]
        axes = {
            axis: (np.arange(n) - n // 2) * float(options["spacing"]) for axis, n in zip("xyz", shape, strict=False)
        }
        values = np.stack(list(self.fields)) if len(self.fields) else np.empty((0, *shape))
        name = "G" if options["equation"] == "correlation" else "m"
        return xr.DataArray(values, {"t": self.times, **axes}, ["t", *axes], name, dict(options))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figures": self.figures, "fields": [np.asarray(field) for field in self.fields]}

    def __repr__(self) -> str:
        return f"<Run of {self.attrs['options']['shape']} points, {len(self.series)} times, {len(self.fields)} fields>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<div>{html.escape(line)}</div>" for line in self.attrs["summary"])
        pictures = "".join(
            f'<img alt="{html.escape(name)}" width="480" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            for name, png in self.figures.items()
        )
        return lines + self.series.to_html(max_rows=12) + f"<div>{pictures}</div>"


def attributes(folder: Path, options: dict[str, Any]) -> dict[str, Any]:
    """The `attrs` of the step that has written a folder. Its words are those of the report."""
    reports = [path for path in (folder / ".done", folder / "report.html") if path.exists()]
    section = reports[0].read_text(encoding="utf-8") if reports else ""

    def lines(opening: str) -> list[str]:
        return [reword(html.unescape(line)) for line in re.findall(f"{opening}(.*)</p>", section)]

    resolved = {key: value for key, value in options.items() if key not in ("command", "out", "title")}
    return {"summary": lines("<p>"), "warnings": lines('<p class="warning">Warning: '), "options": resolved}


def load(folder: str | PathLike[str]) -> Run:
    """The run in a folder that `evolve` has written. Its fields are mapped, and not read."""
    root = Path(_keywords.path("folder", folder)).absolute()
    options = _core.recorded(root)
    if options is None or options["command"] != "evolve":
        inside = sorted(str(path.parent) for path in root.glob("*/series.csv"))
        raise ValueError(
            f"folder {str(folder)!r} is not one that evolve has written"
            + "".join(f"; try {path!r}" for path in inside[:1])
        )
    return _read_run(root, options)


def _read_run(root: Path, options: dict[str, Any]) -> Run:
    attrs = attributes(root, options)
    tables = {name: _tables.read(path, attrs) for name in _TABLES if (path := root / f"{name}.csv").exists()}
    saved = sorted((int(path.stem[6:]), path) for path in root.glob("field_*.npy") if path.stem[6:].isdigit())
    if "series" not in tables:
        # A run of format 1 that was killed has its fields, and no table yet.
        tables["series"] = _tables.frame({"t": np.array(_core.output_times(root)[: len(saved)])}, attrs)
    saved = [(index, path) for index, path in saved if index < len(tables["series"])]
    figures = {path.stem: path.read_bytes() for path in sorted(root.glob("*.png"))}
    return Run(tables, _Mapped([path for _, path in saved]), [index for index, _ in saved], attrs, figures)


def stored(folder: Path) -> Run | pd.DataFrame | None:
    """The result of the step that has written a folder, if it has got that far."""
    options = _core.recorded(folder)
    if options is None:
        return None
    evolves = options["command"] == "evolve"
    table = folder / ("series.csv" if evolves else f"{options['command']}.csv")
    if not table.exists():
        return None
    if evolves:
        return _read_run(folder.absolute(), options)
    attrs, crossings = attributes(folder, options), folder / "crossings.csv"
    result = _tables.read(table, attrs)
    if options["command"] != "equilibrium":
        return result
    return _tables.with_crossings(result, _tables.read(crossings, attrs) if crossings.exists() else None)
