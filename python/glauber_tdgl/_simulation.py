"""A field that is stepped under the user's control."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _errors, _examples, _fields, _keywords, _lineage, _values

_OF_OUTPUT = {"times", "waits", "measure", "observe", "until", "samples"}
_OF_OUTPUT |= {"fields", "plots", "vtk", "checkpoint_every", "resume"}
_SAMPLE = _keywords.Keyword("sample", "Be this sample of the ensemble with the same seed [default: 0]", int)
KEYWORDS = [keyword for keyword in _keywords.OPTIONS["evolve"] if keyword.name not in _OF_OUTPUT]
KEYWORDS += [_SAMPLE, _keywords.THREADS]
# The attribute `field` is the field m, and not the option for H.
_FIXED = {keyword.name for keyword in KEYWORDS} - {"field"}


class Simulation:
    __doc__ = _keywords.docstring(
        f"A field on a box, stepped as far as it is asked to be.\n\n{_core.EQUATIONS}",
        KEYWORDS,
        _examples.EXAMPLES["Simulation"],
    )
    __signature__: inspect.Signature = _keywords.signature(KEYWORDS, None)

    def __init__(self, **values: Any) -> None:
        _keywords.check_names("Simulation", values, KEYWORDS)
        self._threads = _values.threads(values.get("threads"))
        sample = _values.whole_number("sample", values.get("sample"), 0)
        with _errors.translated():
            self._stepper = _core.Stepper(_keywords.request("evolve", values), sample or 0, self._threads)
        self._options = self._stepper.options() | ({"sample": sample} if sample else {})
        if sample is not None and values.get("seed") is None and "seed" in self._options:
            _errors.warn([f"sample {sample} replays no earlier run, since the seed was drawn; give that run's seed"])
        _errors.warn(self._stepper.warnings())

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FIXED:
            raise AttributeError(
                f"{name} is fixed when a Simulation is made; give a protocol, "
                f"or go on with Simulation(..., {name}=..., initial=old.field, start=old.time)"
            )
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        with _errors.translated():
            return vars(self) | {"_stepper": (self._stepper.inputs(), self._stepper.save())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A pickle of an earlier release has no other fields.
        (field, protocol, *others), saved = state["_stepper"]
        # In the options, these two name files that were never written.
        inputs = {"protocol": None} | ({} if field is None else {"initial": field})
        words, fields, _ = _keywords.request("evolve", self._options | inputs)
        fields |= {name: _fields.Field(values) for named in others for name, values in named.items()}
        if field is not None:
            # The array replaces this start. With none named, the correlation equation would gain a sphere.
            words.append("--initial=uniform:0")
        with _errors.translated():
            self._stepper = _core.Stepper((words, fields, protocol), self._options.get("sample", 0), self._threads)
            self._stepper.restore(saved)

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the options with every default resolved, and the seed that was drawn."""
        return dict(self._options)

    @property
    def time(self) -> float:
        """The time reached."""
        return self._stepper.time()

    @property
    def field(self) -> NDArray[np.float64]:
        """A copy of the field. Set it to go on from another, with the clock and the noise running."""
        field = self._stepper.field()
        _lineage.note(field, self._options, self.time)
        return field

    @field.setter
    def field(self, values: ArrayLike) -> None:
        with _errors.translated():
            self._stepper.set_field(_fields.read("field", values))
        _errors.warn(self._stepper.warnings())

    def advance_to(self, time: float) -> None:
        """Carries the field on to a later time. If it runs away, the error's `reached` is the time before that."""
        _values.check_unmasked("time", time)
        try:
            if self._stepper.advance_to(time):
                _errors.warn(self._stepper.warnings())
        except _core.Failure as failure:
            _errors.warn(self._stepper.warnings())
            refused, message, keyword = failure.args
            raise _errors.exception(refused, message, keyword, self.time) from None

    def __repr__(self) -> str:
        return f"<Simulation of {self.options['shape']} points at t = {self.time:g}>"
