"""A model's inputs: a table over time, such as rain or a control."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from enkfrun.inputs.files import cached_by_file
from enkfrun.inputs.fill import refuse_fill
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.headings import plain, words_of
from enkfrun.inputs.observations.roles import settle_row_names
from enkfrun.inputs.table import Table
from enkfrun.inputs.time_columns import TimeColumns, find_time
from enkfrun.inputs.times import Timing, read_times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError


@cached_by_file
def _read(path: Path) -> tuple[Table, TimeColumns]:
    table = settle_row_names(read_table(path), {})
    if not len(table):
        raise InputError(f"{table.source} has no rows.")
    return table, find_time(table, (), "Head one column time")


def _columns(path: Path) -> list[tuple[str, int]]:
    """A heading that is no Python name, such as `Rain (mm)`, is known by its words: rain."""
    table, time = _read(path)
    return [
        (heading if heading.isidentifier() else "_".join(words_of(heading)), place)
        for place, heading in enumerate(table.headings)
        if heading and place not in time.values()
    ]


def input_names(path: Path) -> list[str]:
    """The names under which a function may ask for the columns."""
    return [name for name, _ in _columns(path)]


def read_inputs(
    path: Path, clock: Clock, last_time: float, wanted: Sequence[str]
) -> tuple[Array, dict[str, Array]]:
    """Rising model times from the run's start to `last_time`, and a column for each name."""
    table, time = _read(path)
    start = clock.start if clock.origin is None else str(clock.origin)
    timing = Timing(clock.dt, start, clock.unit, ask_order="Write the dates as 2024-03-31")
    times = read_times(table, time, timing).values
    order = np.argsort(times, kind="stable")
    order = order[_needed(table, times[order], table.rows[order], clock, last_time)]
    needed = np.zeros(len(table), dtype=bool)
    needed[order] = True
    table, ranks = table.keep(needed), np.argsort(np.argsort(order))
    return times[order], {name: _values(table, name)[ranks] for name in wanted}


def _values(table: Table, name: str) -> Array:
    columns = _columns(table.path)
    places = [place for each, place in columns if each == name]
    places = places or [place for each, place in columns if plain(each) == plain(name)]
    if len(places) != 1:
        raise InputError(
            f"{table.source} needs one column called {name}. (Its columns: {table.listed()})"
        )
    values = table.numbers(places[0])
    table.require(np.isfinite(values), places[0], "the model needs a value there")
    refuse_fill(table, places[0], values, "The model needs one there")
    return values


def _needed(table: Table, times: Array, rows: Array, clock: Clock, last_time: float) -> slice:
    """The rows that span the run, which must leave none of it out."""
    slack, intervals = 1e-3 * clock.dt, np.diff(times)
    if (twice := np.flatnonzero(intervals == 0)).size:
        raise InputError(
            f"{table.source}, rows {rows[twice[0]]} and {rows[twice[0] + 1]} are both for "
            f"{clock.show(times[twice[0]])}. Keep one."
        )
    if times[0] > clock.start + slack:
        raise InputError(
            f"{table.source}, row {rows[0]}: the inputs begin at {clock.show(times[0])}, and the "
            f"run at {clock.show(clock.start)}. Add earlier rows, or start={clock.show(times[0])}."
        )
    # The margin lets months of 28 to 31 days count as regular.
    usual = np.quantile(intervals, 0.5, method="lower") if len(intervals) else 0.0
    alike = intervals[np.abs(intervals - usual) <= 0.12 * usual]
    regular = 2 * len(alike) > len(intervals)
    if times[-1] + (alike.max() if regular else 0) < last_time - slack:
        raise InputError(
            f"{table.source}, row {rows[-1]}: the inputs end at {clock.show(times[-1])}, and the "
            f"run at {clock.show(last_time)}. Add later rows, or end the run sooner."
        )
    first = int(np.searchsorted(times, clock.start + slack, side="right")) - 1
    last = min(max(int(np.searchsorted(times, last_time - slack)), first), len(times) - 1)
    if regular and (gaps := np.flatnonzero(intervals[first:last] > 1.5 * usual) + first).size:
        gap = gaps[0]
        raise InputError(
            f"{table.source}, row {rows[gap + 1]}: there is a gap from {clock.show(times[gap])} to "
            f"{clock.show(times[gap + 1])}, where other rows are {usual:.4g} apart. "
            "Add the rows between."
        )
    return slice(first, last + 1)
