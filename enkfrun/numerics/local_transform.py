"""(I + G)^(−1/2) applied for each variable, where its G is a tapered sum over observations."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import anomalies_of, tile_mean
from enkfrun.numerics.ensemble_space import LARGEST_SIGNAL
from enkfrun.numerics.gain import departures
from enkfrun.numerics.jit import glue, inner, kernel
from enkfrun.numerics.lanes import (
    WIDTH,
    Lanes,
    fill,
    lane,
    load,
    load_part,
    root,
    store,
    store_part,
)
from enkfrun.numerics.matrix import empty, multiply
from enkfrun.numerics.regression import TaperArrays


@kernel
def transform_tiles(
    ensemble: States,
    anomalies: States,
    innovations: Array,
    variances: Array,
    too_stiff: Array,
    starts: Array,
    sources: Array,
    weights: Array,
    first_tile: int,
    last_tile: int,
) -> None:
    """Eight variables at a time, one in each lane. It skips, and marks, tiles too stiff for it."""
    members, size = ensemble.shape
    tapered = len(starts) > 0
    most = np.diff(starts).max() if tapered else len(variances)
    local, weighted = empty(members + 1, most), empty(most, members * WIDTH)
    gram, vectors = empty(members + 1, members * WIDTH), empty(3 * members, 2 * WIDTH)
    for tile in range(first_tile, last_tile):
        count = starts[tile + 1] - starts[tile] if tapered else most
        for i in range(count):
            j = np.uintp(sources[starts[tile] + i] if tapered else i)
            weight = load(weights, (starts[tile] + i, 0)) if tapered else fill(1.0)
            weight *= 1 / ((members - 1) * variances[j])
            local[np.uintp(members), i] = innovations[j]
            for member in range(members):
                local[member, i] = anomalies[member, j]
                store(weighted, (i, member * WIDTH), weight * anomalies[member, j])
        # G = YR⁻¹Yᵀ/(N − 1) and, in the last row, b = YR⁻¹d/(N − 1).
        multiply(local, weighted[:count], gram)

        squares = fill(0.0)
        for row in range(members):
            for column in range(0, members * WIDTH, WIDTH):
                squares += load(gram, (row, column)) * load(gram, (row, column))
        bound, largest = root(squares) + 1e-300, 0.0
        for i in range(WIDTH):
            largest = max(largest, lane(bound, i))
        if not largest < LARGEST_SIGNAL:
            too_stiff[tile] = True
            continue

        start, mean = tile * WIDTH, tile_mean(ensemble, tile * WIDTH)
        left = size - start
        for member in range(members):
            store(vectors, (member, 0), load_part(ensemble, (member, start), left) - mean)
            store(vectors, (member, WIDTH), load(gram, (members, member * WIDTH)))
        _apply_inverse_root(gram, bound, largest, vectors)
        # The mean moves by x′ᵀ(I + G)⁻¹b = (Tx′)·(Tb).
        shift = fill(0.0)
        for member in range(members):
            shift += load(vectors, (member, 0)) * load(vectors, (member, WIDTH))
        for member in range(members):
            before = load_part(ensemble, (member, start), left)
            change = load(vectors, (member, 0)) - (before - mean) + shift
            store_part(ensemble, (member, start), before + change, left)


@glue
def transform_columns(
    ensemble: States, predicted: States, values: Array, variances: Array, taper: TaperArrays
) -> bool:
    """Make the whole analysis. Return False if any tile was too stiff."""
    innovation, too_stiff = departures(predicted, values, 0.0)[0], np.zeros(taper[-1], np.bool_)
    transform_tiles(ensemble, anomalies_of(predicted), innovation, variances, too_stiff, *taper)
    return not too_stiff.any()


@inner
def _add_term(
    vectors: Array,
    row: int,
    half: int,
    product: Lanes,
    present: int,
    previous: int,
    slope: Lanes,
    rise: float,
    fall: float,
    coefficient: Lanes,
) -> None:
    """Find one element of the next polynomial by Bonnet's recursion, and add it to the sum."""
    shifted = load(vectors, (present + row, half)) - slope * product
    following = rise * shifted - fall * load(vectors, (previous + row, half))
    store(vectors, (previous + row, half), following)
    store(vectors, (row, half), load(vectors, (row, half)) + coefficient * following)


@inner
def _apply_inverse_root(gram: Array, bound: Lanes, largest: float, vectors: Array) -> None:
    """Multiply two vectors, in the first N rows, by T = (I + G)^(−1/2), never forming T.

    The Legendre polynomials' generating function gives (1 + g)^(−1/2) = (1 − t) Σ tⁿPₙ(1 − 2g/λ)
    for g in [0, λ], with t = (√(1 + λ) − 1)/(√(1 + λ) + 1).
    """
    members = len(gram) - 1
    t = (root(bound + 1.0) - 1.0) / (root(bound + 1.0) + 1.0)
    slowest = (np.sqrt(1 + largest) - 1) / (np.sqrt(1 + largest) + 1)
    coefficient, slope = 1.0 - t, 2.0 / bound
    present, previous = members, 2 * members
    for row in range(members):
        for half in (0, WIDTH):
            vector = load(vectors, (row, half))
            store(vectors, (present + row, half), vector)
            store(vectors, (previous + row, half), fill(0.0))
            store(vectors, (row, half), coefficient * vector)
    n, remainder = 0, slowest
    while remainder > 1e-15:
        coefficient *= t
        rise, fall = (2 * n + 1) / (n + 1), n / (n + 1)
        # Two rows at a time share the loads of the vectors. An odd last row is computed twice.
        for row in range(0, members, 2):
            below = min(row + 1, members - 1)
            a = b = c = d = fill(0.0)
            for column in range(members):
                one = load(vectors, (present + column, 0))
                other = load(vectors, (present + column, WIDTH))
                upper, lower = (
                    load(gram, (row, column * WIDTH)),
                    load(gram, (below, column * WIDTH)),
                )
                a, b, c, d = a + upper * one, b + upper * other, c + lower * one, d + lower * other
            term = present, previous, slope, rise, fall, coefficient
            _add_term(vectors, row, 0, a, *term)
            _add_term(vectors, row, WIDTH, b, *term)
            if below > row:
                _add_term(vectors, below, 0, c, *term)
                _add_term(vectors, below, WIDTH, d, *term)
        present, previous = previous, present
        n, remainder = n + 1, remainder * slowest
