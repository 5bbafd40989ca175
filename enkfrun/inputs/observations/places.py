"""What each row observes: a variable, a field at a position, or a weighted sum."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.header import is_number
from enkfrun.inputs.headings import plain, stated_unit
from enkfrun.inputs.observations.reading import COLUMNS, Axis, Choice, Observable, find_column
from enkfrun.inputs.table import Table
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

SUMS = ("variables", "weights", "coordinates")
_SCALES = ({"cm": 0.01, "m": 1, "km": 1000}, {"pa": 1, "hpa": 100, "mb": 100, "mbar": 100})


def position_columns(
    table: Table, observable: Observable, choices: Mapping[str, Choice]
) -> dict[str, int]:
    """Find the column of each axis that has one, under the name by which the user knows it."""
    found: dict[str, int] = {}
    for axis in observable.axes:
        named = {
            name: find_column(table, f"{COLUMNS}.{name}", choices[name])
            for name in axis.names
            if name in choices
        }
        for name in () if named else axis.names:
            for place, heading in enumerate(table.headings):
                if plain(heading) == plain(name) and place not in named.values():
                    named[name] = place
        if len(named) > 1:
            name, place = next(iter(named.items()))
            raise InputError(
                f"{table.source} gives the {name} in {table.listed([*named.values()])}. "
                f"Choose one, as in {COLUMNS}.{name}={table.setting(place)}."
            )
        found |= named
    return found


def observed_things(
    table: Table, observable: Observable, choices: Mapping[str, Choice]
) -> Observable:
    """Return the fields, if the table observes those, and otherwise the state's single values."""
    fields, words = observable.fields, [*table.headings, *choices]
    has_positions = bool(position_columns(table, observable, choices))
    for place in (n for n, name in enumerate(table.names) if name in ("variable", "variables")):
        words += (cells := table.sample(place))
        counts_values = all(map(is_number, cells)) and not set(choices) & set(fields)
        if cells == ["?"] or (counts_values and (table.numbers(place) >= len(fields)).any()):
            has_positions = False
    names_field = set(words) & set(fields) - set(observable.names)
    if has_positions or names_field:
        return replace(observable, size=len(fields), names=fields)
    return replace(observable, fields=(), axes=())


def read_position(table: Table, place: int, axis: Axis) -> Array:
    """Return a coordinate in the grid's unit. It is NaN where a cell is empty."""
    values, units = table.numbers(place), (stated_unit(table.headings[place]), axis.unit)
    for scale in _SCALES:
        if all(unit.lower() in scale for unit in units):
            values = values * scale[units[0].lower()] / scale[units[1].lower()]
    for name, limit in (("latitude", 90), ("longitude", 360)):
        if name in axis.names:
            rule = f"a {name} must be from -{limit} to {limit} degrees. Check the columns' headings"
            table.require(~(np.abs(values) > limit), place, rule)
    return values


def read_sums(table: Table, size: int) -> dict[str, Array]:
    """Read the list columns of weighted sites, as arrays with a row for each observation."""
    sums, lengths = {}, {}
    for name in (name for name in SUMS if name in table.names):
        column = table.column(name)
        is_list = pa.types.is_nested(column.type) and column.type.num_fields == 1
        table.require(np.full(len(table), is_list), name, "must be a list of numbers")
        lengths[name] = pc.list_value_length(column).fill_null(0).to_numpy()
        sums[name] = np.zeros((len(table), lengths[name].max()))
        held = np.arange(lengths[name].max()) < lengths[name][:, None]
        sums[name][held] = pc.list_flatten(column).cast(pa.float64()).to_numpy()
        is_sound = np.isfinite(sums[name]).all(axis=1) & (lengths[name] > 0)
        table.require(is_sound, name, "must list finite numbers")
    rule = "must have a weight for each of the variables"
    table.require(lengths["weights"] == lengths["variables"], "weights", rule)
    variables = sums["variables"]
    is_index = (variables >= 0) & (variables < size) & (variables % 1 == 0)
    table.require(is_index.all(axis=1), "variables", f"must list numbers from 0 to {size - 1}")
    return sums | {"variables": variables.astype(np.intp)}
