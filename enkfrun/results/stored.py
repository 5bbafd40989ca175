"""A run's summary.parquet: its one row, and the files that it vouches for."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from enkfrun.interfaces.errors import InputError
from enkfrun.results.format import (
    SUMMARY,
    Damaged,
    as_array,
    metadata,
    read_metadata,
    read_table,
    require_intact,
    write_table,
)

_TEXTS = ("path", "output", "truth_digest", "processor", "libraries")


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    metadata: dict[str, Any]
    row: dict[str, Any]
    schema: pa.Schema = None


def read_run(folder: Path) -> StoredRun:
    """Raises Damaged unless the summary is whole, and every file that it lists has its size."""
    entries = read_metadata(folder / SUMMARY)
    if "files" not in entries:
        raise InputError(f"{folder} holds a sweep. Choose another output for a single run.")
    for file, size in entries["files"].items():
        if not (folder / file).is_file() or (folder / file).stat().st_size != size:
            raise Damaged(f"{folder / file} is damaged or missing")
    table = read_table(folder / SUMMARY)
    row = entries.get("own_row") or table.to_pylist()[0]
    return StoredRun(folder, entries, row | {"run": folder.resolve().name}, table.schema)


def read_intact_run(folder: Path) -> StoredRun:
    """Checks every byte too, as befits the decision not to run it again."""
    run = read_run(folder)
    for file in run.metadata["files"]:
        require_intact(folder / file, run.metadata.get("checksums", {}).get(file))
    return run


def of_one_type(values: list[Any]) -> list[Any]:
    """Text throughout, where numbers and words are mixed."""
    kinds = {type(value) for value in values} - {type(None)}
    if len(kinds) > 1 and not kinds <= {int, float}:
        return [None if value is None else str(value) for value in values]
    return values


def summary_table(rows: list[dict[str, Any]]) -> pa.Table:
    """With every column that any row has. NaN becomes null."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        column = as_array(of_one_type([row.get(name) for row in rows]))
        # pandas would open a column of nothing but null as objects, and most are numbers.
        if pa.types.is_null(column.type):
            column = pa.nulls(len(rows), pa.string() if name.endswith(_TEXTS) else pa.float64())
        columns[name] = column
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def widen(run: StoredRun, row: pa.Table) -> None:
    """Give a cell's summary the columns of its whole sweep. It still opens as it did."""
    path = run.folder / SUMMARY
    finished = path.stat()
    write_table(path, row, metadata(**run.metadata | {"own_row": run.row}))
    os.utime(path, ns=(finished.st_atime_ns, finished.st_mtime_ns))
