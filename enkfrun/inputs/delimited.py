"""A table from text, as people and spreadsheets save it."""

import csv
import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.files import TableFile
from enkfrun.inputs.header import COMMENT, find_header, is_data, split
from enkfrun.inputs.headings import Expected
from enkfrun.inputs.table import Table, abridged, has_decimal_commas, matches
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

_LINES_LOOKED_AT = 300
_SEMICOLONS = " With decimal commas, separate the cells by semicolons."
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMAL_POINT = re.compile(r"(?<![\d.])(?![1-9]\d{0,2}\.\d{3}\b)\d*\.\d+(?![\d.])")
"""A number whose point cannot be one that separates thousands."""


def read_delimited(
    file: TableFile, text: str, expected: Expected, delimiter: str | None = None
) -> Table:
    """Split text into a table. It need not have headings."""
    delimiter = delimiter or _SEPARATORS.get(file.separator or "", file.separator)
    if delimiter and not re.fullmatch(r"[\t !#-~]", delimiter):
        raise InputError(f"{file.key}.separator must be one character, or tab, or space.")
    top = _top(text, _LINES_LOOKED_AT + (file.header or 0))
    if (header := find_header(top, expected.headings, delimiter, file.header)) is None:
        problem = f"has no row of numbers in its first {_LINES_LOOKED_AT} lines"
        problem = f"has no headings on line {file.header}" if file.header else problem
        advice = f"{problem}. Give the headings' line as {file.key}.header"
        raise InputError(f"{file.path} {advice if text.strip() else 'is empty'}.")
    delimiter, headings, first, skipped = header
    body = text[sum(len(line) + 1 for line in top[:first]) :]
    notes = [f"row {number + 1}, below the headings, is skipped" for number in skipped]
    records, rows, comments = _records(file, body, delimiter, first)
    columns, rows = _columns(file, records, rows, headings, delimiter)
    # A station called #1 must not vanish unremarked.
    lost = [str(n) for n, cells in comments if len(cells) == len(columns) and is_data(cells[-1])]
    notes += [f"rows that begin as comments are skipped: {abridged(lost)}"] * bool(lost)
    table = Table(file, (headings + [""] * len(columns))[: len(columns)], columns, rows, notes)
    if file.decimal:
        table.decimal_comma = file.decimal in (",", "comma")
    elif delimiter != "," and "," in body and any(map(has_decimal_commas, table.columns)):
        table.decimal_comma = True
    elif delimiter == ";" and "." in body and not re.search(r"\d,\d", body):
        # Those who separate cells by semicolons often separate thousands by points.
        table.decimal_comma = not _DECIMAL_POINT.search(body)
    if headings and len(columns) > len(headings):
        table.unheaded = len(columns) - len(headings)
        opening = text.split("\n", rows[0])[rows[0] - 1]
        if table.unheaded == 1 and re.match(rf'\s*"\d+"\s*{re.escape(delimiter)}?[^"]', opening):
            return table.with_row_names()
        if delimiter == ",":
            _refuse_split_numbers(table, "." in body)
    return table


def _top(text: str, most: int) -> list[str]:
    """Return the first lines. Comments do not count towards the most."""
    lines = []
    for match in re.finditer("^.*$", text, re.MULTILINE):
        lines.append(match[0])
        if not (most := most - (not COMMENT.match(match[0]))):
            break
    return lines


def _records(
    file: TableFile, body: str, delimiter: str, first: int
) -> tuple[pa.Array, Array, list[tuple[int, list[str]]]]:
    """Return each record's list of cells and its line; and the comments, with their lines."""
    lines = pc.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
    if delimiter == " ":
        lines = pc.utf8_trim(pc.replace_substring_regex(lines, r"[\s\pZ]+", " "), " ")
    rows, is_comment = np.arange(len(lines)) + first + 1, matches(lines, r"^\s*[#%`]")
    is_comment[is_comment] = [bool(COMMENT.match(n)) for n in lines.filter(is_comment).to_pylist()]
    comments = [split(line, delimiter) for line in lines.filter(is_comment).to_pylist()]
    numbered = list(zip(rows[is_comment].tolist(), comments, strict=True))
    lines, rows = lines.filter(~is_comment), rows[~is_comment]
    if not matches(lines, '"').any():
        return pc.split_pattern(lines, delimiter), rows, numbered
    ended = (line + "\n" for line in lines.to_pylist())
    reader, records, starts = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), [], [0]
    with suppress(csv.Error):
        for cells in reader:
            # A quote that is never closed takes in the last line's end.
            if reader.line_num == len(lines) and "".join(cells[-1:]).endswith("\n"):
                break
            records.append(cells or [""])
            starts.append(reader.line_num)
    if starts[-1] < len(lines):
        raise InputError(f"{file.path}, row {rows[starts[-1]]}: a quote is never closed.")
    return pa.array(records), rows[starts[:-1]], numbered


def _columns(
    file: TableFile, records: pa.Array, rows: Array, headings: list[str], delimiter: str
) -> tuple[list[pa.ChunkedArray], Array]:
    """Skip blank rows, and allow empty cells past the last column."""
    cells, offsets = pc.utf8_trim_whitespace(records.flatten()), records.offsets.to_numpy()
    ends = np.where(pc.equal(cells, ""), 0, np.arange(len(cells)) + 1)
    filled = np.maximum.reduceat(ends, offsets[:-1]) - offsets[:-1]
    starts, lengths, rows, filled = (
        each[filled > 0] for each in (offsets[:-1], np.diff(offsets), rows, filled)
    )
    # The width is that of the headings, unless the rows agree on more.
    width, usual = len(headings), int(np.bincount(lengths, minlength=1).argmax())
    while width > usual > 0 and not headings[width - 1]:
        width -= 1
    if width not in lengths:
        width = max(width, min(filled.max(initial=0), usual)) if headings else usual
    if misfits := np.flatnonzero((lengths < width) | (filled > width))[:100].tolist():
        words = {n: cells[starts[n] : starts[n] + filled[n]].to_pylist() for n in misfits}
        headers = [n for n in misfits if filled[n] > 1 and not any(map(is_data, words[n]))]
        n, hint = misfits[0], _SEMICOLONS * (delimiter == ",")
        if headers := [n for n in headers if 2 * n < len(rows)]:
            hint = f" If the headings are further down, add {file.key}.header={rows[headers[-1]]}."
        elif lengths[n] < width:
            hint = " Fill it, or start it with # if it holds no data."
        raise InputError(
            f"{file.path}, row {rows[n]}: it has {lengths[n]} cell{'s' * (int(lengths[n]) > 1)}, "
            f"and the table has {width}.{hint}"
        )
    return [pa.chunked_array([cells.take(starts + n).cast("string")]) for n in range(width)], rows


def _refuse_split_numbers(table: Table, has_points: bool) -> None:
    """Every row has too many cells. Are they numbers that a comma cut in two?"""
    for place in range(1, len(table.columns)):
        before, after = table.columns[place - 1], table.columns[place]
        thousands = matches(before, r"^-?[1-9]\d{0,2}$") & matches(after, r"^\d{3}(\.\d+)?$")
        decimals = matches(before, r"^-?\d+$") & matches(after, r"^\d+$")
        if thousands.all() or (decimals.all() and not has_points):
            width = len(table.columns)
            raise InputError(
                f"{table.source}, row {table.rows[0]}: it has {width} cells under "
                f"{width - table.unheaded} headings, so a comma may have cut a number in two. "
                f"Head every column.{_SEMICOLONS}"
            )
