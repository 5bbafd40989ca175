"""When a twin run lost the truth."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from enkfrun.results.reader import Result

_SMOOTHED_OVER = 10
_RECOVERED = 0.7
"""The share of the limit below which the truth counts as found again."""


class Loss(NamedTuple):
    """The running mean of the RMSE rose above the limit of divergence."""

    realization: int
    cycle: int
    time: float
    is_final: bool


def limit_of(result: Result) -> float:
    """Return the run's limit of divergence, or NaN if it had none."""
    limit = result.summary.iloc[0].get("divergence.mean")
    return limit if isinstance(limit, float) else math.nan


def is_lost(errors: pd.Series, limit: float) -> pd.Series:
    """Mark the cycles in which the filter was without the truth."""
    smooth = errors.rolling(_SMOOTHED_OVER, center=True, min_periods=1).mean()
    is_clear = (smooth > limit) | (smooth < _RECOVERED * limit)
    is_high = smooth.where(is_clear).ffill() > limit
    # The running mean looks ahead, far ahead if few cycles were saved. Wait for the error itself.
    lost = (is_high & (errors > limit)).groupby((~is_high).cumsum()).cummax()
    # An error that crosses the limit and then settles just below it has not lost the truth.
    spells = (lost != lost.shift()).cumsum()
    return lost & ~(errors.groupby(spells).transform("mean") <= limit)


def losses_of_truth(result: Result) -> list[Loss]:
    """List the losses, with a final one first. Those made good in the spin-up do not count."""
    losses: list[Loss] = []
    if not result.has("series") or math.isnan(limit := limit_of(result)):
        return losses
    for realization, rows in result.series.groupby("realization"):
        # A forecast beyond the observations is bound to lose the truth.
        if rows["scored"].any():
            rows = rows[rows["scored"][::-1].cummax()[::-1]]
        lost = is_lost(rows["rmse"], limit).to_numpy()
        for first in np.flatnonzero(lost[1:] & ~lost[:-1]) + 1:
            is_final, row = bool(lost[first:].all()), rows.iloc[first]
            if is_final or rows["scored"].iloc[first + lost[first:].argmin()]:
                losses.append(Loss(realization, int(row["cycle"]), row["time"], is_final))
    return sorted(losses, key=lambda loss: not loss.is_final)
