"""The truth that an earlier run saved in its states.parquet, or that a table holds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from enkfrun.inputs.files import TableFile, cached_by_file, called
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError

_ON_A_STEP = 1e-3


def read_truth(
    path: str, wanted: Sequence[float], clock: Clock, size: int, realization: int
) -> States:
    """Return the states at the wanted times."""
    realizations, times, states = _read(Path(path))
    name, own = f"truth.path ({called(path)})", realizations == realization
    if not own.any():
        raise InputError(f"{name} has no truth for realization {realization}. Lower realizations.")
    if states.shape[1] != size:
        raise InputError(f"{name} has {states.shape[1]} variables, and the model has {size}.")
    rows = np.flatnonzero(own)[np.argsort(times[own], kind="stable")]
    margin = _ON_A_STEP * clock.dt
    rows = rows[np.minimum(times[rows].searchsorted(np.subtract(wanted, margin)), len(rows) - 1)]
    if (is_missing := np.abs(times[rows] - wanted) > margin).any():
        raise InputError(
            f"{name} has no state at time {wanted[int(is_missing.argmax())]:g}. It has "
            f"{own.sum():,} times, from {times[own].min():g} to {times[own].max():g}. Lower "
            "cycles, "
            "or observe only at those times."
        )
    if not np.isfinite(states[rows]).all():
        raise InputError(f"{name} has empty or infinite values. A truth must be complete.")
    return states[rows]


@cached_by_file
def _read(path: Path) -> tuple[Array, Array, States]:
    """Return the realization, the time and the state of each row."""
    from enkfrun.inputs.formats import read_table

    table = read_table(TableFile.of("truth", str(path)))
    if "time" not in table.names:
        raise InputError(
            f"truth.path needs a column `time`, and then one for each variable. {called(path)} has "
            f"{table.listed()}."
        )
    if {"stage", "state"} <= set(table.names):
        table = table.keep(
            table.text(table.place("stage")).to_numpy(zero_copy_only=False) == "truth"
        )
        if not len(table):
            raise InputError(
                f"{called(path)} holds no truth. Save a twin run with save.states=mean."
            )
        states = np.stack(table.columns[table.place("state")].to_numpy(zero_copy_only=False))
    else:
        others = [n for n, name in enumerate(table.names) if name not in ("time", "realization")]
        states = np.column_stack([table.numbers(place) for place in others])
    times = table.numbers(table.place("time"))
    has_several = "realization" in table.names
    return table.numbers(table.place("realization")) if has_several else 0 * times, times, states
