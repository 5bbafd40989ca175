"""The serial filter: first on the observations' own priors, then regressed onto the state."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.gain import add_centred, normal_draws
from enkfrun.numerics.jit import glue, inner, kernel
from enkfrun.numerics.lanes import WIDTH, fill, load, load_part
from enkfrun.numerics.matrix import empty
from enkfrun.numerics.regression import (
    TaperArrays,
    arrays_of,
    copy_in,
    copy_out,
    project,
    regress_and_project,
    regress_serially,
    regress_tile,
    regress_tiles_serially,
)

_FEW_TILES = 8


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


def serial_kernel(tapers: tuple[Taper, Taper], rng: Generator | None = None) -> Kernel:
    """Return `serial_update` as one kernel. With `rng`, it draws centred noise."""
    to_state, among = tapers
    if to_state is among and to_state.tiles <= _FEW_TILES:
        return Kernel(_with_noise(_side_by_side), (rng, (to_state.matrix,)))
    arguments = to_state is among, arrays_of(to_state), arrays_of(among)
    return Kernel(_with_noise(_tile_by_tile), (rng, arguments))


@cache
def _with_noise(update: Any) -> Callable[..., bool]:
    """Make a whole analysis from a kernel that takes `noise`, drawn if there is an rng."""

    @glue
    def analysis(
        states: States,
        predicted: States,
        values: Array,
        variances: Array,
        rng: Generator | None,
        more: Any,
    ) -> bool:
        if rng is None:
            return bool(update(states, predicted, values, variances, None, *more))
        noise = np.zeros(predicted.shape)
        add_centred(noise, normal_draws(rng, noise), variances)
        return bool(update(states, predicted, values, variances, noise, *more))

    return analysis


@glue
def _tile_by_tile(
    states: States,
    predicted: States,
    values: Array,
    variances: Array,
    noise: States | None,
    has_one_taper: bool,
    to_state: TaperArrays,
    among: TaperArrays,
) -> bool:
    steps = empty(len(values), 2 * len(predicted))
    given = values, variances, noise, None, among[0], among[1], among[2]
    if not _serial_steps(states, predicted, has_one_taper, steps, *given):
        regress_tiles_serially(states, steps, None, *to_state)
    return True


@kernel
def _side_by_side(
    states: States,
    predicted: States,
    values: Array,
    variances: Array,
    noise: States | None,
    taper: Array,
) -> bool:
    """The same sums for a small state that is observed whole, an observation at a time.

    Each `_step` must wait for the one before it. Here the other tiles are updated meanwhile.
    """
    if states.shape != predicted.shape or not _are_equal(states, predicted):
        return False
    members, size = states.shape
    count = -(-size // WIDTH)
    tiles = empty(count * members, WIDTH).reshape(count, members, WIDTH)
    steps = empty(size, 2 * members)
    for t in range(count):
        copy_in(states, t * WIDTH, tiles[t])
    for j in range(size):
        _step(tiles[j // WIDTH], j, values[j], variances[j], noise, steps)
        # Begin with the tile that the next step needs.
        for turn in range((j + 1) // WIDTH, (j + 1) // WIDTH + count):
            t = turn - count * (turn >= count)
            weights = load_part(taper, (j, t * WIDTH), size - t * WIDTH)
            regress_tile(tiles[np.uintp(t)], steps, j, weights, None)
    for t in range(count):
        copy_out(tiles[t], states, t * WIDTH)
    return True


@inner
def _step(
    tile: Array, j: int, value: float, variance: float, noise: States | None, steps: Array
) -> None:
    """Write [Hx′/((N − 1)(HPHᵀ + R)) | increments] for observation j, whose prior is in `tile`."""
    members, place, step = len(tile), np.uintp(j % WIDTH), steps[np.uintp(j)]
    origin, mean, squares = tile[0, place], 0.0, 0.0
    for member in range(members):
        mean += tile[member, place] - origin
    mean /= members
    for member in range(members):
        squares += (tile[member, place] - origin - mean) ** 2
    innovation = value - origin - mean
    scale = 1 / (squares + (members - 1) * variance)
    # Whitaker and Hamill (2002), eq. 13.
    alpha = 1 / (1 + np.sqrt((members - 1) * variance * scale))
    for member in range(members):
        anomaly = tile[member, place] - origin - mean
        step[member] = anomaly * scale
        if noise is None:
            step[np.uintp(members + member)] = innovation - alpha * anomaly
        else:
            step[np.uintp(members + member)] = innovation + noise[member, j] - anomaly


@inner
def _are_equal(one: States, other: States) -> bool:
    differences = 0
    for member in range(len(one)):
        for column in range(one.shape[1]):
            differences += one[member, column] != other[member, column]
    return differences == 0


@inner
def _source(sources: Array, entry: int) -> int:
    """The observation of a taper's entry. With no taper, each observation has one."""
    return sources[np.uintp(entry)] if len(sources) else entry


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
            split = first
            while split < end and _source(sources, split) < (t + 1) * WIDTH:
                split += 1
            first, end = (split, end) if sweep else (first, split)
            for entry in range(first, end):
                j = _source(sources, entry)
                is_own = not sweep and j >= t * WIDTH
                if is_own:
                    _step(tile, j, values[j], variances[j], noise, steps)
                if is_own or entry == first:
                    projection = project(tile, steps, j)
                taper = load(weights, (entry, 0)) if tapered else fill(1.0)
                following = _source(sources, entry + (entry + 1 < end))
                projection = regress_and_project(
                    tile, steps, j, projection, taper, correction, following
                )
            if is_state:
                copy_out(tile, states, t * WIDTH)
    return is_state
