"""A table of cells, whatever file it came from, and the numbers in it."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.files import TableFile, called, python_table
from enkfrun.inputs.headings import plain, stated_unit
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean

MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "nat", "null", "none", "<na>")
NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)$"
_NUMERIC = re.compile(r"[+\-−]?(\d[\d.,'\xa0\u202f]*|[.,]\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?")
_SAMPLE = 200


@dataclass
class Table:
    """Its columns hold text, numbers, lengths of time or lists. A column's place counts from 0."""

    file: TableFile
    headings: list[str]
    columns: list[pa.ChunkedArray]
    rows: Array
    """Each row's number as the user sees it, such as its line in a text file."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    units: dict[int, str] = field(default_factory=dict)
    """The units that the file states apart from its headings."""
    selectors: set[int] = field(default_factory=set)
    """The columns by which the rows were chosen."""
    decimal_comma: bool = False
    unheaded: int = 0
    """How many fields each row has beyond the last heading."""
    calendar: str | None = None
    """The calendar of its dates, if that is not the usual one."""
    revision: int = 1
    """Raised for the formats that an earlier release may have read as other numbers."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def key(self) -> str:
        return self.file.key

    @property
    def source(self) -> str:
        return called(self.file.path)

    @property
    def title(self) -> str:
        return python_table(Path(self.file.path)) or Path(self.file.path).name

    @cached_property
    def names(self) -> list[str]:
        return [heading.lower() for heading in self.headings]

    def tell(self) -> None:
        for note in self.notes:
            progress.notice(f"{self.title}: {note}.")

    def place(self, name: str) -> int:
        if self.names.count(name) > 1:
            raise InputError(f"{self.source} has two columns called {name}. Remove one.")
        return self.names.index(name)

    def find(self, key: str, choice: object) -> int:
        """Return the column that the setting `key` names, by its heading or else by its number."""
        text, setting = str(choice).strip(), f"{self.key}.{key}={choice}"
        for form in (str, str.lower, plain):
            places = [
                n for n, each in enumerate(self.headings) if each and form(each) == form(text)
            ]
            if len(places) > 1:
                raise InputError(
                    f"{setting}: {self.source} has several such columns. "
                    f"Give its number: {' or '.join(str(place + 1) for place in places)}."
                )
            if places:
                return places[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return int(text) - 1
        raise InputError(
            f"{setting}: {self.source} has no such column.{did_you_mean(text, self.headings)} "
            f"(Its columns, from 1: {self.listed()})"
        )

    def label(self, place: int) -> str:
        return self.headings[place][:40] or f"column {place + 1}"

    def unit(self, place: int) -> str:
        return self.units.get(place) or stated_unit(self.headings[place])

    def setting(self, place: int) -> str:
        """Name a column for the command line: by its number, if its heading would need quotes."""
        heading = self.headings[place]
        simple = heading.isascii() and heading.isidentifier() and self.headings.count(heading) == 1
        return heading if simple else str(place + 1)

    def listed(self, places: Iterable[int] | None = None) -> str:
        return abridged([*map(self.label, range(len(self.columns)) if places is None else places)])

    def keep(self, wanted: Array) -> "Table":
        if wanted.all():
            return self
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[wanted])

    def with_row_names(self) -> "Table":
        """Move each heading to the next field, since R gives its row names no heading."""
        return replace(self, headings=["", *self.headings[:-1]], unheaded=0)

    def describe(self, row: int, place: int) -> str:
        text = self.text(place)[row].as_py()
        shown = f"'{text[:40]}'" if text else "empty"
        return f"{self.source}, row {self.rows[row]}: {self.label(place)} is {shown}"

    def require(self, holds: Array, place: int, rule: str) -> None:
        """Stop at the first row that breaks a rule."""
        if not holds.all():
            raise InputError(f"{self.describe(int(np.argmin(holds)), place)}, and {rule}.")

    def text(self, place: int, length: int | None = None) -> pa.ChunkedArray:
        column = self.columns[place].slice(0, length)
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            return pa.chunked_array([pa.repeat("[...]", len(column))])
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))

    def sample(self, place: int) -> list[str]:
        """Return the first cells that hold something, to tell what kind of column this is."""
        for length in (_SAMPLE, None):
            words = pc.utf8_lower(self.text(place, length))
            if len(held := words.filter(pc.invert(pc.is_in(words, pa.array(MISSING))))):
                return held.slice(0, _SAMPLE).to_pylist()
        return []

    def holds_numbers(self, place: int) -> bool:
        return any(map(is_number, self.sample(place)))

    def mostly(self, place: int, test: Callable[[str], bool]) -> bool:
        sample = self.sample(place)
        return 2 * sum(map(test, sample)) > len(sample)

    def numbers(self, place: int, missing: Sequence[str] = (), advice: str = "") -> Array:
        """Return doubles, with NaN for a cell that is empty, NaN, NA or one of `missing`."""
        column = self.columns[place]
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return column.cast(pa.float64(), safe=False).to_numpy()
        if pa.types.is_duration(column.type):
            raise InputError(f"{self.source}: {self.label(place)} holds lengths of time.")
        if not self.decimal_comma and pa.types.is_string(column.type):
            with suppress(pa.ArrowInvalid):
                return pc.if_else(pc.equal(column, ""), "nan", column).cast("double").to_numpy()
        text = pc.utf8_lower(self.text(place))
        absent = pc.is_in(text, pa.array([*MISSING, *(word.lower() for word in missing)]))
        text = pc.utf8_normalize(pc.if_else(absent, "nan", text), "NFKC")
        text = self._with_decimal_points(pc.replace_substring(text, "\N{MINUS SIGN}", "-"), place)
        # Fortran writes 1.5D+00.
        text = pc.replace_substring_regex(text, r"^([+-]?[\d.]+)d([+-]?\d+)$", r"\1e\2")
        is_sound = absent.to_numpy() | matches(text, NUMBER)
        self.require(is_sound, place, f"must be a plain number{advice}")
        return text.cast(pa.float64()).to_numpy()

    def _with_decimal_points(self, text: pa.ChunkedArray, place: int) -> pa.ChunkedArray:
        """1,250 or 1.250 is read only where the user or other cells say what its mark means."""
        if not (self.decimal_comma or matches(text, "[, ']").any()):
            return text
        decimal_comma = self.decimal_comma or (not self.file.decimal and has_decimal_commas(text))
        mark, other = (",", r"\.") if decimal_comma else (r"\.", ",")
        grouped = matches(text, rf"^[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+({mark}\d*)?$")
        doubtful = matches(text, rf"^[+-]?[1-9]\d{{0,2}}{other}\d{{3}}$")
        if not (self.file.decimal or (grouped & ~doubtful & matches(text, other)).any()):
            advice = f"Add {self.key}.decimal=point or {self.key}.decimal=comma"
            rule = f"that mark may separate thousands or decimals. {advice}, for the decimal mark"
            self.require(~doubtful, place, rule)
        text = pc.if_else(grouped, pc.replace_substring_regex(text, f"[{other} ']", ""), text)
        return pc.replace_substring(text, ",", ".") if decimal_comma else text

    def indices(self, place: int, limit: float) -> Array:
        values = self.numbers(place)
        valid = (values >= 0) & (values < limit) & (values == np.floor(values))
        self.require(valid, place, f"must be a whole number from 0 to {limit - 1:.0f}")
        return values.astype(np.intp)

    def counts_rows(self, place: int) -> bool:
        """Whether a column holds 0, 1, 2, … or 1, 2, 3, …, in any order."""
        with suppress(InputError):
            numbers = self.numbers(place)
            counted = np.sort(numbers[~np.isnan(numbers)])
            return bool(len(counted) and counted[0] in (0, 1) and (np.diff(counted) == 1).all())
        return False


def is_number(word: str) -> bool:
    return bool(_NUMERIC.fullmatch(word))


def matches(text: pa.ChunkedArray, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=bool)


def has_decimal_commas(text: pa.ChunkedArray) -> bool:
    """Whether some comma cannot be one that separates thousands."""
    decimal = matches(text, r"^\s*[+\-−]?(\d*|\d{1,3}([.\pZ']\d{3})+),\d+([eE][+-]?\d+)?\s*$")
    return bool((decimal & ~matches(text, r"^\s*[+\-−]?[1-9]\d{0,2},\d{3}\s*$")).any())


def abridged(things: Collection[object], most: int = 12) -> str:
    more = f" and {len(things) - most} more" * (len(things) > most)
    return ", ".join(map(str, list(things)[:most])) + more
