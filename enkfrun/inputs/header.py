"""Where the table lies in a text: its delimiter, its headings and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enkfrun.inputs import headings as known
from enkfrun.inputs.dates import is_date, is_time_of_day
from enkfrun.inputs.headings import error_heading, mentions_time, plain, time_unit
from enkfrun.inputs.table import MISSING, is_number

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%(?!\w*[,;\t])|```)")
"""A spreadsheet's #DIV/0! or #N/A starts a row of data, not a comment."""
_FIELD_WIDTH = re.compile(r"\d+[sdn]")
"""As in the line below the headings of the US Geological Survey's files."""
_CELLS_LOOKED_AT = 40
_NUMERIC_TITLE_LINES = 3
_ROW_LABELS = (*known.LABELS, "realization")
_SURE = (*known.TIMES, *known.DATES, *known.LABELS)


class Header(NamedTuple):
    delimiter: str
    headings: list[str]
    first: int
    """The first line of data, counted from 0."""
    skipped: list[int]
    """Lines between the headings and the data, such as one of units."""


@dataclass(order=True)
class _Line:
    number: int
    is_comment: bool
    cells: list[str]

    @cached_property
    def words(self) -> list[str]:
        return [cell.strip().lower() for cell in self.cells[:_CELLS_LOOKED_AT]]

    @cached_property
    def data(self) -> list[bool]:
        is_heading = self.cells[-1:] == [known.SAVED_TIME[-1]]
        return [is_data(word) and not is_heading for word in self.words]

    @property
    def headings(self) -> list[str]:
        return [cell.strip().lstrip("#").strip().strip("\"'") for cell in self.cells]


def is_data(word: str) -> bool:
    return is_number(word) or is_date(word) or is_time_of_day(word)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def find_header(
    top: list[str], expected: Collection[str], delimiter: str | None, given: int | None
) -> Header | None:
    """Search a text's first lines. `given` is the headings' line, from 1, if the user says."""
    top = [line if number >= (given or 0) else "" for number, line in enumerate(top, 1)]
    delimiter = delimiter or _delimiter(top, expected)
    lines = [line for line in _lines(top, delimiter) if any(line.words)]
    if given and not (lines and lines[0].number == given - 1):
        return None
    body = [line for line in lines[bool(given) :] if not line.is_comment and any(line.data)]
    widths: Counter[int] = Counter()
    for line in body:
        widths[len(line.cells)] += sum(line.data)
    width = widths.most_common(1)[0][0] if body else 0
    first = _first_whole_row([line for line in body if len(line.cells) == width])
    above = [line for line in lines if first is None or line.number < first.number]

    header = lines[0] if given else _named_header(above, expected, width)
    if header is None:
        # A title may be all numbers, such as the table's dimensions.
        for line in lines[: len(above) + _NUMERIC_TITLE_LINES + 1]:
            if not line.is_comment and sum(word in expected for word in line.words) > 2:
                return Header(delimiter, line.headings, line.number + 1, [])
        if first is None:
            return None
        # A first row with a faulty cell must not pass for a title or for headings.
        while above and _is_faulty_row(above[-1], width):
            first = above.pop()
        if not above or not _covers(above[-1], width):
            return Header(delimiter, [], first.number, [])
        header = above[-1]
    below = [line for line in above if line.number > header.number and not line.is_comment]
    headings, skipped = header.headings, []
    while below and first is not None and _is_units(below[0]):
        headings = _completed(headings, below[0].headings)
        skipped.append(below.pop(0).number)
    return Header(delimiter, headings, max([header.number, *skipped]) + 1, skipped)


def _completed(headings: list[str], below: list[str]) -> list[str]:
    """Add what the next line says: the time's unit, or `sd` under a heading of two columns."""
    completed, spanning = list(headings), ""
    for place, (heading, cell) in enumerate(zip(headings, below, strict=False)):
        error = error_heading(cell)
        if spanning and heading in ("", spanning) and error and error.certain:
            completed[place] = f"{plain(spanning)} {cell}"
        elif plain(cell) in known.UNIT_OF and mentions_time(heading) and not time_unit(heading):
            completed[place] = f"{heading} ({plain(cell)})"
        spanning = heading or spanning
    return completed


def _lines(top: list[str], delimiter: str) -> list[_Line]:
    lines = []
    for number, text in enumerate(top):
        comment = COMMENT.match(text)
        text = text[comment.end() :] if comment else text
        lines.append(_Line(number, bool(comment), split(text, delimiter)))
    return lines


def _delimiter(top: list[str], expected: Collection[str]) -> str:
    """Choose the one that brings likely headings to light, or else the most numbers and dates."""
    last = [line for line in top if line.strip(" \t;,|") and not COMMENT.match(line)][-30:]

    def found(delimiter: str) -> int:
        lines = [line for line in _lines(last, delimiter) if len(line.cells) > 1]
        return sum(sum(line.data) for line in lines)

    counts = {delimiter: found(delimiter) for delimiter in "\t;|,"}
    for delimiter in filter(counts.get, counts):
        lines = (line for line in _lines(top, delimiter) if not line.is_comment)
        if any(sum(word in expected for word in line.words) > 1 for line in lines):
            return delimiter
    best = max(counts, key=lambda delimiter: counts[delimiter])
    if not counts[best]:
        return " " if found(" ") else next((d for d in counts if last and d in last[-1]), " ")
    return " " if best == "," and found(" ") > counts[best] else best


def _first_whole_row(rows: list[_Line]) -> _Line | None:
    """Find the first row with a number or a date, or nothing, wherever most rows have one."""
    if not rows:
        return None
    data = np.sum([row.data for row in rows], axis=0)
    held = np.sum([[word not in MISSING for word in row.words] for row in rows], axis=0)
    places = np.flatnonzero(2 * data >= held)
    whole = (row for row in rows if all(row.data[n] or row.words[n] in MISSING for n in places))
    return next(whole, rows[-1])


def _named_header(above: list[_Line], expected: Collection[str], width: int) -> _Line | None:
    """Find the line with the most headings that are known; of equals, take the last."""

    def score(line: _Line) -> int:
        names = [name for name in line.headings[:_CELLS_LOOKED_AT] if not is_number(name)]
        sure = sum(plain(name) in expected or plain(name) in _SURE for name in names)
        return 2 * sure + any(map(mentions_time, names))

    def may_head(line: _Line) -> bool:
        if any(map(is_date, line.words)) or line.data[0]:
            return False
        if _covers(line, width) and not line.is_comment:
            return score(line) > 0
        # A title or a comment may mention time, above headings that are all unknown.
        later = (each for each in above if each.number > line.number and not each.is_comment)
        if any(_covers(each, width) and not any(each.data) for each in later):
            return _covers(line, width) and score(line) > 3
        fits = _covers(line, width) if line.is_comment and width else len(line.cells) > 1
        return fits and score(line) > 0

    ranks = [(_covers(n, width), score(n) - n.is_comment, n) for n in above if may_head(n)]
    return max(ranks)[-1] if ranks else None


def _covers(line: _Line, width: int) -> bool:
    """Whether it has a heading for each field, but for an index and empty fields at the end."""
    named = sum(bool(cell.strip()) for cell in line.cells)
    if line.is_comment:
        lacks_index = len(line.cells) == width - 1 and line.words[0] in _ROW_LABELS
        return len(line.cells) == width or lacks_index
    return named <= width and len(line.cells) >= width - 1 and named >= min(2, width - 1)


def _is_faulty_row(line: _Line, width: int) -> bool:
    numbers, held = sum(line.data), sum(map(bool, line.words))
    is_mostly_numbers = len(line.cells) == width and 2 * numbers >= held
    return not line.is_comment and (numbers == held or is_mostly_numbers)


def _is_units(line: _Line) -> bool:
    """A 1 is the unit of a pure number."""
    words = [word for word in line.words if word != "1" or line.data[0]]
    digits = any(re.match(r"[+\-−]?\.?\d+(?![\d^/ ]*[a-z])", word) for word in words)
    return all(map(_FIELD_WIDTH.fullmatch, words)) or not (digits or any(map(is_data, words)))
