"""Errors and warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from . import _core


class InputError(ValueError):
    """Input that was refused. `keyword` is the one at fault or that would put it right, if there is one."""

    def __init__(self, message: str, keyword: str | None = None) -> None:
        super().__init__(message)
        self.keyword = keyword


class RunError(RuntimeError):
    """A run that failed. `reached` is what it had by then: a `Run`, a DataFrame or None."""

    def __init__(self, message: str, reached: Any = None) -> None:
        super().__init__(message)
        self.reached = reached


class ReplacedError(RuntimeError):
    """A field that is no longer in the folder that its `Run` was read from."""


class TdglWarning(UserWarning):
    """A result may not be what it seems."""


def exception(refused: bool, message: str, keyword: str | None, reached: Any = None) -> Exception:
    """The exception for a failure of the core."""
    return InputError(message, keyword) if refused else RunError(message, reached)


@contextmanager
def translated() -> Iterator[None]:
    """Raises the core's failures as the package's own exceptions."""
    try:
        yield
    except _core.Failure as failure:
        raise exception(*failure.args) from None


def warn(lines: Iterable[str]) -> None:
    """Issues warnings, as coming from the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for line in lines:
        warnings.warn(line, TdglWarning, stacklevel=level)
