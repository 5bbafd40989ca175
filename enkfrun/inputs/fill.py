"""Numbers that stand for no value."""

import re

import numpy as np
import pandas as pd

from enkfrun.inputs.files import listed
from enkfrun.inputs.table import NUMBER, Table
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

_NINES = [float("9" * whole + "." + "9" * more) for whole in range(2, 11) for more in range(5)]
_REPEATED = [float(digit * count) for digit in "78" for count in range(3, 7)]
_LIMITS = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 9.96921e36, 3.4028235e38]
"""Of integers and of single precision, and NetCDF's default."""
_HUGE = [lead * 10.0**power for lead in (1, 9.99, 9.999) for power in range(10, 38)]
_USUAL = np.sort([9.99, 6999, 7999, *_NINES, *_REPEATED, *_LIMITS, *_HUGE])
_SINGLE_PRECISION = 2e-7
_ORDINARY = [9.99, *(10.0**power for power in range(10))]
"""In single precision 99999.99 is 100000, which is also an ordinary pressure."""


def read_values(table: Table, place: int) -> Array:
    """Return a column's numbers, with NaN for those that the setting `missing` lists."""
    words = listed(table.file.missing)
    advice = f". If that stands for no value, list it in {table.key}.missing"
    values = table.numbers(place, words, advice)
    numbers = np.array([word for word in words if re.match(NUMBER, word)], dtype=float)
    with np.errstate(over="ignore"):
        # The file may have rounded them to single precision.
        return np.where(np.isin(values, [numbers, numbers.astype(np.float32)]), np.nan, values)


def complete_values(table: Table, place: int, need: str) -> Array:
    """Read a column that may have no gaps."""
    values = read_values(table, place)
    table.require(np.isfinite(values), place, need)
    # A 99 among zeros is more likely a storm than a gap.
    is_likely = (values > 0) & (values < 9999) & (np.ptp(values) > 0)
    if (row := find_fill(table, values)) is not None and not is_likely[row]:
        refuse_fill(table, place, values)
    return values


def refuse_fill(
    table: Table, place: int, values: Array, groups: Array | None = None, is_harmless: bool = False
) -> None:
    if (row := find_fill(table, values, groups)) is not None:
        words = [*listed(table.file.missing), str(values[row])]
        setting = f"{table.key}.missing=[{','.join(word.removesuffix('.0') for word in words)}]"
        advice = f"a usual fill value. If it stands for no value, add '{setting}'"
        if not is_harmless:
            real = f"if it is real, '{table.key}.missing=[]'"
            raise InputError(f"{table.describe(row, place)}, {advice}; {real}.")
        table.notes.append(f"row {table.rows[row]} has {values[row]:g}, {advice}")


def find_fill(table: Table, values: Array, groups: Array | None = None) -> int | None:
    """Find the first usual fill value that is far from the rest of its group, or is all of it."""
    sizes = np.abs(values)
    above = _USUAL.take(np.searchsorted(_USUAL, sizes * (1 - _SINGLE_PRECISION)), mode="clip")
    is_usual = np.isclose(sizes, above, rtol=_SINGLE_PRECISION) & ~np.isin(values, _ORDINARY)
    if table.file.missing == [] or not (rows := np.flatnonzero(is_usual)).size:
        return None
    groups = np.zeros(len(values), np.intp) if groups is None else groups.astype(np.intp)
    others = pd.Series(np.where(is_usual, np.nan, values)).groupby(groups)
    count, low, high = others.agg(["count", "min", "max"]).loc[groups[rows]].to_numpy().T
    value = values[rows]
    distance, extent = np.maximum(low - value, value - high), high - low
    far = distance > 1.5 * np.maximum(extent, np.maximum(np.abs(low), np.abs(high)))
    # With more values to go by, smaller distances tell: a pressure of 99.9, or a flow of -999.
    far |= (count >= 10) & (distance > 10 * extent)
    far |= (value < 0) & (low >= 0) & ((count >= 10) | (value <= -99))
    far |= (value <= -99) & (count >= 10) & (distance > extent)
    # A few values say little of their range.
    far &= (count >= 5) | (value < 0) | (value >= 999)
    is_throughout = (value <= -99) | (value >= 9999) | (np.bincount(groups[rows])[groups[rows]] > 2)
    far = np.where(count > 0, far, is_throughout)
    return int(rows[np.argmax(far)]) if far.any() else None
