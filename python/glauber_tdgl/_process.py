"""Signals, forks and the interpreter's exit during a call."""

from __future__ import annotations

import atexit
import inspect
import os
import signal
import threading
from contextlib import suppress
from types import FrameType
from typing import Any

from . import _core


class DeferredSignals:
    """Holds back the signals of batch queues, so that the work can leave a checkpoint. They have their
    usual effect on exit. Python lets only the main thread do that, and Ctrl-C is an exception anyway.
    """

    ever = False

    def __init__(self) -> None:
        self.received: list[int] = []
        self._handlers: dict[int, Any] = {}
        self._process = os.getpid()

    def __enter__(self) -> DeferredSignals:
        DeferredSignals.ever = True
        if threading.current_thread() is threading.main_thread():
            for number, is_caught in _core.stop_signals():
                handler = signal.getsignal(number)
                # A handler that a library has set behind Python's back could not be put back.
                if number != signal.SIGINT and (callable(handler) or handler is signal.SIG_DFL and not is_caught):
                    self._handlers[number] = handler
                    signal.signal(number, self._hold)
        return self

    def _hold(self, number: int, _: FrameType | None) -> None:
        if number not in self.received:
            self.received.append(number)
        if os.getpid() != self._process:
            self.__exit__()

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        for number in self.received:
            # To raise it again would wake an event loop a second time.
            if callable(handler := self._handlers[number]):
                handler(number, inspect.currentframe())
            else:
                signal.raise_signal(number)


def _let_go_of_folders() -> None:
    """A forked process shares its parent's locks, and would keep them if that is killed. Only Linux lists them."""
    with suppress(OSError):
        for descriptor in os.listdir("/proc/self/fd") if DeferredSignals.ever else []:
            with suppress(OSError):
                if os.readlink(f"/proc/self/fd/{descriptor}").endswith("/.tdgl"):
                    with open(os.devnull) as nothing:
                        os.dup2(nothing.fileno(), int(descriptor), inheritable=False)


atexit.register(_core.stop_calls)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_of_folders)
