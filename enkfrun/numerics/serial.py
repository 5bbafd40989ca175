"""The serial filter: first on the observations' own priors, then regressed onto the state."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import WIDTH, fill, load
from enkfrun.numerics.matrix import empty
from enkfrun.numerics.regression import (
    copy_in,
    copy_out,
    project,
    regress_and_project,
    regress_serially,
)


def serial_update(
    states: States,
    predicted: States,
    values: Array,
    variances: Array,
    noise: States | None,
    tapers: tuple[Taper, Taper],
    correction: Array | None,
) -> None:
    """With `noise` it is the perturbed-observation EnKF; without, the EnSRF."""
    to_state, among = tapers
    steps = np.empty((len(values), 2 * len(predicted)))
    given = values, variances, noise, correction, among.starts, among.sources, among.weights
    if not _serial_steps(states, predicted, to_state is among, steps, *given):
        regress_serially(states, steps, to_state, correction)


@inner
def _step(
    tile: Array, j: int, value: float, variance: float, noise: States | None, steps: Array
) -> None:
    """Write [Hx′/((N − 1)(HPHᵀ + R)) | increments] for observation j, whose prior is in `tile`."""
    members, place = len(tile), j % WIDTH
    origin, mean, squares = tile[0, place], 0.0, 0.0
    for member in range(members):
        mean += tile[member, place] - origin
    mean /= members
    for member in range(members):
        steps[j, member] = tile[member, place] - origin - mean
        squares += steps[j, member] ** 2
    innovation = value - origin - mean
    scale = 1 / (squares + (members - 1) * variance)
    # Whitaker and Hamill (2002), eq. 13.
    alpha = 1 / (1 + np.sqrt((members - 1) * variance * scale))
    for member in range(members):
        anomaly = steps[j, member]
        steps[j, member] = anomaly * scale
        if noise is None:
            steps[j, members + member] = innovation - alpha * anomaly
        else:
            steps[j, members + member] = innovation + noise[member, j] - anomaly


@inner
def _are_equal(one: States, other: States) -> bool:
    differences = 0
    for member in range(len(one)):
        for column in range(one.shape[1]):
            differences += one[member, column] != other[member, column]
    return differences == 0


@kernel
def _serial_steps(
    states: States,
    predicted: States,
    has_one_taper: bool,
    steps: Array,
    values: Array,
    variances: Array,
    noise: States | None,
    correction: Array | None,
    starts: Array,
    sources: Array,
    weights: Array,
) -> bool:
    """Fill `steps`. Returns whether `states` were updated as well.

    They are if they are the priors themselves, since half of their regression is then done.
    """
    (members, count), tapered = predicted.shape, len(starts) > 0
    tile, projection = empty(members, WIDTH), fill(0.0)
    is_state = has_one_taper and states.shape[1] == count and _are_equal(states, predicted)
    # In the first sweep a tile feels the observations up to its own, and in the second the rest.
    for sweep in range(1 + is_state):
        for t in range(-(-count // WIDTH)):
            first, end = (starts[t], starts[t + 1]) if tapered else (0, count)
            copy_in(states if sweep else predicted, t * WIDTH, tile)
            following = -1
            for entry in range(first, end):
                j = sources[entry] if tapered else entry
                if (j // WIDTH > t) != sweep:
                    continue
                is_own = j // WIDTH == t
                if is_own:
                    _step(tile, j, values[j], variances[j], noise, steps)
                if is_own or j != following:
                    projection = project(tile, steps, j)
                taper = load(weights, (entry, 0)) if tapered else fill(1.0)
                following = entry + (entry + 1 < end)
                following = sources[following] if tapered else following
                projection = regress_and_project(
                    tile, steps, j, projection, taper, correction, following
                )
            if is_state:
                copy_out(tile, states, t * WIDTH)
    return is_state
