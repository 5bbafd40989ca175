"""A table from text, as people and spreadsheets save it."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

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
    """The text need not have headings."""
    delimiter = delimiter or _SEPARATORS.get(file.separator or "", file.separator)
    if delimiter and not re.fullmatch(r"[\t !#-~]", delimiter):
        raise InputError(f"{file.key}.separator must be one character, or tab, or space.")
    top = _top(text, _LINES_LOOKED_AT + (file.header or 0))
    if (header := find_header(top, expected.headings, delimiter, file.header)) is None:
        problem = f"has no row of numbers in its first {_LINES_LOOKED_AT} lines"
        problem = f"has no headings on line {file.header}" if file.header else problem
        advice = f"{problem}. Give the headings' line as {file.key}.header"
        raise InputError(f"{file.path} {advice if text.strip() else 'is empty'}.")
    delimiter, headings, first = header.delimiter, header.headings, header.first
    body = text[sum(len(line) + 1 for line in top[:first]) :].rstrip("\n")
    opening = next((line for line in top[first:] if line.strip() and not COMMENT.match(line)), "")
    width = max(len(headings), len(split(opening, delimiter)))
    columns = _parse_regular(body, delimiter, width) if width == len(headings) else None
    notes = [f"row {number + 1}, below the headings, is skipped" for number in header.skipped]
    if columns is None:
        columns, rows = _parse_ragged(file, body, delimiter, headings, first)
        notes += _commented_rows(body, delimiter, len(columns), first)
    else:
        rows = np.arange(len(columns[0])) + first + 1
    table = Table(file, (headings + [""] * len(columns))[: len(columns)], columns, rows, notes)
    table = table.keep(~_is_blank(table))
    if file.decimal:
        table.decimal_comma = file.decimal in (",", "comma")
    elif delimiter != "," and "," in body and any(map(has_decimal_commas, table.columns)):
        table.decimal_comma = True
    elif delimiter == ";" and "." in body and not re.search(r"\d,\d", body):
        # Those who separate cells by semicolons often separate thousands by points.
        table.decimal_comma = not _DECIMAL_POINT.search(body)
    if headings and len(columns) > len(headings):
        table.unheaded = len(columns) - len(headings)
        if table.unheaded == 1 and re.match(rf'\s*"\d+"\s*{re.escape(delimiter)}?[^"]', opening):
            return table.with_row_names()
        if delimiter == ",":
            _refuse_split_numbers(table, "." in body)
    return table


def _top(text: str, most: int) -> list[str]:
    """The first lines, with any number of comments."""
    lines: list[str] = []
    counted = 0
    for match in re.finditer("^.*$", text, re.MULTILINE):
        lines.append(match[0])
        counted += not COMMENT.match(match[0])
        if counted == most:
            break
    return lines


def _parse_regular(body: str, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The fast way, for a file whose every line has the same number of cells."""
    names = [str(number) for number in range(width)]
    if delimiter == " ":
        return None
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, newlines_in_values='"' in body
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None
    if any(mark in body for mark in "#%`") and matches(columns[0], r"^\s*(#|%|```)").any():
        return None
    # A quote after a space is a quote to the slow way alone.
    return None if '"' in body and f'{delimiter} "' in body else columns


def _parse_ragged(
    file: TableFile, body: str, delimiter: str, headings: list[str], first: int
) -> tuple[list[pa.ChunkedArray], Array]:
    """Skips comments and blank lines, and allows empty cells past the last column."""
    lines = ("" if COMMENT.match(line) else line for line in body.split("\n"))
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    records, rows = [], []
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                records.append(cells)
                rows.append(first + reader.line_num)
    except csv.Error:
        row = first + reader.line_num
        raise InputError(f"{file.path}, row {row}: a quote is never closed.") from None
    width = _width(records, headings)
    for cells, row in zip(records, rows, strict=True):
        if len(cells) < width or any(map(str.strip, cells[width:])):
            hint = _SEMICOLONS * (delimiter == ",")
            if sum(map(bool, cells)) > 1 and not any(is_data(cell.lower()) for cell in cells):
                hint = f" If it has the table's headings, add {file.key}.header={row}."
            elif len(cells) < width:
                hint = " Fill it, or start it with # if it holds no data."
            raise InputError(
                f"{file.path}, row {row}: it has {len(cells)} cell{'s' * (len(cells) > 1)}, "
                f"and the table has {width}.{hint}"
            )
    columns = [pa.chunked_array([[cells[n] for cells in records]], "string") for n in range(width)]
    return columns, np.array(rows, dtype=int)


def _commented_rows(body: str, delimiter: str, width: int, first: int) -> list[str]:
    """A station called #1 must not vanish unremarked."""
    rows = [
        str(number)
        for number, line in enumerate(body.split("\n"), first + 1)
        if COMMENT.match(line)
        and len(cells := split(line, delimiter)) == width
        and is_data(cells[-1].strip())
    ]
    return [f"rows that begin as comments are skipped: {abridged(rows)}"] * bool(rows)


def _width(records: list[list[str]], headings: list[str]) -> int:
    """That of the headings, unless the rows agree on more."""
    usual = Counter(map(len, records)).most_common(1)[0][0] if records else 0
    if not headings:
        return usual
    named = len(headings)
    while named > usual > 0 and not headings[named - 1]:
        named -= 1
    if any(len(cells) == named for cells in records):
        return named
    filled = (n + 1 for cells in records for n in range(named, len(cells)) if cells[n].strip())
    return min(max(filled, default=named), max(usual, named))


def _is_blank(table: Table) -> Array:
    blank = np.ones(len(table), dtype=bool)
    for column in table.columns:
        if not blank.any():
            break
        blank &= pc.equal(pc.utf8_trim_whitespace(column), "").to_numpy()
    return blank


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
