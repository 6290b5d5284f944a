"""Results in folders."""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from . import _core, _errors, _lineage, _tables, _values
from ._run import Array, Run, field_times

if TYPE_CHECKING:
    import pandas as pd


def _identity(path: Path) -> tuple[int, int, int] | None:
    """What tells a file from another that has taken its name."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


_maps: weakref.WeakSet[object] = weakref.WeakSet()


def _open(path: Path) -> Array:
    """A map keeps a file open, so the file is read once a quarter of those that are allowed are mapped."""
    allowed = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else 512
    field: Array = np.load(path, mmap_mode="r" if len(_maps) < min(allowed // 4, 16384) else None)
    if isinstance(field, np.memmap):
        _maps.add(field.base)
    field.flags.writeable = False
    return field


@dataclass(frozen=True)
class _Saved:
    path: Path
    identity: tuple[int, int, int] | None
    time: float


class _FieldFiles(Sequence[Array]):
    """Fields in files. Each is mapped when it is asked for, so that there may be any number."""

    def __init__(self, saved: list[_Saved], options: Mapping[str, Any]) -> None:
        self._saved, self._options = saved, options

    def __len__(self) -> int:
        return len(self._saved)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | Sequence[Array]:
        if isinstance(index, slice):
            return _FieldFiles(self._saved[index], self._options)
        saved = self._saved[index]
        try:
            field = _open(saved.path)
        finally:
            # A map keeps its file, so a check that follows it leaves no gap.
            if _identity(saved.path) != saved.identity:
                raise _errors.ReplacedError(
                    f"{saved.path} was replaced, touched or removed after this result was read; give each run its own "
                    "out, or keep copies of its fields. load() reads what the folder holds now"
                ) from None
        _lineage.note(field, self._options, saved.time)
        return field

    def __reduce__(self) -> tuple[Any, ...]:
        return list, ([np.asarray(field) for field in self],)


def load(folder: str | PathLike[str]) -> Run:
    """The run in a folder that `evolve` has written. Its fields are mapped, and not read."""
    root = Path(_values.path("folder", folder)).absolute()
    with _errors.translated():
        results = _core.stored(root)
    if results is None or results["command"] != "evolve":
        inside = sorted(str(path.parent) for path in root.glob("*/series.csv"))
        hint = "".join(f"; try {path!r}" for path in inside[:1])
        raise _errors.InputError(f"folder {str(folder)!r} is not one that evolve has written{hint}", "folder")
    return _run(root, results)


def _run(root: Path, results: _core.Results) -> Run:
    attrs, tables = _tables.attributes(results), _tables.frames(results)
    files = sorted((int(path.stem[6:]), path) for path in root.glob("field_*.npy") if path.stem[6:].isdigit())
    if "series" not in tables:
        # A run of format 1 that was killed has its fields, and no table yet.
        tables["series"] = _tables.frame({"t": np.array(_core.output_times(root)[: len(files)])}, attrs)
    columns = {path.stem: path for table in ("series", "samples") for path in root.glob(f"{table}_*.npy")}
    _tables.add_array_columns(
        tables, results["options"], lambda name: np.load(columns[name]) if name in columns else None
    )
    times = field_times(tables)
    saved = {index: _Saved(path, _identity(path), times[index]) for index, path in files if index < len(times)}
    figures = {path.stem: path.read_bytes() for path in sorted([*root.glob("*.png"), *root.glob("*.svg")])}
    # These were written while another program held the old ones.
    figures |= {name.removesuffix(".new"): figures.pop(name) for name in list(figures) if name.endswith(".new")}
    return Run(tables, _FieldFiles(list(saved.values()), results["options"]), list(saved), attrs, figures)


def stored(folder: Path) -> Run | pd.DataFrame | None:
    """The result of the step that has written a folder, if it has got that far."""
    with _errors.translated():
        results = _core.stored(folder)
    if results is None or not results["tables"]:
        return None
    return _run(folder, results) if results["command"] == "evolve" else _tables.main_table(results)
