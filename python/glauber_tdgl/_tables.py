"""Tables as DataFrames. pandas is imported late, so that the `tdgl` program starts without it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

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


def with_crossings(table: pd.DataFrame, crossings: pd.DataFrame | None) -> pd.DataFrame:
    """Gives a scan the attribute `crossings`. Its `attrs` get plain columns, which pandas can compare and save."""
    if crossings is not None:
        columns = crossings.astype(object).where(crossings.notna(), None).to_dict("list")
        table.attrs["crossings"] = columns
    # What `_metadata` names is pickled with the table.
    vars(table).update(crossings=crossings, _metadata=["crossings"])
    return table


def read(path: Path, attrs: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.read_csv(path, dtype=str)
    return frame({name: _typed(table[name].to_numpy(object)) for name in table.columns}, attrs)


def _typed(cells: NDArray[Any]) -> NDArray[Any] | list[str]:
    """Numbers, unless a cell is a word. Python's own conversion gives back every bit."""
    try:
        return cells.astype(float)
    except ValueError:
        return list(cells)
