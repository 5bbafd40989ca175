"""The model step of each row."""

from contextlib import suppress

import numpy as np

from enkfrun.inputs.observations.reading import Reading, Roles
from enkfrun.inputs.table import Table, matches
from enkfrun.inputs.times import Times, Timing, read_times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError

_STEP_TOLERANCE = 1e-3
"""Of a model step: enough for times that were printed with six digits."""
_PRINTED = 0.02
"""Of a step: what is lost when months are printed as years with three decimals."""
_MOST_STEPS = 1e9
_LONG_WAIT = 50
"""Usual intervals between observations."""


def observed_times(
    table: Table, held: Array, roles: Roles, timing: Timing, reading: Reading
) -> tuple[Times, Array]:
    """Return the times of the rows that hold a value, and the model steps of the empty ones.

    The empty rows help to settle the order of day and month, and the first date.
    """
    if not held.all():
        # A remark below the table has neither a value nor a time.
        rows = held | matches(table.text(next(iter(roles.time.values()))), r"^\W?\d|\d$")
        with suppress(InputError):
            times = read_times(table.keep(rows), roles.time, timing)
            exact = (times.values[~held[rows]] - times.clock.start) / times.clock.dt
            steps = np.floor(exact + 0.5)
            on_step = reading.nearest_step | (np.abs(exact - steps) < _STEP_TOLERANCE)
            empty = np.unique(steps[on_step & (steps >= 0) & (steps < _MOST_STEPS)])
            return times._replace(values=times.values[held[rows]]), empty.astype(np.intp)
    return read_times(table.keep(held), roles.time, timing), np.zeros(0, np.intp)


def model_steps(table: Table, times: Times, roles: Roles, reading: Reading) -> tuple[Array, Array]:
    """Return each row's model step, and whether it lies in the run."""
    clock, place, notes = times.clock, next(iter(roles.time.values())), table.notes
    exact = (times.values - clock.start) / clock.dt
    # Halves all go one way: rounding to even would put 1880.5 and 1881.5 two steps apart.
    steps = np.floor(exact + 0.5)
    offer = f"Add start={clock.show(times.values.min())}"
    within = (steps if reading.nearest_step else exact) > -_STEP_TOLERANCE
    starts_by_default = reading.timing is None or reading.timing.start is None
    if starts_by_default:
        table.require(within, place, f"the run starts at 0. {offer}")
    if not within.any():
        raise InputError(
            f"{table.source} ends at {clock.show(times.values.max())}, before the run starts at "
            f"{clock.show(clock.start)}. Give an earlier start."
        )
    if not within.all():
        notes.append(f"rows before the start ({(~within).sum()} of {len(steps)}) are left out")
    rule = f"lies more than {_MOST_STEPS:g} steps from the start. {offer}, or raise model.dt"
    table.require((steps < _MOST_STEPS) | ~within, place, rule)

    shifts = np.abs(exact - steps) * within
    if not reading.nearest_step:
        if not (on_step := shifts < _STEP_TOLERANCE).all():
            table.require(on_step, place, _off_step(times.values[within], clock, table.key))
    elif moved := int((shifts >= _STEP_TOLERANCE).sum()):
        distinct, shared = (len(np.unique(each[within])) for each in (exact, steps))
        notes.append(
            f"rows between steps ({moved}) go to the nearest, at most {shifts.max():.2g} away"
            + f", so that its {distinct} times fall on {shared} steps" * (shared < distinct)
        )

    first = steps.min(where=within, initial=np.inf)
    if first > _LONG_WAIT and starts_by_default and clock.origin is None:
        gaps = np.diff(np.unique(steps[within]))
        if first > _LONG_WAIT * (np.median(gaps) if len(gaps) else 10):
            notes.append(
                f"the model runs for {first:.0f} steps, from {clock.show(clock.start)}, before the "
                f"first observation. {offer} if the initial state is for that time"
            )
    return np.where(within, steps, 0).astype(np.intp), within


def _off_step(times: Array, clock: Clock, key: str) -> str:
    """Offer the start and the step that suit the times, if they are evenly spaced."""
    unit = f" {clock.unit}" if clock.unit else ""
    rule = f"is not on a model step: those are {clock.dt:g}{unit} apart, from "
    rule += clock.show(clock.start)
    times, nearest = np.unique(times), f"{key}.nearest_step=true"

    def shift(start: float, dt: float) -> float:
        steps = (times - start) / dt
        return float(np.abs(steps - np.rint(steps)).max())

    new_start = f"start={clock.show(times[0])}"
    if shift(times[0], clock.dt) < _STEP_TOLERANCE:
        return f"{rule}. Add {new_start} or {nearest}"
    # The whole span gives the spacing to more digits than one gap does.
    gaps = np.diff(times)
    spacing = gaps.sum() / np.rint(gaps / gaps.min()).sum()
    # A longer step than the user's might not be stable.
    dt = float(f"{spacing / np.ceil((1 - _PRINTED) * spacing / clock.dt):.10g}")
    for start, setting in ((clock.start, ""), (times[0], f" {new_start}")):
        if shift(start, dt) < _PRINTED:
            joint = "; or" if shift(start, dt) < _STEP_TOLERANCE else ""
            return f"{rule}. To suit the file, add model.dt={dt:.10g}{setting}{joint} {nearest}"
    return f"{rule}. Add {nearest}, or change model.dt or start"
