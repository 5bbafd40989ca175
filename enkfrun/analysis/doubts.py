"""Warnings of an analysis that can be computed, but is unlikely to be the one that was meant."""

import numpy as np

from enkfrun.analysis.tiles import Sheet
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States

_FAR = 10
"""So many standard deviations are beyond any ensemble that is merely too sure of itself."""


def check_members(probed: States) -> None:
    """Look for copies among the members, given their values at the observed cells."""
    _, first, group = np.unique(probed.sum(axis=1), return_index=True, return_inverse=True)
    for number, other in enumerate(first[group]):
        # Members that are uniform there, as with no rain or no ice, are equal by nature.
        row = probed[number]
        if other != number and row.size and np.ptp(row) and np.array_equal(row, probed[other]):
            progress.warn(
                f"Members {other + 1} and {number + 1}, counted from 1, are equal at every "
                "observation. If one is a copy of the other, leave it out."
            )
            return


def check_innovations(name: str, values: Array, forecast: Array, deviations: Array) -> None:
    """`deviations` are those that the spread and the errors lead one to expect."""
    if len(values) and np.median(np.abs(values - forecast) / deviations) > _FAR:
        progress.warn(
            f"Most observations of {name} are over {_FAR} standard deviations from the forecast. "
            f"Their mean is {values.mean():.4g}, and the forecast's is {forecast.mean():.4g}. "
            "Check their unit and their errors."
        )


def check_reach(values: Array, moments: dict[str, Array], length: float, unit: str) -> None:
    """An observation should at least move the mean of the cells around it."""
    forecast, spread = moments["forecast"], moments["forecast_spread"]
    rounding = 1e-12 * (np.abs(forecast) + spread)
    should_move = (spread > rounding) & (np.abs(values - forecast) > rounding)
    is_still = should_move & (np.abs(moments["analysis"] - forecast) <= rounding)
    if 2 * is_still.sum() > should_move.sum():
        progress.warn(
            f"{is_still.sum():,} of {len(values):,} observations changed nothing around them. "
            f"localization.length={length:g} is in {unit}, and should span several cells. "
            "So should any vertical_length, in the levels' unit."
        )


def check_stride(sheet: Sheet, stride: int, length: float) -> None:
    places = sheet.grid.columns.coordinates.reshape(*sheet.shape, -1)
    steps = (np.linalg.norm(np.diff(places, axis=axis), axis=-1) for axis in (0, 1))
    gap = stride * max((np.median(step) for step in steps if step.size), default=0)
    if gap > length:
        progress.warn(
            f"stride={stride} puts the transforms of {sheet.parts[0].name} about {gap:.4g} apart, "
            f"which is more than the localization length of {length:g}. Lower it."
        )
