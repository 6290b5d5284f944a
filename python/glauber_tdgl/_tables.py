"""Tables as DataFrames. pandas is imported late, so that the `tdgl` program starts without it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from ._core import Results
    from ._run import Array


def attributes(results: Results) -> dict[str, Any]:
    return {"summary": results["summary"], "warnings": results["warnings"], "options": results["options"]}


def frame(columns: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(columns)
    table.attrs.update(attrs)
    return table


def frames(results: Results) -> dict[str, pd.DataFrame]:
    return {name: frame(columns, attributes(results)) for name, columns in results["tables"].items()}


def add_array_columns(
    tables: Mapping[str, pd.DataFrame], options: Mapping[str, Any], find: Callable[[str], Array | None]
) -> None:
    """Adds the columns of the functions that return arrays. `find` takes the name of a file without `.npy`."""
    for name in filter(str.isidentifier, str(options.get("observe", "")).split(",")):
        for table, column in [("series", name), ("series", f"{name}_error"), ("samples", name)]:
            values = find(f"{table}_{column}")
            # A run that was killed may have more rows than it has saved arrays for.
            if values is not None and table in tables and len(values) == len(tables[table]):
                tables[table][column] = np.fromiter(values, object, len(values))


def main_table(results: Results) -> pd.DataFrame | None:
    """The result of a command other than `evolve`, if it has got that far."""
    tables = frames(results)
    table = tables.get(results["command"])
    if table is None or results["command"] != "equilibrium":
        return table
    crossings = tables.get("crossings")
    if crossings is not None:
        # The `attrs` get plain columns, which pandas can compare and save.
        table.attrs["crossings"] = crossings.astype(object).where(crossings.notna(), None).to_dict("list")
    # What `_metadata` names is pickled with the table.
    vars(table).update(crossings=crossings, _metadata=["crossings"])
    return table
