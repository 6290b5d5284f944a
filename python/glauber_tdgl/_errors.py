"""Errors and warnings, in the terms of keywords."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterable
from keyword import iskeyword
from types import FrameType
from typing import Any

from . import _core


class RunError(RuntimeError):
    """A run that failed. `reached` is what it had by then: a `Run`, a DataFrame or None."""

    def __init__(self, message: str, reached: Any = None) -> None:
        super().__init__(message)
        self.reached = reached


class TdglWarning(UserWarning):
    """A result may not be what it seems."""


_LONG = {name for _, _, options in _core.commands() for name, _, _ in options} | {"out", "force", "threads"}
_SHORT = {"T": "temperature", "t": "times", "J": "coupling", "H": "field", "r": "radii"}
_FLAGS = {"force", "resume", "full"}
# The keyword behind a quantity that the solvers refuse under a name of its own.
_QUANTITIES = {
    "times": "time",
    "radii": "radius|distance",
    "waits": "wait",
    "dim": "dimension",
    "warmup": "warm-up",
    "first_dt": "first step",
    "checkpoint_every": "checkpoint interval",
    "initial": "width|droplet radius|amplitude|mode number|count of mode numbers",
}


def keyword_of(option: str) -> str:
    """The keyword for an option. Python keeps `from` to itself."""
    return option.replace("-", "_") + "_" * iskeyword(option)


def reword(message: str) -> str:
    """A message of the command line, with keywords for its flags."""

    def keyword(match: re.Match[str]) -> str:
        name = _SHORT.get(match["short"], match["long"])
        return keyword_of(name) + ("=True" if name in _FLAGS else "") if name in _LONG else match[0]

    return re.sub(r"(?<![\w/\\.-])(?:--(?P<long>[a-z][a-z-]*)|-(?P<short>[TtJHr])\b)", keyword, message)


def failure(status: int, message: str, reached: Any = None) -> Exception:
    """The exception for an exit status."""
    message = reword(message)
    if status != 2:
        return RunError(message, reached)
    named = (f"{key}: " for key, quantity in _QUANTITIES.items() if re.match(f"invalid ({quantity}) ", message))
    return ValueError(next(named, "") + message)


def warn(lines: Iterable[str]) -> None:
    """Issues warnings, as coming from the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for line in lines:
        warnings.warn(reword(line), TdglWarning, stacklevel=level)
