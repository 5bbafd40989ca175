"""Open a table by what the file holds, whatever it is called."""

import gzip
import re
import zlib
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from enkfrun.inputs.delimited import read_delimited
from enkfrun.inputs.files import LARGEST_FILE, TableFile, called, listed, python_table
from enkfrun.inputs.headings import Expected, plain
from enkfrun.inputs.obs_seq import read_obs_seq
from enkfrun.inputs.selection import selected_rows, settle_row_names
from enkfrun.inputs.table import Table
from enkfrun.inputs.text import decode
from enkfrun.interfaces.errors import InputError

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNREAD = {
    rb"GRIB": "GRIB",
    rb"BUFR": "BUFR",
    rb"%PDF": "a PDF",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    rb"(?i)\s*<(\?xml|!doctype|html)": "a web page or XML",
}
_OF_TEXT = ["sheet", "header", "separator", "decimal"]
_ANYTHING = Expected()
_READ = "Save it as CSV, Excel, Parquet or NetCDF"


def read_table(file: TableFile, expected: Expected = _ANYTHING, of_members: bool = False) -> Table:
    """Return the rows that the user wants. `of_members` says that each is an ensemble's member."""
    path, chosen = Path(file), chain(file.rows, file.quality, *map(listed, file.columns.values()))
    expected = expected._replace(headings=expected.headings | set(map(plain, chosen)))
    with path.open("rb") as stream:
        start = stream.read(8)
    if start.startswith(_WORKBOOK):
        from enkfrun.inputs.workbook import read_workbook

        table, idle = read_workbook(file, expected), ["separator", "decimal"]
    elif start.startswith(_NETCDF):
        from enkfrun.inputs.netcdf import read_members, read_series

        table, idle = read_members(file) if of_members else read_series(file, expected), _OF_TEXT
    elif start.startswith(b"PAR1"):
        table, idle = _read_parquet(file), _OF_TEXT
    elif re.match(r"\s*obs_sequence\s", text := _read_text(path, start)):
        table, idle = read_obs_seq(file, text), _OF_TEXT
    else:
        table, idle = read_delimited(file, text, expected), ["sheet"]
    for key in (key for key in idle if getattr(file, key) is not None):
        raise InputError(f"{file.key}.{key} does not apply to {called(path)}. Leave it out.")
    return selected_rows(settle_row_names(table, has_times=not of_members))


def _read_text(path: Path, start: bytes) -> str:
    data = _unzip(path) if start.startswith(b"\x1f\x8b") else path.read_bytes()
    if data[4:16] == b"obs_sequence" and b"\0" in data[:4]:
        raise InputError(
            f"{path} is a binary DART obs_seq file. Write it as text, with obs_sequence_tool and "
            "write_binary_obs_sequence = .false."
        )
    for mark, kind in _UNREAD.items():
        if re.match(mark, data):
            raise InputError(f"{path} is {kind}. {_READ}.")
    text = decode(data)
    if controls := list(re.finditer(r"[\0-\x08]", text[:4096])):
        if len(controls) < text[:4096].count("\n") and text[: controls[0].start()].count("\n"):
            row = text.count("\n", 0, controls[0].start()) + 1
            raise InputError(
                f"{path}, row {row}: it holds the control character {controls[0][0]!r}. Remove it."
            )
        raise InputError(f"{path} is a binary file of a kind that is not known. {_READ}.")
    return text


def _unzip(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Copy it again.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} unpacks to more than the limit of 2 GiB. Thin it.")
    return data


def _read_parquet(file: TableFile) -> Table:
    try:
        table = pq.ParquetFile(Path(file)).read()
    except (OSError, pa.ArrowException):
        raise InputError(f"{file.path} is a damaged Parquet file. Write it again.") from None
    headings = [name.strip() for name in table.column_names]
    # Python counts a DataFrame's rows from 0.
    rows = np.arange(len(table)) + (0 if python_table(Path(file)) else 1)
    return Table(file, headings, list(map(_plain_type, table.columns)), rows)


def _plain_type(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Give all text one type, and turn dates into text, so that there is one way to read them."""
    kind = column.type
    if getattr(kind, "extension_name", "") == "pandas.period":
        return _plain_type(pa.chunked_array([column.to_pandas().dt.start_time]))
    if pa.types.is_dictionary(kind):
        return _plain_type(column.cast(kind.value_type))
    if getattr(kind, "tz", None):
        in_utc = column.cast(pa.timestamp(kind.unit)).cast(pa.string())
        return pc.binary_join_element_wise(in_utc, "Z", "")
    is_text = pa.types.is_large_string(kind) or pa.types.is_string_view(kind)
    is_date = pa.types.is_temporal(kind) and not pa.types.is_duration(kind)
    return column.cast(pa.string()) if is_text or is_date else column
