"""Scenarios."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import _commands, _values
from ._run import Run

if TYPE_CHECKING:
    import pandas as pd


def run(
    scenario: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    plots: Literal["png", "svg", "none"] | None = None,
    vtk: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> dict[str, Run | pd.DataFrame]:
    """Runs the steps of a scenario. Returns the result of each, by the name of its subfolder.

    Parameters
    ----------
    scenario
        A TOML file, such as `tdgl example` prints
    out
        Also write tables, fields, plots and a report to this folder
    force
        Replace another run's results in the folder
    resume
        Skip the steps that have finished, and resume the others from their checkpoints
    plots
        The format of the figures of all steps
    vtk
        Also write the fields of each evolve step for ParaView
    threads
        The number of threads, which never changes a result [default: all cores]
    progress
        Show a bar
    """
    values = {"out": out, "force": force, "threads": threads, "progress": progress}
    path = Path(_values.path("scenario", scenario)).absolute()
    work = str(path), None if plots is None else _values.text("plots", plots), _values.flag("vtk", vtk)
    return _commands.execute(work, values, _values.flag("resume", resume))
