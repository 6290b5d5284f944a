"""Tables as DataFrames. pandas is imported late, so that the `tdgl` program starts without it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_WORDS = {"lattice", "check", "observable", "term", "configuration"}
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

    with path.open(encoding="utf-8") as file:
        names = file.readline().strip().split(",")
    texts = _WORDS | {"pass"} | ({"temperature"} if path.stem == "protocol" else set())
    types = {name: str if name in texts else "float64" for name in names}
    table = pd.read_csv(path, dtype=types, float_precision="round_trip")
    return frame({name: table[name].tolist() if name in texts else table[name].to_numpy() for name in names}, attrs)
