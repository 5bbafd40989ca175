"""Kernels that regress observation-space increments onto tiles of eight variables.

Every filter that localizes its gain ends in the same update. For observation j,

    member k  +=  taper × (anomalies · directions[j]) × increments[j, k]

where `directions` are the observation's scaled anomalies. A tile stays in the fastest cache while
all the observations that reach it go by, and the others are never looked at.
"""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import (
    WIDTH,
    Lanes,
    fill,
    load,
    load_part,
    look_up,
    magnitude,
    root,
    smaller,
    store,
    store_part,
)
from enkfrun.numerics.matrix import empty
from enkfrun.numerics.threads import over_tiles

TaperArrays = tuple[Array, Array, Array, int, int]


def arrays_of(taper: Taper) -> TaperArrays:
    """Return the last arguments of a kernel that is to work on all of a taper's tiles."""
    return taper.starts, taper.sources, taper.weights, 0, taper.tiles


def regress_serially(states: States, steps: Array, taper: Taper, correction: Array | None) -> None:
    """Apply each row of `steps`, [direction | increment], to the outcome of the one before."""
    over_tiles(taper, regress_tiles_serially, states, steps, correction)


def regress_together(
    states: States,
    sample: States,
    directions: Array,
    increments: Array,
    taper: Taper,
    first: int = 0,
) -> None:
    """Apply observations first, first + 1, … at once, with covariances from `sample`."""
    over_tiles(taper, regress_tiles_together, states, sample, directions, increments, first)


@inner
def copy_in(states: States, start: int, tile: Array) -> None:
    for member in range(len(tile)):
        store(tile, (member, 0), load_part(states, (member, start), states.shape[1] - start))


@inner
def copy_out(tile: Array, states: States, start: int) -> None:
    for member in range(len(tile)):
        store_part(states, (member, start), load(tile, (member, 0)), states.shape[1] - start)


@inner
def project(tile: Array, directions: Array, j: int) -> Lanes:
    """anomalies · directions[j]. A direction sums to zero, so any member can stand for the mean."""
    members, origin, direction = len(tile), load(tile, (0, 0)), directions[np.uintp(j)]
    odd = even = fill(0.0)
    for pair in range((members - 1) >> 1):
        first, second = np.uintp(2 * pair + 1), np.uintp(2 * pair + 2)
        odd += (load(tile, (first, 0)) - origin) * direction[first]
        even += (load(tile, (second, 0)) - origin) * direction[second]
    if members % 2 == 0:
        odd += (load(tile, (members - 1, 0)) - origin) * direction[np.uintp(members - 1)]
    return odd + even


@inner
def _correction(tile: Array, steps: Array, j: int, projection: Lanes, table: Array) -> Lanes:
    """Look up each variable's sample correlation with observation j in the table."""
    members, origin = len(tile), load(tile, (0, 0))
    sums = squares = fill(0.0)
    norm = steps[j, 0] ** 2
    for member in range(1, members):
        offset = load(tile, (member, 0)) - origin
        sums, squares, norm = sums + offset, squares + offset * offset, norm + steps[j, member] ** 2
    correlation = magnitude(projection) / root((squares - sums * sums * (1 / members)) * norm)
    # A variable with no spread gives NaN, which `smaller` turns into the last bin.
    return look_up(table, smaller(correlation * len(table), len(table) - 1))


@inner
def regress_tile(tile: Array, steps: Array, j: int, taper: Lanes, correction: Array | None) -> None:
    members, gain = len(tile), project(tile, steps, j)
    if correction is not None:
        taper *= _correction(tile, steps, j, gain, correction)
    gain *= taper
    for member in range(members):
        store(tile, (member, 0), load(tile, (member, 0)) + gain * steps[j, members + member])


@inner
def regress_and_project(
    tile: Array,
    steps: Array,
    j: int,
    projection: Lanes,
    taper: Lanes,
    correction: Array | None,
    following: int,
) -> Lanes:
    """Apply observation j, and in the same pass `project` the outcome for the following one."""
    if correction is not None:
        taper *= _correction(tile, steps, j, projection, correction)
    # Unsigned indices spare the test for a negative one, which costs as much as the arithmetic.
    members, gain, row = len(tile), projection * taper, np.uintp(j)
    direction = steps[np.uintp(following)]
    origin = load(tile, (0, 0)) + gain * steps[row, np.uintp(members)]
    store(tile, (0, 0), origin)
    odd = even = fill(0.0)
    for pair in range((members - 1) >> 1):
        first, second = np.uintp(2 * pair + 1), np.uintp(2 * pair + 2)
        one = load(tile, (first, 0)) + gain * steps[row, np.uintp(members + first)]
        other = load(tile, (second, 0)) + gain * steps[row, np.uintp(members + second)]
        store(tile, (first, 0), one)
        store(tile, (second, 0), other)
        odd += (one - origin) * direction[first]
        even += (other - origin) * direction[second]
    if members % 2 == 0:
        last = load(tile, (members - 1, 0)) + gain * steps[row, np.uintp(2 * members - 1)]
        store(tile, (members - 1, 0), last)
        odd += (last - origin) * direction[np.uintp(members - 1)]
    return odd + even


@kernel
def regress_tiles_serially(
    states: States,
    steps: Array,
    correction: Array | None,
    starts: Array,
    sources: Array,
    weights: Array,
    first_tile: int,
    last_tile: int,
) -> None:
    members, tapered = len(states), len(starts) > 0
    tile = empty(members, WIDTH)
    for t in range(first_tile, last_tile):
        copy_in(states, t * WIDTH, tile)
        first, end = (starts[t], starts[t + 1]) if tapered else (0, len(steps))
        if first == end:
            continue
        j = sources[first] if tapered else first
        projection = project(tile, steps, j)
        for entry in range(first, end):
            taper = load(weights, (entry, 0)) if tapered else fill(1.0)
            following = min(entry + 1, end - 1)
            following = sources[following] if tapered else following
            projection = regress_and_project(
                tile, steps, j, projection, taper, correction, following
            )
            j = following
        copy_out(tile, states, t * WIDTH)


@kernel
def regress_tiles_together(
    states: States,
    sample: States,
    directions: Array,
    increments: Array,
    first: int,
    starts: Array,
    sources: Array,
    weights: Array,
    first_tile: int,
    last_tile: int,
) -> None:
    members, count, tapered = len(states), len(directions), len(starts) > 0
    tile, prior = empty(members, WIDTH), empty(len(sample), WIDTH)
    for t in range(first_tile, last_tile):
        copy_in(states, t * WIDTH, tile)
        copy_in(sample, t * WIDTH, prior)
        for entry in range(starts[t], starts[t + 1]) if tapered else range(first, first + count):
            j = (sources[entry] if tapered else entry) - first
            if 0 <= j < count:
                gain = project(prior, directions, j)
                if tapered:
                    gain *= load(weights, (entry, 0))
                for member in range(members):
                    store(tile, (member, 0), load(tile, (member, 0)) + gain * increments[j, member])
        copy_out(tile, states, t * WIDTH)
