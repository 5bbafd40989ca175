"""Observations from a table, checked against the model and put in one order."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.fill import find_fill, without
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.observations.account import (
    account,
    doubtful_errors,
    omissions,
    speaks_for_itself,
)
from enkfrun.inputs.observations.places import observed_things, read_position, read_sums
from enkfrun.inputs.observations.reading import ROLES, Reading, find_column, listed
from enkfrun.inputs.observations.roles import Roles, Series, find_roles, settle_row_names
from enkfrun.inputs.observations.rows import chosen_rows, name_repeats, read_variables, rows_with
from enkfrun.inputs.observations.steps import model_steps, observed_times, steps_among
from enkfrun.inputs.table import Table
from enkfrun.inputs.times import Times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError


@dataclass(frozen=True, eq=False)
class ObservationRows:
    """Sorted by realization, time and place, so that the order of the file's rows is no matter."""

    realization: Array
    step: Array
    variable: Array
    """The number of a variable, or of a field. On a ring, 2.25 is between two variables."""
    positions: dict[str, Array] | None
    """The coordinates by name, if the rows observe fields."""
    sums: dict[str, Array]
    """The arguments of `Sites`, if the rows observe weighted sums. They keep the file's order."""
    value: Array
    variance: Array
    """NaN where the file gives none."""
    missing: int
    empty_steps: Array
    """The model steps of the rows that hold no value."""
    clock: Clock | None
    title: str
    account: str | None
    """What each column was taken for, unless the headings say just that."""
    notices: tuple[str, ...]
    reinterpreted: bool
    """A plain table of time, variable and value whose other columns or types change its numbers."""


@lru_cache(maxsize=2)
def read_observations(path: Path, digest: str, reading: Reading) -> ObservationRows:
    """`digest` tells the cache of an edit."""
    observable, choices = reading.observable, dict(reading.columns)
    table = read_table(
        path,
        [
            *ROLES,
            *observable.names,
            *observable.fields,
            *(name for axis in observable.axes for name in axis.names),
            *(each for choice in choices.values() for each in listed(choice)),
        ],
        size=observable.size,
        names=observable.names,
        sheet=reading.sheet,
        ask_sheet="Say which, as in 'observations.sheet={}'",
    )
    if not len(table):
        raise InputError(f"{table.source} holds no observations.")
    table = settle_row_names(table, choices)
    notes, selectors = list(table.notes), set()
    for heading, wanted in reading.rows:
        selectors.add(place := find_column(table, "observations.rows", heading))
        table = rows_with(table, place, listed(wanted))
    for heading, flags in table.quality.items():
        selectors.add(place := table.place(heading.lower()))
        table = table.keep(table.numbers(place) <= float(flags[-1]))
    observable, timing = observed_things(table, observable, choices), reading.timing
    roles = find_roles(table, observable, choices, reading.errors_known, selectors, bool(timing))
    if roles.labels:
        table = chosen_rows(table, roles, observable, notes)

    values = np.column_stack([_values(table, each.place, reading) for each in roles.series])
    present = ~np.isnan(values)
    if not (held := present.any(axis=1)).any():
        raise InputError(f"{table.source} holds no observations with a value.")
    if empty := [each.place for n, each in enumerate(roles.series) if not present[:, n].any()]:
        notes.append(f"there is no value under {table.listed(empty)}")
    missing = int(present.size - present.sum())
    times, steps, empty_steps = None, np.zeros(len(table), dtype=np.intp), np.zeros(0, np.intp)
    if timing:
        times, empty_times = observed_times(table, held, roles, timing, reading.shift)
        empty_steps = steps_among(empty_times, times.clock, reading.nearest_step)
        observed = table.keep(held)
        if not (roles.where or roles.positions) and roles.realization is None:
            name_repeats(observed, times, roles, notes)
        steps[held], within = model_steps(observed, times, roles, reading, notes)
        held[held] = within
    if not held.all():
        table, values, steps = table.keep(held), values[held], steps[held]

    sums = read_sums(table, observable.size) if "weights" in roles.where else {}
    if roles.where:
        variables = sums["variables"][:, 0] if sums else read_variables(table, roles, observable)
        variables = variables[:, None]
    else:
        variables = np.broadcast_to([each.variable or 0 for each in roles.series], values.shape)
    variances = np.empty(values.shape)
    for n, series in enumerate(roles.series):
        table.require(~np.isinf(values[:, n]), series.place, "must be finite")
        _name_fill(table, series.place, values[:, n], variables[:, n], reading, notes)
        variances[:, n] = _variances(table, series, values[:, n], reading, notes)
    realization = np.zeros(len(table), dtype=np.intp)
    if roles.realization is not None:
        realization = np.unique(table.indices(roles.realization, 1e9), return_inverse=True)[1]
    axes = {name: axis for axis in observable.axes for name in axis.names}
    positions = {name: read_position(table, n, axes[name]) for name, n in roles.positions.items()}

    # From here on there is an entry for each value, of which a row may hold several.
    present = ~np.isnan(values)
    row = np.nonzero(present)[0]
    variable, value, variance = variables[present], values[present], variances[present]
    keys = [row] if sums else [variable, *(at[row] for at in positions.values()), value, variance]
    order = _order([realization[row], steps[row], *keys])
    row = row[order]
    notes = [*omissions(table, roles), *doubtful_errors(table, roles), *notes]
    is_plain = speaks_for_itself(table, roles, choices)
    return ObservationRows(
        realization=realization[row],
        step=steps[row],
        variable=variable[order],
        positions={name: at[row] for name, at in positions.items()} if axes else None,
        sums={name: column[row] for name, column in sums.items()},
        value=value[order],
        variance=variance[order],
        missing=missing,
        empty_steps=empty_steps,
        clock=times.clock if times else None,
        title=table.title,
        account=None if is_plain else account(table, roles, observable, times),
        notices=tuple(f"{table.title}: {note}." for note in notes),
        reinterpreted=_reinterpreted(table, roles, times),
    )


def _values(table: Table, place: int, reading: Reading) -> Array:
    words = [each for each in reading.missing or () if isinstance(each, str)]
    numbers = [float(each) for each in reading.missing or () if not isinstance(each, str)]
    advice = ". If that stands for no value, list it in observations.missing"
    return without(table.numbers(place, words, advice), numbers)


def _name_fill(
    table: Table, place: int, values: Array, groups: Array, reading: Reading, notes: list[str]
) -> None:
    if reading.missing == ():
        return
    if (row := find_fill(values, groups if groups.dtype.kind == "i" else None)) is not None:
        listed = [*(reading.missing or ()), float(values[row])]
        setting = ",".join(str(each).removesuffix(".0") for each in listed)
        advice = f"If it stands for no value, add 'observations.missing=[{setting}]'"
        if not reading.screened:
            raise InputError(
                f"{table.describe(row, place)}, far from the other values. {advice}; "
                "if it is real, 'observations.missing=[]'."
            )
        notes.append(f"row {table.rows[row]} has {values[row]:g}, far from the rest. {advice}")


def _variances(
    table: Table, series: Series, values: Array, reading: Reading, notes: list[str]
) -> Array:
    if series.error is None:
        return np.full(len(table), np.nan)
    observed = ~np.isnan(values)
    errors = np.full(len(table), np.nan)
    errors[observed] = _values(table.keep(observed), series.error, reading)
    rule = "must be above 0, or empty, or listed in observations.missing"
    table.require(~(errors <= 0) & ~np.isinf(errors), series.error, rule)
    # Only a notice, since a huge error is also a way to switch an observation off.
    if reading.missing != () and (row := find_fill(errors)) is not None:
        note = (
            f"row {table.rows[row]} has the {table.label(series.error)} {errors[row]:g}, "
            "so its value counts for little. If that stands for no error given, "
            "list it in observations.missing"
        )
        notes += [note] * (note not in notes)
    return errors**2 if series.error_kind == "std" else errors


def _order(columns: list[Array]) -> Array | slice:
    """Sort by the first column, then by the second, and so on. Most files are in order."""
    tied = np.ones(len(columns[0]) - 1, dtype=bool)
    for column in columns:
        if (tied & ~(column[1:] >= column[:-1])).any():
            break
        tied &= column[1:] == column[:-1]
        if not tied.any():
            return slice(None)
    names = [str(number) for number in range(len(columns))]
    keys = [(name, "ascending") for name in names]
    return pc.sort_indices(pa.table(columns, names=names), keys).to_numpy()


def _reinterpreted(table: Table, roles: Roles, times: Times | None) -> bool:
    if not (roles.where and {"time", "value"} <= set(table.names)):
        return False
    error = roles.series[0].error
    other_errors = error is not None and table.names[error] != "variance"
    return other_errors or bool(times and times.kind) or bool(table.unheaded)
