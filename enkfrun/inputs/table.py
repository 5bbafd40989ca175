"""A table of cells, whatever file it came from, and the numbers in it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.files import called, python_table
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "nat", "null", "none", "<na>")
NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)$"
_SAMPLE = 200


@dataclass
class Table:
    path: Path
    headings: list[str]
    """As the file has them, without spaces round them; empty text where there is none."""
    columns: list[pa.ChunkedArray]
    rows: Array
    """Each row's number as the user sees it: its line in a text file."""
    notes: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    decimal_comma: bool = False
    semicolons: bool = False
    """Those who separate cells by them often separate thousands by points."""
    unheaded: int = 0
    """How many fields each row has beyond the last heading."""
    calendar: str | None = None
    """That of its dates, if it is not the usual one."""
    quality: dict[str, list[str]] = field(default_factory=dict)
    """The flags of usable rows, by heading, where the file's format defines them."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        return called(self.path)

    @property
    def title(self) -> str:
        """The source in short, for notices."""
        return python_table(self.path) or self.path.name

    @property
    def names(self) -> list[str]:
        return [heading.lower() for heading in self.headings]

    def place(self, name: str | int) -> int:
        if isinstance(name, int):
            return name
        if self.names.count(name) > 1:
            raise InputError(f"{self.source} has two columns called {name}. Remove one.")
        return self.names.index(name)

    def column(self, name: str | int) -> pa.ChunkedArray:
        return self.columns[self.place(name)]

    def label(self, place: int) -> str:
        return self.headings[place][:40] or f"column {place + 1}"

    def setting(self, place: int) -> str:
        """How to name a column on the command line: by number, if its heading needs quotes."""
        heading = self.headings[place]
        simple = heading.isascii() and heading.isidentifier() and self.headings.count(heading) == 1
        return heading if simple else str(place + 1)

    def unheaded_warning(self) -> str:
        width = len(self.columns)
        warning = f" Its {width - self.unheaded} headings do not cover its {width} fields."
        return warning * bool(self.unheaded)

    def listed(self, places: Sequence[int] | None = None) -> str:
        places = range(len(self.columns)) if places is None else places
        return abridged([self.label(place) for place in places])

    def keep(self, wanted: Array) -> "Table":
        if wanted.all():
            return self
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[wanted])

    def with_row_names(self) -> "Table":
        """As R writes it: each heading belongs to the next field, since row names have none."""
        return replace(self, headings=["", *self.headings[:-1]], unheaded=0)

    def describe(self, row: int, name: str | int) -> str:
        place = self.place(name)
        value = self.columns[place].slice(row, 1)
        plain = pa.types.is_temporal(value.type)
        text = (value.cast(pa.string()) if plain else value)[0].as_py()
        shown = "empty" if text in (None, "") else f"'{str(text)[:40]}'"
        return f"{self.source}, row {self.rows[row]}: {self.label(place)} is {shown}"

    def require(self, holds: Array, name: str | int, rule: str) -> None:
        """Name the first row that breaks a rule."""
        if not holds.all():
            raise InputError(f"{self.describe(int(np.argmin(holds)), name)}, and {rule}.")

    def text(self, name: str | int) -> pa.ChunkedArray:
        column = self.column(name)
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            self.require(np.zeros(len(self), bool), name, "must be a number or text")
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))

    def words(self, name: str | int) -> pa.ChunkedArray:
        return pc.utf8_lower(self.text(name))

    def sample(self, place: int) -> list[str]:
        """The first cells that hold something, to tell what kind of column this is."""
        column = self.columns[place]
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            return ["?"]
        for length in (_SAMPLE, len(column)):
            text = pc.utf8_trim_whitespace(column.slice(0, length).cast(pa.string()).drop_null())
            words = pc.utf8_lower(text)
            if len(held := words.filter(pc.invert(pc.is_in(words, pa.array(MISSING))))):
                return held.slice(0, _SAMPLE).to_pylist()
        return []

    def numbers(self, name: str | int, missing: Sequence[str] = (), advice: str = "") -> Array:
        """Doubles, with NaN for a cell that is empty, NaN, NA or one of `missing`."""
        column = self.column(name)
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return column.cast(pa.float64(), safe=False).to_numpy()
        if pa.types.is_temporal(column.type):
            self.require(np.zeros(len(self), bool), name, "must be a number")
        if not self.decimal_comma and pa.types.is_string(column.type):
            if self.semicolons:
                self._refuse_points_of_thousands(self.place(name))
            empty = pc.equal(column, "")
            filled = pc.if_else(empty, "nan", column) if pc.any(empty).as_py() else column
            with suppress(pa.ArrowInvalid):
                return filled.cast(pa.float64()).to_numpy()
        text = self.words(name)
        absent = pc.is_in(text, pa.array([*MISSING, *(word.lower() for word in missing)]))
        text = pc.utf8_normalize(pc.if_else(absent, "nan", text), "NFKC")
        text = self._with_decimal_points(pc.replace_substring(text, "\N{MINUS SIGN}", "-"), name)
        # Fortran writes 1.5D+00.
        text = pc.replace_substring_regex(text, r"^([+-]?[\d.]+)d([+-]?\d+)$", r"\1e\2")
        self.require(
            absent.to_numpy() | matches(text, NUMBER), name, f"must be a plain number{advice}"
        )
        return text.cast(pa.float64()).to_numpy()

    def _refuse_points_of_thousands(self, place: int) -> None:
        """1.250 beside 980, with no cell such as 1.25 or 0.250 to show a decimal point."""
        thousands = r"^-?[1-9]\d{0,2}\.\d{3}$"
        if all("." not in word or re.match(thousands, word) for word in self.sample(place)):
            text = self.text(place)
            doubtful = matches(text, thousands)
            if (doubtful == matches(text, r"\.")).all() and matches(text, r"^-?[1-9]\d\d$").any():
                rule = "that point may separate thousands. Remove it, or write a decimal comma"
                self.require(~doubtful, place, rule)

    def _with_decimal_points(self, text: pa.ChunkedArray, name: str | int) -> pa.ChunkedArray:
        """1,250 or 1.250 is read only where other cells show what its mark means."""
        if not (self.decimal_comma or matches(text, "[, ']").any()):
            return text
        decimal_comma = self.decimal_comma or has_decimal_commas(text)
        mark, other = (",", r"\.") if decimal_comma else (r"\.", ",")
        grouped = matches(text, rf"^[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+({mark}\d*)?$")
        doubtful = matches(text, rf"^[+-]?[1-9]\d{{0,2}}{other}\d{{3}}$")
        if not (grouped & ~doubtful & matches(text, other)).any():
            rule = (
                "the file has decimal commas, so that point may separate thousands. Remove it"
                if decimal_comma
                else "that comma may be a decimal one or may separate thousands. "
                "Write a decimal point"
            )
            self.require(~doubtful, name, rule)
        text = pc.if_else(grouped, pc.replace_substring_regex(text, f"[{other} ']", ""), text)
        return pc.replace_substring(text, ",", ".") if decimal_comma else text

    def indices(self, name: str | int, limit: float) -> Array:
        values = self.numbers(name)
        valid = (values >= 0) & (values < limit) & (values == np.floor(values))
        self.require(valid, name, f"must be a whole number from 0 to {limit - 1:.0f}")
        return values.astype(np.intp)

    def counts_rows(self, place: int) -> bool:
        """Whether a column holds 0, 1, 2, … or 1, 2, 3, …, in any order."""
        words = self.words(place)
        words = words.filter(pc.not_equal(words, ""))
        if not len(words) or not matches(words, r"^\d+(\.0*(e\+0+)?)?$|^\d\.\d+e\+\d+$").all():
            return False
        counted = np.sort(words.cast(pa.float64()).to_numpy())
        return counted[0] in (0, 1) and bool((np.diff(counted) == 1).all())


def matches(text: pa.ChunkedArray, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(text, pattern), dtype=bool)


def has_decimal_commas(text: pa.ChunkedArray) -> bool:
    """Whether some comma cannot be one that separates thousands."""
    decimal = matches(text, r"^\s*[+\-−]?(\d*|\d{1,3}([.\pZ']\d{3})+),\d+([eE][+-]?\d+)?\s*$")
    return bool((decimal & ~matches(text, r"^\s*[+\-−]?[1-9]\d{0,2},\d{3}\s*$")).any())


def abridged(words: Sequence[str], most: int = 12) -> str:
    more = f" and {len(words) - most} more" * (len(words) > most)
    return ", ".join(words[:most]) + more
