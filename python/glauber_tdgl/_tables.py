"""Tables as DataFrames. pandas is imported late, so that the `tdgl` program starts without it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from ._core import Results


def attributes(results: Results) -> dict[str, Any]:
    return {"summary": results["summary"], "warnings": results["warnings"], "options": results["options"]}


def frame(columns: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(columns)
    table.attrs.update(attrs)
    return table


def frames(results: Results) -> dict[str, pd.DataFrame]:
    return {name: frame(columns, attributes(results)) for name, columns in results["tables"].items()}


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
