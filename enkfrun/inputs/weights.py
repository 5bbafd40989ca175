"""Localization weights from a table with the columns observed, variable and weight."""

from pathlib import Path

import numpy as np
import pandas as pd

from enkfrun.inputs.files import TableFile, cached_by_file, only_a_path
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.headings import Expected
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.localization import MOST_WEIGHTS

_COLUMNS = ("observed", "variable", "weight")


@cached_by_file
@only_a_path("localization")
def read_weights(path: Path) -> tuple[Array, Array]:
    """Return the observed variables, and a row for each. Repeats are averaged; gaps are NaN."""
    table = read_table(TableFile.of("localization", str(path)), Expected(frozenset(_COLUMNS)))
    if missing := [name for name in _COLUMNS if name not in table.names]:
        raise InputError(
            f"{table.source} has no column called {' or '.join(missing)}. "
            f"(Its columns: {table.listed()})"
        )
    observed, variable = (table.indices(table.place(name), MOST_WEIGHTS) for name in _COLUMNS[:2])
    weight = table.numbers(place := table.place("weight"))
    table.require((weight >= 0) & (weight <= 1 + 1e-9), place, "must be from 0 to 1")
    size = max(observed.max(), variable.max()) + 1
    if (total := len(np.unique(observed)) * size) > MOST_WEIGHTS:
        raise InputError(f"{path} implies {total:,} weights, and the limit is {MOST_WEIGHTS:,}.")
    means = pd.crosstab(observed, variable, weight, aggfunc="mean").reindex(columns=range(size))
    return means.index.to_numpy(copy=True), means.to_numpy(copy=True)
