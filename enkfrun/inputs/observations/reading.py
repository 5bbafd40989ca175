"""The settings that bear on how a file of observations is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from enkfrun.inputs.headings import plain
from enkfrun.inputs.table import Table
from enkfrun.inputs.times import Timing
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.layout import Layout

Choice = str | int | tuple[str | int, ...]
"""A heading, a column's number from 1, or for a date several of these."""
ROLES = ("time", "variable", "value", "variance", "std")
COLUMNS = "observations.columns"


@dataclass(frozen=True)
class Axis:
    names: tuple[str, ...]
    """The headings under which a table may give this coordinate."""
    unit: str = ""


@dataclass(frozen=True)
class Observable:
    """What a file may observe: the model's variables, or its operator's outputs."""

    size: int
    names: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    """Those that can be observed at a position along the `axes`."""
    axes: tuple[Axis, ...] = ()

    @classmethod
    def of(cls, layout: Layout, names: Sequence[str] = ()) -> "Observable":
        alike: dict[str, list[str]] = {}
        for name, axis in layout.axes.items():
            alike.setdefault(axis.role or axis.name, []).append(name)
        axes = [
            Axis(tuple(each), str(layout.axes[each[0]].attributes.get("units", "")))
            for each in alike.values()
        ]
        fields = tuple(layout.fields) if axes else ()
        return cls(layout.size, tuple(names or layout.names), fields, tuple(axes))

    def name(self, variable: int) -> str:
        return self.names[variable] if self.names else str(variable)

    def key(self, variable: int) -> str:
        """How a setting names it: by index, if no key can hold its name."""
        name = self.name(variable)
        return name if name.isascii() and name.isidentifier() else str(variable)

    def find(self, word: str) -> int | None:
        """By name, whatever its case if that leaves no doubt, or by index."""
        if word in self.names:
            return self.names.index(word)
        if word.isdecimal():
            return int(word) if int(word) < self.size else None
        alike = [n for n, name in enumerate(self.names) if plain(name) == plain(word) != ""]
        return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Reading:
    """All the settings that bear on how a file is read."""

    observable: Observable
    timing: Timing | None
    """None for a single analysis, which takes every row whatever its time."""
    columns: tuple[tuple[str, Choice], ...] = ()
    rows: tuple[tuple[str, Choice], ...] = ()
    missing: tuple[float | str, ...] | None = None
    """Empty, as against None, says that the file has no fill values."""
    sheet: str | None = None
    nearest_step: bool = False
    shift: float = 0.0
    errors_known: bool = False
    screened: bool = False
    """Gross errors are rejected, so a fill value does no harm to the analysis."""


def listed(choice: Choice) -> list[str]:
    return list(map(str, choice if isinstance(choice, tuple) else (choice,)))


def find_column(table: Table, key: str, choice: Choice) -> int:
    """The column that the setting `key` names, by its heading or else by its number."""
    text = str(choice).strip()
    for form in (str, str.lower, plain):
        places = [n for n, name in enumerate(table.headings) if name and form(name) == form(text)]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(
                f"{key}={choice}: {table.source} has several such columns. "
                f"Give its number: {' or '.join(str(place + 1) for place in places)}."
            )
    if text.isdecimal() and 1 <= int(text) <= len(table.columns):
        return int(text) - 1
    raise InputError(
        f"{key}={choice}: {table.source} has no such column."
        f"{did_you_mean(text, table.headings)} (Its columns, from 1: {table.listed()})"
    )
