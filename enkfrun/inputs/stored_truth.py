"""The truth that an earlier run saved in its states.parquet, or that a table holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from enkfrun.inputs.ensemble import named_columns, variable_columns
from enkfrun.inputs.files import TableFile, cached_by_file, only_a_path
from enkfrun.inputs.fill import complete_values
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.table import Table
from enkfrun.inputs.time_columns import find_time
from enkfrun.inputs.times import Timing, read_times
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.clock import Clock, require_one_zone
from enkfrun.interfaces.errors import InputError

_ON_A_STEP = 1e-3


@only_a_path("truth")
def read_truth(
    path: str, wanted: Sequence[float], clock: Clock, names: Sequence[str], realization: int
) -> States:
    """Return the states at the wanted times. `names` are those of the model's variables."""
    table = _read(TableFile.of("truth", path))
    name, named = f"truth.path ({table.source})", named_columns(table, names)
    is_several = "realization" in table.names
    numbers = table.numbers(table.place("realization")) if is_several else np.zeros(len(table))
    if not len(table := table.keep(numbers == realization)):
        raise InputError(f"{name} has no truth for realization {realization}. Lower realizations.")
    if _is_saved(table):
        rows = _rows_at(wanted, table.numbers(table.place("time")), clock, name)
        states = np.stack(table.columns[table.place("state")].take(rows).to_numpy())
    else:
        time = find_time(table, named.values())
        start = clock.start if clock.origin is None else str(clock.origin)
        times = read_times(table, time, Timing(clock.dt, start, clock.unit))
        require_one_zone(clock, times.clock)
        rows = _rows_at(wanted, times.values, clock, name)
        needed, ranks = np.unique(rows, return_inverse=True)
        table = replace(table, selectors=set(time.values()))
        places = variable_columns(table, len(names), names, named)
        table = table.keep(np.isin(np.arange(len(table)), needed))
        columns = [complete_values(table, place, "a truth must be complete") for place in places]
        states = np.reshape(columns, (len(places), len(table))).T[ranks]
    if states.shape[1] != len(names):
        raise InputError(f"{name} has {states.shape[1]} variables, and the model has {len(names)}.")
    if not np.isfinite(states).all():
        raise InputError(f"{name} has empty or infinite values. A truth must be complete.")
    return np.ascontiguousarray(states)


def _rows_at(wanted: Sequence[float], times: Array, clock: Clock, name: str) -> Array:
    order, margin = np.argsort(times, kind="stable"), _ON_A_STEP * clock.dt
    first, stop = (times[order].searchsorted(np.add(wanted, side * margin)) for side in (-1, 1))
    if (is_missing := stop == first).any():
        raise InputError(
            f"{name} has no state at time {clock.show(wanted[int(is_missing.argmax())])}. It has "
            f"{len(times):,} times, from {clock.show(times.min())} to {clock.show(times.max())}. "
            "Lower cycles, or observe only at those times."
        )
    if (is_repeated := stop > first + 1).any():
        time = clock.show(wanted[int(is_repeated.argmax())])
        raise InputError(f"{name} has several states at time {time}. Keep one.")
    return np.asarray(order[first])


def _is_saved(table: Table) -> bool:
    return {"time", "stage", "state"} <= set(table.names)


@cached_by_file
def _read(file: TableFile) -> Table:
    if not _is_saved(table := read_table(file)):
        return table
    table = table.keep(table.text(table.place("stage")).to_numpy(zero_copy_only=False) == "truth")
    if not len(table):
        raise InputError(f"{table.source} holds no truth. Save a twin run with save.states=mean.")
    return table
