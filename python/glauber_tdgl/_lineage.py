"""The run that an array has come from, so that a run that starts from it gets the warnings of a file.

A field is known by some of its values, which it keeps through copies, pickles and xarray.
"""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Origin = tuple[Mapping[str, Any], float]

_MOST = 50_000
_SITES = 64
_parents: OrderedDict[bytes, Origin] = OrderedDict()


def _fingerprint(field: NDArray[np.float64]) -> bytes | None:
    """None for a field with few distinct values, which any script could have made."""
    sites = field.flat[:: field.size // _SITES | 1]
    distinct = len(set(sites.tolist())) > min(3, len(sites) - 1)
    return hashlib.sha256(sites.tobytes()).digest() if distinct else None


def note(field: NDArray[np.float64], options: Mapping[str, Any], time: float) -> None:
    """Notes a field that is handed out. At its start a run has added nothing to it."""
    if time > options.get("start", 0) and (key := _fingerprint(field)):
        _parents[key] = options, time
        if len(_parents) > _MOST:
            _parents.popitem(last=False)


def parent_of(field: NDArray[np.float64], stated: Origin | None) -> tuple[list[tuple[str, str]], float] | None:
    """The options of the run as text, and the time of the field."""
    found = _parents.get(_fingerprint(field) or b"", stated)
    return None if found is None else ([(key, str(value)) for key, value in found[0].items()], found[1])
