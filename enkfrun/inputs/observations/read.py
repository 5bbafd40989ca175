"""Observations from a table, checked against the model and put in one order."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.files import TableFile, cached_by_file
from enkfrun.inputs.fill import find_fill, read_values, refuse_fill
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.observations.account import account, note_omissions
from enkfrun.inputs.observations.places import observed_things, read_positions
from enkfrun.inputs.observations.reading import Reading, Roles, Series
from enkfrun.inputs.observations.roles import find_roles
from enkfrun.inputs.observations.rows import labelled_rows, note_repeats, read_variables
from enkfrun.inputs.observations.steps import model_steps, observed_times
from enkfrun.inputs.observations.sums import split_sums
from enkfrun.inputs.table import Table
from enkfrun.inputs.times import Times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError


class ObservationRows(NamedTuple):
    """Sorted by realization, time and place, so that the order of the file's rows has no effect."""

    realization: Array
    step: Array
    variable: Array
    """The number of a variable, or of a field. On a ring, 2.25 is between two variables."""
    positions: dict[str, Array] | None
    """The coordinates by name, if the rows observe fields."""
    sums: dict[str, Array]
    """The arguments of `Sites`, if the rows observe weighted sums. Those keep the file's order."""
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
    revision: int
    """Above 1 if an earlier release may have read this file as other numbers."""


@cached_by_file
def read_observations(file: TableFile, reading: Reading) -> ObservationRows:
    whole = read_table(file, reading.observable.expected())
    table, sums = split_sums(whole, reading.observable.size)
    observable = observed_things(table, reading.observable)
    roles = find_roles(table, observable, reading)
    table = labelled_rows(table, roles, observable) if roles.labels else table

    values = np.column_stack([read_values(table, each.place) for each in roles.series])
    present = ~np.isnan(values)
    if not (held := present.any(axis=1)).any():
        raise InputError(f"{table.source} holds no observations with a value.")
    if empty := [each.place for n, each in enumerate(roles.series) if not present[:, n].any()]:
        table.notes.append(f"there is no value under {table.listed(empty)}")
    missing = int(present.size - present.sum())
    times, steps, empty_steps = None, np.zeros(held.sum(), dtype=np.intp), np.zeros(0, np.intp)
    if reading.timing:
        times, empty_steps = observed_times(table, held, roles, reading.timing, reading)
    table, values = table.keep(held), values[held]
    if times:
        if not reading.allow_repeats:
            note_repeats(table, times, roles)
        steps, within = model_steps(table, times, roles, reading)
        table, values, steps = table.keep(within), values[within], steps[within]

    variables = np.broadcast_to([each.variable or 0 for each in roles.series], values.shape)
    if roles.where:
        variables = read_variables(table, roles, observable)[:, None]
    variances = np.empty(values.shape)
    for n, series in enumerate(roles.series):
        table.require(~np.isinf(values[:, n]), series.place, "must be finite")
        refuse_fill(table, series.place, values[:, n], variables[:, n], reading.screened)
        variances[:, n] = _variances(table, series, ~np.isnan(values[:, n]))
    realization = np.zeros(len(table), dtype=np.intp)
    if roles.realization is not None:
        realization = np.unique(table.indices(roles.realization, 1e9), return_inverse=True)[1]
    positions = read_positions(table, roles.positions, observable)

    # From here on there is an entry for each value, of which a row may hold several.
    row, _ = cells = np.nonzero(~np.isnan(values))
    variable, value, variance = variables[cells], values[cells], variances[cells]
    places = [at[row] for at in positions.values()]
    keys = [
        realization[row],
        steps[row],
        *([row] if sums else [variable, *places, value, variance]),
    ]
    by = [(str(number), "ascending") for number in range(len(keys))]
    order = pc.sort_indices(pa.table(keys, [name for name, _ in by]), by).to_numpy()
    row = row[order]
    note_omissions(table, roles)
    return ObservationRows(
        realization=realization[row],
        step=steps[row],
        variable=variable[order],
        positions={name: at[row] for name, at in positions.items()} if observable.axes else None,
        sums={name: rows[whole.rows.searchsorted(table.rows[row])] for name, rows in sums.items()},
        value=value[order],
        variance=variance[order],
        missing=missing,
        empty_steps=empty_steps,
        clock=times.clock if times else None,
        title=table.title,
        account=account(table, roles, observable, times),
        notices=tuple(f"{table.title}: {note}." for note in dict.fromkeys(table.notes)),
        revision=max(table.revision, 2 * _is_reinterpreted(table, roles, times)),
    )


def _variances(table: Table, series: Series, observed: Array) -> Array:
    errors = np.full(len(table), np.nan)
    if series.error is None:
        return errors
    errors[observed] = read_values(table.keep(observed), series.error)
    rule = f"must be above 0, or empty, or listed in {table.key}.missing"
    table.require(~(errors <= 0) & ~np.isinf(errors), series.error, rule)
    # Only a notice, since a huge error is also a way to switch an observation off.
    if (row := find_fill(table, errors)) is not None:
        table.notes.append(
            f"row {table.rows[row]} has the {table.label(series.error)} {errors[row]:g}, so its "
            f"value counts for little. If that stands for no error, list it in {table.key}.missing"
        )
    return errors**2 if series.error_kind == "std" else errors


def _is_reinterpreted(table: Table, roles: Roles, times: Times | None) -> bool:
    error = roles.series[0].error
    other_errors = error is not None and table.names[error] != "variance"
    is_plain = roles.where and {"time", "value"} <= set(table.names)
    return bool(is_plain and (other_errors or (times and times.kind) or table.unheaded))
