"""The tables that `tune` and `compare` leave beside their sweep of fresh seeds."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from enkfrun.interfaces.errors import InputError
from enkfrun.results.format import Damaged, metadata, read_metadata, read_table, write_table

if TYPE_CHECKING:
    import pandas as pd

VERDICT_TABLES = {
    "best": "enkfrun tune",
    "comparison": "enkfrun compare",
    "trials": "enkfrun tune or compare",
}
"""Each table, and what writes it."""


class Maximized(str):
    """The name of a score of which higher is better, as --maximize says."""


def stored_table(folder: Path, name: str) -> pd.DataFrame | None:
    """NAME.parquet, with its metadata in `attrs`; None if the folder has no such file."""
    path = folder / f"{name}.parquet"
    if not path.is_file():
        return None
    try:
        entries: dict[Any, Any] = read_metadata(path)
        table = read_table(path).to_pandas()
    except Damaged as error:
        raise InputError(f"{error}. Repeat the command that made it.") from None
    if entries.get("maximize"):
        entries["score"] = Maximized(entries["score"])
    table.attrs = entries
    return table


def store_table(folder: Path, name: str, table: pd.DataFrame, entries: dict[Any, Any]) -> None:
    """The inverse of `stored_table`."""
    # One contender's number can be another's word, as with divergence.mean=1,auto.
    mixed = [column for column in table if table[column].dtype == object]
    table = table.astype(dict.fromkeys(mixed, "string"))
    table.attrs = {}
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    write_table(folder / f"{name}.parquet", arrow, metadata(**entries))
