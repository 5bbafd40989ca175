"""Stepping back from the cliff beside which the least error usually lies.

An ensemble filter is most accurate with just enough spread, and there it loses the truth on perhaps
one seed in ten. A search uses too few seeds to be sure of seeing that. So it gives up a small share
of the score to stand further off: away from the runs that it saw lose the truth or, if it saw few,
towards more spread.
"""

from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.tuning.surface import Region, Surface

_COSTS = (0.005, 0.01, 0.015, 0.02, 0.03, 0.04)
"""The steps, as shares of the score that are given up."""
_BLIND_COST = 0.015
"""The least step on a chaotic model, where the cliff is there whether it was seen or not."""
_SAFE_RISK = 0.005
_TELLING_LOSSES = 3
"""So many lost runs show on which side the cliff lies."""
_REACH = 2.0
"""How far the steps may go, in half-widths of the region to which the surface was fitted."""


class Retreat(NamedTuple):
    edge: Array
    """Where the loss is least, in runs that keep the truth."""
    steps: list[Array]
    """The place to stand, then one further back, then one less far."""


def retreat(
    surface: Surface,
    region: Region,
    spreads: Array,
    guards: Array,
    rng: np.random.Generator,
    stays_inside: bool = False,
) -> Retreat | None:
    """None if there is no reason to expect a cliff.

    `spreads` has the ensemble's spread in each run. `guards` marks the keys, such as an inflation,
    whose purpose is to keep the truth in a chaotic model. A surface from few runs says nothing of
    what lies beyond its region, and `stays_inside` keeps the steps within it.
    """
    knows_spread = guards.any() and np.isfinite(spreads).any()
    if not (surface.lost_runs or knows_spread):
        return None
    inside = region.spread(4096, rng)
    lowest = inside[np.argmin(surface(inside))]
    wider = Region(region.centre, _REACH * region.root)
    places = inside if stays_inside else np.vstack([inside, wider.spread(4096, rng)])
    if knows_spread and surface.lost_runs < _TELLING_LOSSES:
        places = np.where(guards, places, lowest)
        danger = -places @ surface.slopes(spreads)
    else:
        danger = surface.risk(places)
    least = surface(lowest[None])[0]
    places, danger = _rising(surface, region, places, danger, least)
    losses, steps = surface(places), []
    for cost in _COSTS:
        near = np.flatnonzero(losses <= max(least + cost * abs(least), losses.min()))
        steps.append(places[near[np.lexsort((losses[near], danger[near]))[0]]])
    is_enough = surface.risk(np.array(steps)) <= _SAFE_RISK
    is_enough &= np.array(_COSTS) >= _BLIND_COST * knows_spread
    last = len(steps) - 1
    chosen = int(np.argmax(is_enough)) if is_enough.any() else last - 1
    edge = inside[np.argmin(surface.loss_if_kept(inside))]
    return Retreat(edge, [steps[chosen], steps[min(chosen + 2, last)], steps[max(chosen - 2, 0)]])


def _rising(
    surface: Surface, region: Region, places: Array, danger: Array, least: float
) -> tuple[Array, Array]:
    """Beyond its region a quadratic may turn down again, and it is not believed there."""
    is_inside = np.abs(region.local(places)).max(axis=1) <= 1
    is_believed = is_inside | (surface(places) >= least)
    return (places[is_believed], danger[is_believed]) if is_believed.any() else (places, danger)
