"""A table from a sheet of an Excel or OpenDocument workbook."""

import csv
import io
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from enkfrun.inputs.delimited import read_delimited
from enkfrun.inputs.files import TableFile
from enkfrun.inputs.headings import Expected
from enkfrun.inputs.table import Table, abridged
from enkfrun.interfaces.errors import InputError, did_you_mean


def read_workbook(file: TableFile, expected: Expected) -> Table:
    content = Path(file.path).read_bytes()
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if file.sheet is not None and (names := [str(file.sheet)])[0] not in book.sheet_names:
            raise InputError(
                f"{file.path} has no sheet called {file.sheet}."
                f"{did_you_mean(names[0], book.sheet_names)} (It has: {abridged(book.sheet_names)})"
            )
        sheets = {name: _rows(book.get_sheet_by_name(name)) for name in names or book.sheet_names}
    except CalamineError:
        raise InputError(
            f"{file.path} is an archive, or a workbook that is damaged or has a password. "
            "Unpack it, or save it again."
        ) from None
    # A sheet of notes has no column of numbers.
    tables = [name for name, rows in sheets.items() if sum(map(_has_number, rows)) > 1]
    name, *others = tables or sheets
    if tables and others:
        raise InputError(
            f"{file.path} has numbers on the sheets {abridged(tables)}. "
            f"Say which, as in '{file.key}.sheet={name}'."
        )
    timed = {n for row in sheets[name] for n, cell in enumerate(row) if isinstance(cell, time)}
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [_as_text(cell, place in timed) for place, cell in enumerate(row)] for row in sheets[name]
    )
    table = read_delimited(file, text.getvalue(), expected, "\t")
    table.units, table.revision = _percentages(content, name, table), 3
    if len(book.sheet_names) > 1 and file.sheet is None:
        table.notes.append(f"of its sheets, only {name} is read")
    return table


def _rows(sheet: Any) -> list[list[Any]]:
    """Repeat a date or label that is merged over several rows. A merged value counts once."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left < len(rows[0]) else ():
            if _has_number(rows[top]) and not (_has_number(rows[top][left : left + 1]) and left):
                row[left] = rows[top][left]
    return rows


def _has_number(row: list[Any]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _percentages(content: bytes, sheet: str, table: Table) -> dict[int, str]:
    """Find the columns that are shown as percentages. Only openpyxl reads the cells' formats."""
    import openpyxl

    # It knows only .xlsx and .xlsm, and has no one error for other files.
    with suppress(Exception):
        cells = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet]
        rows = cells.iter_rows(int(table.rows[0]), int(table.rows[:200][-1]))
        return {n: "%" for row in rows for n, c in enumerate(row) if "%" in (c.number_format or "")}
    return {}


def _as_text(cell: object, among_clocks: bool) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    # A spreadsheet stores 30:00 as 06:00 on the first day of 1900, and takes that for a leap year.
    if among_clocks and isinstance(cell, date) and cell.year == 1900:
        cell = datetime.fromisoformat(cell.isoformat()) - datetime(1899, 12, 31 - (cell.month > 2))
    if isinstance(cell, timedelta):
        hours, rest = divmod(cell, timedelta(hours=1))
        return f"{hours}{str(rest)[1:]}"
    return " ".join(str(cell).split())
