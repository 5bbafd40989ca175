"""Observations of a field at a position."""

from dataclasses import replace

import numpy as np

from enkfrun.inputs.headings import plain
from enkfrun.inputs.observations.reading import Observable
from enkfrun.inputs.table import Table, is_number
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

_SCALES = ({"cm": 0.01, "m": 1, "km": 1000}, {"pa": 1, "hpa": 100, "mb": 100, "mbar": 100})


def position_columns(table: Table, observable: Observable) -> dict[str, int]:
    """Find the column of each axis that has one, under the name by which the user knows it."""
    found, choices = {}, table.file.columns
    for axis in observable.axes:
        named = {table.find(f"columns.{n}", choices[n]): n for n in axis.names if n in choices}
        alike = {plain(name): name for name in axis.names}
        named = named or {
            n: alike[h] for n, h in enumerate(map(plain, table.headings)) if h in alike
        }
        for place, name in named.items():
            if len(named) > 1:
                raise InputError(
                    f"{table.source} gives the {name} in {table.listed(named)}. "
                    f"Choose one, as in {table.key}.columns.{name}={table.setting(place)}."
                )
            found[name] = place
    return found


def observed_things(table: Table, observable: Observable) -> Observable:
    """Return the fields, if the table observes those, and otherwise the state's single values."""
    fields, choices = observable.fields, set(table.file.columns)
    words, has_positions = [*table.headings, *choices], bool(position_columns(table, observable))
    if "variable" in table.names:
        words += (cells := table.sample(place := table.place("variable")))
        if all(map(is_number, cells)) and not choices & set(fields):
            has_positions &= not (table.numbers(place) >= len(fields)).any()
    if has_positions or set(words) & set(fields) - set(observable.names):
        return replace(observable, size=len(fields), names=fields)
    return replace(observable, fields=(), axes=())


def read_positions(
    table: Table, places: dict[str, int], observable: Observable
) -> dict[str, Array]:
    """Return each coordinate in the grid's unit. It is NaN where a cell is empty."""
    positions = {}
    for name, place in places.items():
        axis = next(axis for axis in observable.axes if name in axis.names)
        values, own, grids = table.numbers(place), table.unit(place).lower(), axis.unit.lower()
        for scale in (scale for scale in _SCALES if own in scale and grids in scale):
            values = values * scale[own] / scale[grids]
        for role, limit in (("latitude", 90), ("longitude", 360)):
            rule = f"a {role} must be from -{limit} to {limit} degrees. Check the positions' units"
            if role in axis.names:
                table.require(
                    ~(np.abs(values) > limit), place, f"{rule}, and whether they are swapped"
                )
        positions[name] = values
    return positions
