"""A table that grows during a run.

Parquet cannot be read until it is closed, nor continued afterwards. So rows wait in memory and then
in Arrow files, which a checkpoint can point to, and they are encoded once, at the end.
"""

import os
import zlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from enkfrun.interfaces import progress
from enkfrun.results.format import Damaged, as_table, parquet_file

_ROW_GROUP_BYTES = 16 << 20
_REPEATING = (
    "realization",
    "stage",
    "member",
    "variable",
    "field",
    "variance",
    "network",
    "status",
    "site",
    "position",
    "forecast_rank",
    "analysis_rank",
    "observations_used",
)


def _settle(path: Path) -> int:
    """Force a file to disk, and return its checksum."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        return zlib.crc32(file.read())


def _joined(parts: list[Any]) -> Any:
    return pa.concat_arrays(parts) if isinstance(parts[0], pa.Array) else np.concatenate(parts)


class GrowingTable:
    """Holds at most a row group in memory. When it is secured changes no byte of the result."""

    def __init__(self, folder: Path, entries: dict[str, Any]) -> None:
        self._folder, self.entries = folder, entries
        self._waiting: list[dict[str, Any]] = []
        self._groups: list[list[str]] = [[]]
        """The files of each row group."""
        self._bytes = 0
        self._checksums: dict[str, int] = {}
        self._background = ThreadPoolExecutor(1)
        self._settling: dict[str, Future[int]] = {}
        """Full row groups go to disk while the run goes on, so a checkpoint waits for few."""

    def append(self, columns: dict[str, Any]) -> None:
        if self._bytes > _ROW_GROUP_BYTES:
            self._set_down()
            for name in self._groups[-1] - self._checksums.keys():
                self._settling[name] = self._background.submit(_settle, self._folder / name)
            self._groups.append([])
            self._bytes = 0
        self._waiting.append(columns)
        self._bytes += sum(values.nbytes + 100 for values in columns.values())

    def _waiting_rows(self) -> pa.Table:
        parts = self._waiting
        return as_table({name: _joined([part[name] for part in parts]) for name in parts[0]})

    def _set_down(self) -> None:
        if self._waiting:
            table, path = self._waiting_rows(), self._folder / f"{uuid4().hex}.arrow"
            self._folder.mkdir(exist_ok=True)
            try:
                with (
                    pa.OSFile(str(path), "wb") as sink,
                    pa.ipc.new_file(sink, table.schema) as file,
                ):
                    file.write_table(table)
            except OSError:
                path.unlink(missing_ok=True)
                raise
            self._groups[-1].append(path.name)
            self._waiting = []

    def secure(self) -> dict[str, Any]:
        """Put every row on disk, and return what `recovered` needs."""
        self._set_down()
        for name in {name for group in self._groups for name in group} - self._checksums.keys():
            begun = self._settling.pop(name, None)
            self._checksums[name] = begun.result() if begun else _settle(self._folder / name)
        return {
            "entries": self.entries,
            "groups": [list(group) for group in self._groups],
            "bytes": self._bytes,
            "checksums": dict(self._checksums),
        }

    @classmethod
    def recovered(cls, folder: Path, secured: dict[str, Any]) -> "GrowingTable":
        table = cls(folder, secured["entries"])
        table._groups, table._bytes = secured["groups"], secured["bytes"]
        table._checksums = secured["checksums"]
        for name, checksum in table._checksums.items():
            if zlib.crc32((folder / name).read_bytes()) != checksum:
                raise Damaged(f"{folder / name} is damaged")
        return table

    def row_groups(self) -> Iterator[pa.Table]:
        self._background.shutdown(cancel_futures=True)
        return map(self._row_group, range(len(self._groups)))

    def write(self, path: Path, metadata: dict[str, str]) -> None:
        first = next(groups := self.row_groups())
        # Doubles that never repeat gain nothing from a dictionary, and it is slow to find out.
        repeating = [name for name in first.column_names if name in _REPEATING]
        schema = first.schema.with_metadata(metadata)
        with (
            parquet_file(path, "wb") as sink,
            pq.ParquetWriter(
                sink, schema, use_dictionary=repeating, write_page_checksum=True
            ) as writer,
        ):
            writer.write_table(first)
            for number, group in enumerate(groups, 2):
                writer.write_table(group)
                progress.update(f"Writing {path.name}", number, len(self._groups))

    def _row_group(self, number: int) -> pa.Table:
        parts = []
        for name in self._groups[number]:
            with pa.OSFile(str(self._folder / name)) as file:
                parts.append(pa.ipc.open_file(file).read_all())
        if self._waiting and number == len(self._groups) - 1:
            parts.append(self._waiting_rows())
        return pa.concat_tables(parts, promote_options="permissive").combine_chunks()
