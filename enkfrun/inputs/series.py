"""A model's inputs: a table over time, such as rain or a control."""

from collections.abc import Sequence

import numpy as np

from enkfrun.inputs.files import TableFile, TableSetting, cached_by_file
from enkfrun.inputs.fill import complete_values
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.headings import words_of
from enkfrun.inputs.table import Table
from enkfrun.inputs.time_columns import TimeColumns, find_time
from enkfrun.inputs.times import Timing, read_times
from enkfrun.inputs.zones import zone_column
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock, require_one_zone
from enkfrun.interfaces.errors import InputError


@cached_by_file
def _read(file: TableFile) -> tuple[Table, TimeColumns, list[tuple[str, int]]]:
    """Name the columns as `columns` says, or by their words: `Rain (mm)` is known as rain."""
    table = read_table(file)
    named = {n: table.find(f"columns.{n}", each) for n, each in file.columns.items() if n != "time"}
    time = find_time(table, named.values())
    taken = {*time.values(), *named.values(), *table.selectors, zone_column(table)}
    others = [
        (heading if heading.isidentifier() else "_".join(words_of(heading)), place)
        for place, heading in enumerate(table.headings)
        if heading and place not in taken
    ]
    return table, time, [*named.items(), *(each for each in others if each[0] not in named)]


def input_names(setting: TableSetting) -> list[str]:
    """Return the names under which a function may ask for the columns."""
    return [name for name, _ in _read(TableFile.of("model.inputs", setting))[2]]


def read_inputs(
    setting: TableSetting, clock: Clock, last_time: float, wanted: Sequence[str]
) -> tuple[Array, dict[str, Array]]:
    """Return rising model times from the run's start to `last_time`, and the wanted columns."""
    table, time, columns = _read(file := TableFile.of("model.inputs", setting))
    table.tell()
    start = clock.start if clock.origin is None else str(clock.origin)
    times = read_times(table, time, Timing(clock.dt, start, clock.unit))
    require_one_zone(clock, times.clock)
    order = np.argsort(times.values, kind="stable")
    order = order[_needed(table, times.values[order], table.rows[order], clock, last_time)]
    table, ranks = table.keep(np.isin(np.arange(len(table)), order)), np.argsort(np.argsort(order))
    values = {}
    for name in wanted:
        places = [place for each, place in columns if each == name]
        if len(places) > 1:
            raise InputError(
                f"{table.source} has several columns called {name}. "
                f"Say which, as in {file.key}.columns.{name}={places[0] + 1}."
            )
        values[name] = complete_values(table, places[0], "the model needs a value there")[ranks]
    return times.values[order], values


def _needed(table: Table, times: Array, rows: Array, clock: Clock, last_time: float) -> slice:
    """Return the rows that span the run. They must leave none of it out."""
    slack, intervals = 1e-3 * clock.dt, np.diff(times)
    if (twice := np.flatnonzero(intervals == 0)).size:
        raise InputError(
            f"{table.source}, rows {rows[twice[0]]} and {rows[twice[0] + 1]} are both for "
            f"{clock.show(times[twice[0]])}. Keep one, or choose with {table.key}.rows."
            f" If another column has the hour, list both in {table.key}.columns.time."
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
