"""Observations of weighted sums, which save.observations writes as columns of lists."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.table import Table
from enkfrun.interfaces.annotations import Array

_LISTS = ("variables", "weights", "coordinates")


def split_sums(table: Table, size: int) -> tuple[Table, dict[str, Array]]:
    """Return the table without its columns of lists, and those as the arguments of `Sites`."""
    places = [n for n, name in enumerate(table.names) if name in _LISTS]
    places = [n for n in places if pa.types.is_nested(table.columns[n].type)]
    if not {"variables", "weights"} <= {table.names[place] for place in places}:
        return table, {}
    sums, lengths = {}, {}
    for name, place in ((table.names[place], place) for place in places):
        lengths[name] = pc.list_value_length(table.columns[place]).fill_null(0).to_numpy()
        is_held = np.arange(lengths[name].max()) < lengths[name][:, None]
        sums[name] = np.zeros(is_held.shape)
        sums[name][is_held] = pc.list_flatten(table.columns[place]).cast(pa.float64()).to_numpy()
        is_sound = np.isfinite(sums[name]).all(axis=1) & is_held.any(axis=1)
        table.require(is_sound, place, "must list finite numbers")
    is_sound = np.isin(sums["variables"], range(size)).all(axis=1)
    rule = f"must list numbers from 0 to {size - 1}, one for each weight"
    table.require(is_sound & (lengths["variables"] == lengths["weights"]), places[0], rule)
    kept = [place for place in range(len(table.columns)) if place not in places]
    columns, headings = [table.columns[n] for n in kept], [table.headings[n] for n in kept]
    return replace(table, columns=columns, headings=headings), sums
