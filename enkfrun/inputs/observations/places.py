"""Observations of a field at a position."""

import re
from dataclasses import replace

import numpy as np

from enkfrun.inputs.headings import plain
from enkfrun.inputs.observations.reading import Axis, Observable
from enkfrun.inputs.table import Table, is_number
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

_SCALES = (
    {"cm": 0.01, "m": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048},
    {"pa": 1, "hpa": 100, "mb": 100, "mbar": 100},
)
_BACKWARDS = re.compile(r"(°|deg(rees?|\.)?)?[ _]*(w|west|s|south)")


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
        values = table.numbers(place) * _scale(table, place, axis)
        for role, limit in (("latitude", 90), ("longitude", 360)):
            rule = f"a {role} must be from -{limit} to {limit} degrees. Check the positions' units"
            if role in axis.names:
                table.require(
                    ~(np.abs(values) > limit), place, f"{rule}, and whether they are swapped"
                )
        positions[name] = values
    return positions


def _scale(table: Table, place: int, axis: Axis) -> float:
    """Return the factor from a column's unit to the grid's."""
    own, grids = _short(table.unit(place)), _short(axis.unit)
    if {"latitude", "longitude"} & set(axis.names):
        if not _BACKWARDS.fullmatch(own):
            return 1
        rule = "its sign is in doubt. Give degrees east and north, and say so in the heading"
        table.require(~(table.numbers(place) < 0), place, rule)
        return -1
    for scale in _SCALES:
        if own in scale and grids in scale:
            return scale[own] / scale[grids]
    if own not in ("", grids):
        table.notes.append(
            f"{table.label(place)} is not converted, but taken to be in the grid's unit, "
            f"{axis.unit or 'which its file does not state'}"
        )
    return 1


def _short(unit: str) -> str:
    return re.sub(r"met(er|re)s?$", "m", unit.lower()).replace("kilo", "k").replace("centi", "c")
