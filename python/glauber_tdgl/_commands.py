"""A function for each command."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from keyword import iskeyword
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core, _errors, _examples, _folders, _keywords, _observers, _process, _tables, _values
from ._run import Array, Run

if TYPE_CHECKING:
    import pandas as pd

    from ._core import Results, _Request, _Scenario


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


def execute(work: _Request | _Scenario, values: Mapping[str, Any], resume: bool = False) -> dict[str, Any]:
    """Does some work in the surroundings that `values` give. Returns each step's result by its subfolder."""
    # Another thread may change the working directory.
    out = None if values.get("out") is None else Path(_values.path("out", values["out"])).absolute()
    force, threads = _values.flag("force", values.get("force")), _values.threads(values.get("threads"))
    bar, reached = _Bar() if _values.flag("progress", values.get("progress")) else None, 0.0
    observe = _observers.caller(values.get("observe"))

    def tick(done: float, warnings: list[str]) -> bool:
        nonlocal reached
        reached = done
        _errors.warn(warnings)
        if bar:
            bar.show(done)
        return bool(signals.received)

    try:
        while True:
            signals = _process.DeferredSignals()
            with nullcontext() if out is None else signals, _errors.translated():
                names, reports, failed = _core.call(work, out, (force, resume), threads, tick, observe)
            # If a signal's own handler has let the program live, the work goes on from its checkpoint.
            if not (failed and signals.received):
                break
            resume = resume or bool(values.get("observe"))
        reached = reached if failed else 1.0
    finally:
        if bar:
            bar.show(reached, last=True)
    if out is not None and (reports or not failed):
        # A folder has all the tables and fields, also those of steps that were skipped.
        results = {name: _folders.stored(out / name) for name in names}
    else:
        results = {name: _in_memory(*report) for name, report in zip(names, reports, strict=False)}
    results = {name: result for name, result in results.items() if result is not None}
    if failed:
        raise _errors.exception(*failed, results if isinstance(work[0], str) else results.get("."))
    return results


def _in_memory(
    results: Results, fields: list[tuple[int, Array]], columns: list[tuple[str, Array]], figures: _core.Figures
) -> Run | pd.DataFrame | None:
    if "series" not in results["tables"]:
        return _tables.main_table(results)
    outputs, arrays = [index for index, _ in fields], [field for _, field in fields]
    tables = _tables.frames(results)
    _tables.add_array_columns(tables, results["options"], dict(columns).get)
    return Run(tables, arrays, outputs, _tables.attributes(results), figures)


def _function(command: str) -> Callable[..., Any]:
    keywords = _keywords.OPTIONS[command] + _keywords.SURROUNDINGS

    def function(**values: Any) -> Any:
        values = {name.replace("-", "_") + "_" * iskeyword(name): value for name, value in values.items()}
        _keywords.check_names(command, values, keywords)
        return execute(_keywords.request(command, values), values)["."]

    about = f"{_keywords.ABOUT[command]}. Returns a {'Run' if command == 'evolve' else 'DataFrame'}."
    about += f"\n\n{_core.EQUATIONS}" if command == "evolve" else ""
    function.__name__ = function.__qualname__ = command
    function.__module__ = "glauber_tdgl"
    function.__doc__ = _keywords.docstring(about, keywords, _examples.EXAMPLES.get(command))
    function.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    # pandas is imported when the first table is made.
    vars(function)["__signature__"] = _keywords.signature(keywords, Run if command == "evolve" else "DataFrame")
    return function


FUNCTIONS = {command: _function(command) for command in _keywords.OPTIONS}
