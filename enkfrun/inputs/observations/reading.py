"""What the model lets a table observe, and what the table's columns are taken for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from enkfrun.inputs.headings import Expected, plain
from enkfrun.inputs.table import Table
from enkfrun.inputs.time_columns import TimeColumns
from enkfrun.inputs.times import Timing
from enkfrun.inputs.zones import zone_column
from enkfrun.interfaces.layout import Layout

ROLES = ("time", "variable", "value", "variance", "std")


class Axis(NamedTuple):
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

    def expected(self) -> Expected:
        names = frozenset(map(plain, self.names))
        others = (*ROLES, *self.fields, *(name for axis in self.axes for name in axis.names))
        return Expected(names | set(map(plain, others)), names, self.size, bool(self.fields))

    def name(self, variable: int) -> str:
        return self.names[variable] if self.names else str(variable)

    def key(self, variable: int) -> str:
        """Name it for a setting: by its index, if no key can hold its name."""
        name = self.name(variable)
        return name if name.isascii() and name.isidentifier() else str(variable)

    def find(self, word: str) -> int | None:
        """Find a variable by its name, whatever the case if that leaves no doubt, or its index."""
        if word in self.names:
            return self.names.index(word)
        if word.isdecimal():
            return int(word) if int(word) < self.size else None
        alike = [n for n, name in enumerate(self.names) if plain(name) == plain(word) != ""]
        return alike[0] if len(alike) == 1 else None


class Reading(NamedTuple):
    """What bears on a file of observations, apart from how it is written."""

    observable: Observable
    timing: Timing | None
    """None for a single analysis, which takes every row whatever its time."""
    nearest_step: bool = False
    allow_repeats: bool = False
    errors_known: bool = False
    screened: bool = False
    """Gross errors are rejected, so a fill value does no harm to the analysis."""


@dataclass
class Series:
    """A column of values, and the column of their errors."""

    place: int
    variable: int | None
    """None where each row says what it observes."""
    error: int | None = None
    error_kind: str = "variance"


@dataclass
class Roles:
    positions: dict[str, int]
    time: TimeColumns = field(default_factory=dict)
    where: dict[str, int] = field(default_factory=dict)
    """The columns that say what each row observes."""
    series: list[Series] = field(default_factory=list)
    realization: int | None = None
    labels: dict[str, int] = field(default_factory=dict)
    """The variable that the user has given to each of these words in the variable column."""
    chosen: set[int] = field(default_factory=set)
    """The columns that the user has named."""

    def used(self, table: Table) -> set[int]:
        places = [*(self.time | self.where | self.positions).values(), self.realization]
        places += [place for each in self.series for place in (each.place, each.error)]
        return {n for n in (*places, *table.selectors, zone_column(table)) if n is not None}

    def unused(self, table: Table) -> list[int]:
        places = sorted(set(range(len(table.columns))) - self.used(table))
        return [place for place in places if table.headings[place] or table.sample(place)]
