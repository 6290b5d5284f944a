"""Tables as DataFrames. pandas is imported late, so that the `tdgl` program starts without it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_WORDS = {"lattice", "check", "observable", "term", "configuration", "pass"}
_COUNTS = {"sample", "side", "larger_side", "modes"}


def frame(columns: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(columns)
    for name in table.columns:
        if name in _COUNTS:
            table[name] = table[name].astype("int64")
        elif name == "pass":
            table[name] = table[name] == "true"
    table.attrs.update(attrs)
    return table


def read(path: Path, attrs: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.read_csv(path, dtype=str)
    # The `lattice` of compare is a solution, and not a name.
    words = _WORDS - {"lattice"} if "observable" in table else _WORDS
    # Python's own conversion gives back every bit.
    cells = {name: table[name].to_numpy(object) for name in table.columns}
    return frame({name: list(text) if name in words else text.astype(float) for name, text in cells.items()}, attrs)
