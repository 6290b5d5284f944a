"""A function for each command."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core, _errors, _keywords, _tables
from ._run import Run, stored

if TYPE_CHECKING:
    from ._core import Report, _Request


class _Bar:
    """A line of text that is written over, which terminals and notebooks both show."""

    WIDTH = 30

    def __init__(self) -> None:
        self._start = self._shown = time.monotonic()

    def show(self, done: float, last: bool = False) -> None:
        now = time.monotonic()
        if last or now - self._shown > 0.2:
            self._shown, filled = now, round(self.WIDTH * done)
            line = f"\r[{'#' * filled:<{self.WIDTH}}] {done:4.0%} after {now - self._start:.0f} s"
            print(line, end="\n" * last, file=sys.stderr, flush=True)


def execute(work: _Request | str, values: Mapping[str, Any], resume: bool = False) -> dict[str, Any]:
    """Does some work in the surroundings that `values` give. Returns each step's result by its subfolder."""
    out = None if values.get("out") is None else _keywords.path("out", values["out"])
    force, threads = _keywords.flag("force", values.get("force")), _keywords.threads(values.get("threads"))
    bar, reached = _Bar() if _keywords.flag("progress", values.get("progress")) else None, 0.0

    def tick(done: float, warnings: list[str]) -> None:
        nonlocal reached
        reached = done
        _errors.warn(warnings)
        if bar:
            bar.show(done)

    try:
        names, reports, failed = _core.call(work, out, (force, resume), threads, tick)
        reached = reached if failed else 1.0
    except _core.Failure as failure:
        raise _errors.failure(*failure.args) from None
    finally:
        if bar:
            bar.show(reached, last=True)
    results = dict(zip(names, map(_result, reports), strict=False))
    if out is not None and (reports or not failed):
        # A folder has all the tables and fields, also those of steps that were skipped.
        results = {name: stored(Path(out, name)) for name in names}
    results = {name: result for name, result in results.items() if result is not None}
    if failed:
        raise _errors.failure(*failed, results if isinstance(work, str) else results.get("."))
    return results


def _result(report: Report) -> Any:
    summary, warnings = (list(map(_errors.reword, lines)) for lines in (report["summary"], report["warnings"]))
    attrs = {"summary": summary, "warnings": warnings, "options": report["options"]}
    tables = {name: _tables.frame(columns, attrs) for name, columns in report["tables"].items()}
    if "equilibrium" in tables:
        return _tables.with_crossings(tables["equilibrium"], tables.get("crossings"))
    if "series" not in tables:
        return next(iter(tables.values()), None)
    outputs, fields = [index for index, _ in report["fields"]], [field for _, field in report["fields"]]
    return Run(tables, fields, outputs, attrs, report["figures"])


def _function(command: str) -> Callable[..., Any]:
    keywords = _keywords.OPTIONS[command] + _keywords.SURROUNDINGS

    def function(**values: Any) -> Any:
        values = {_errors.keyword_of(name): value for name, value in values.items()}
        _keywords.check_names(command, values, keywords)
        return execute(_keywords.request(command, values), values)["."]

    returns = "Run" if command == "evolve" else "DataFrame"
    function.__name__ = function.__qualname__ = command
    function.__module__ = "glauber_tdgl"
    function.__doc__ = _keywords.docstring(f"{_keywords.ABOUT[command]}. Returns a {returns}.", keywords)
    vars(function)["__signature__"] = _keywords.signature(keywords, returns)
    return function


FUNCTIONS = {command: _function(command) for command in _keywords.OPTIONS}
