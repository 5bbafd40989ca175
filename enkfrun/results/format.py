"""The Parquet files: their metadata, and writing them whole or not at all."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from enkfrun import __version__
from enkfrun.interfaces.errors import InputError, RunError

FORMAT_VERSION = 1
SUMMARY = "summary.parquet"
_PREFIX = "enkfrun."


class Damaged(Exception):
    """A file is missing, cut short, altered or not Parquet."""


def parquet_file(path: Path, mode: str = "rb") -> pa.NativeFile:
    """Given a bare name such as run:1/series.parquet, pyarrow would take it for a URI."""
    return pa.OSFile(str(path), mode)


@contextmanager
def _reading(path: Path) -> Iterator[pa.NativeFile]:
    try:
        with parquet_file(path) as source:
            yield source
    except (OSError, ValueError, pa.ArrowException) as error:
        raise Damaged(f"{path} is damaged or missing") from error


def checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
    return crc


def require_intact(path: Path, expected: int | None) -> None:
    """Earlier releases kept no checksum of a whole file, so theirs are decoded page by page."""
    with _reading(path) as source:
        if expected is None:
            file = pq.ParquetFile(source, page_checksum_verification=True)
            for group in range(file.num_row_groups):
                file.read_row_group(group, use_threads=False)
        elif checksum(path) != expected:
            raise Damaged(f"{path} is damaged")


def metadata(**entries: Any) -> dict[str, str]:
    """Every entry is JSON under the key enkfrun.NAME."""
    entries = {"format_version": FORMAT_VERSION, "version": __version__} | entries
    return {_PREFIX + name: json.dumps(value, default=str) for name, value in entries.items()}


def read_metadata(path: Path) -> dict[str, Any]:
    with _reading(path) as source:
        entries = {
            key.decode().removeprefix(_PREFIX): json.loads(value)
            for key, value in (pq.read_metadata(source).metadata or {}).items()
            if key.startswith(_PREFIX.encode())
        }
    if "format_version" not in entries:
        raise InputError(f"{path} was not written by enkfrun. Choose another folder.")
    if entries["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} is from enkfrun {entries['version']}. Upgrade to open it.")
    return entries


def read_table(
    path: Path,
    last_groups: int | None = None,
    columns: list[str] | None = None,
    filters: list[tuple] | None = None,
) -> pa.Table:
    with _reading(path) as source:
        if filters:
            return pq.read_table(
                source, filters=filters, partitioning=None, page_checksum_verification=True
            )
        with pq.ParquetFile(source, page_checksum_verification=True) as file:
            groups = list(range(file.num_row_groups))[-(last_groups or 0) :]
            kept = columns and [name for name in file.schema_arrow.names if name in columns]
            return file.read_row_groups(groups, kept, use_threads=False)


def as_table(columns: dict[str, Any]) -> pa.Table:
    """NaN becomes null, and a matrix a column of lists."""
    arrays = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
            arrays[name] = pa.ListArray.from_arrays(offsets, values.ravel())
        else:
            arrays[name] = as_array(values)
    return pa.Table.from_arrays(list(arrays.values()), list(arrays))


def as_array(values: Any) -> pa.Array:
    """NaN becomes null. pa.array imports pandas, so a plain run's columns are made without it."""
    if isinstance(values, pa.Array):
        return values
    if isinstance(values, list) and len(values) == 1:
        if values[0] is None:
            return pa.nulls(1)
        if isinstance(values[0], str):
            text = values[0].encode()
            ends = pa.py_buffer(np.array([0, len(text)], dtype=np.int32))
            return pa.Array.from_buffers(pa.string(), 1, [None, ends, pa.py_buffer(text)])
        values = np.array(values) if isinstance(values[0], int | float) else values
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "bif"):
        return pa.array(values, from_pandas=True)
    known = pa.py_buffer(np.packbits(~np.isnan(values), bitorder="little"))
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values.ravel()
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [known, pa.py_buffer(data)])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name, which becomes `path` only if the block succeeds."""
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        with reporting_disk_errors(path):
            yield partial
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_table(path: Path, table: pa.Table, entries: dict[str, str]) -> None:
    with replacing(path) as partial, parquet_file(partial, "wb") as sink:
        pq.write_table(table.replace_schema_metadata(entries), sink, write_page_checksum=True)


class DiskError(RunError):
    """Results cannot be written; running further cells would only lose them too."""


@contextmanager
def reporting_disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise DiskError(
            f"Cannot write {path}: {cause}. Free some space or choose another output; "
            "what had finished is kept."
        ) from error
