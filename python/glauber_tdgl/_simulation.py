"""A field that is stepped under the user's control."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _errors, _keywords

_OF_OUTPUT = {"times", "waits", "samples", "fields", "checkpoint_every", "resume"}
KEYWORDS = [keyword for keyword in _keywords.OPTIONS["evolve"] if keyword.name not in _OF_OUTPUT] + [_keywords.THREADS]


class Simulation:
    __doc__ = _keywords.docstring("A field on a box, stepped as far as it is asked to be.", KEYWORDS)
    __signature__: inspect.Signature = _keywords.signature(KEYWORDS, "None")

    def __init__(self, **values: Any) -> None:
        _keywords.check_names("Simulation", values, KEYWORDS)
        try:
            self._stepper = _core.Stepper(_keywords.request("evolve", values), _keywords.threads(values.get("threads")))
        except _core.Failure as failure:
            raise _errors.failure(*failure.args) from None
        _errors.warn(self._stepper.warnings())

    @property
    def options(self) -> dict[str, Any]:
        """The options with every default resolved, and the seed that was drawn."""
        return self._stepper.options()

    @property
    def time(self) -> float:
        """The time reached."""
        return self._stepper.time()

    @property
    def field(self) -> NDArray[np.float64]:
        """A copy of the field. Set it to go on from another, with the clock and the noise running."""
        return self._stepper.field()

    @field.setter
    def field(self, values: ArrayLike) -> None:
        try:
            self._stepper.set_field(_keywords.array("field", values))
        except _core.Failure as failure:
            raise _errors.failure(*failure.args) from None

    def advance_to(self, time: float) -> None:
        """Carries the field on to a later time. If it runs away, the error's `reached` is the time before that."""
        try:
            if self._stepper.advance_to(time):
                _errors.warn(self._stepper.warnings())
        except _core.Failure as failure:
            _errors.warn(self._stepper.warnings())
            status, message = failure.args
            raise _errors.failure(status, message, self.time) from None

    def __repr__(self) -> str:
        return f"<Simulation of {self.options['shape']} points at t = {self.time:g}>"
