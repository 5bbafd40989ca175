"""Kernels for local analyses in which each domain has one members × members transform.

A transform M is an increment: the members of a domain's columns gain M times their anomalies.
Each kernel takes a run of domains. None of its sums depends on which others are in that run.
"""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import tile_mean
from enkfrun.numerics.ensemble_space import LARGEST_SIGNAL
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import WIDTH, fill, load, load_part, store, store_part, total
from enkfrun.numerics.matrix import empty, inverse_root, multiply, padded
from enkfrun.numerics.regression import regress_tile

_ROWS_AT_ONCE = 32
"""Observations. So many, with and without their weights, stay in the fastest cache."""
_COLUMNS_AT_ONCE = 64


def by_observation(anomalies: States, departures: Array) -> Array:
    """Lay out a row for each observation: its anomalies, and then its departures."""
    members, count = anomalies.shape
    rows = empty(count, padded(members) + padded(len(departures)))
    rows[:] = 0
    rows[:, :members] = anomalies.T
    rows[:, padded(members) :][:, : len(departures)] = departures.T
    return rows


@inner
def _entries(starts: Array, count: int, domain: int) -> tuple[int, int]:
    """The range of a taper's entries that may reach a domain. With no starts, all do."""
    return (starts[domain // WIDTH], starts[domain // WIDTH + 1]) if len(starts) else (0, count)


@inner
def _add_products(left: Array, right: Array, count: int, out: Array) -> None:
    """out += leftᵀ right over `count` rows, but for the blocks below the diagonal."""
    for i in range(0, len(out), WIDTH):
        for j in range(i, out.shape[1], WIDTH):
            s0, s1, s2 = load(out, (i, j)), load(out, (i + 1, j)), load(out, (i + 2, j))
            s3, s4, s5 = load(out, (i + 3, j)), load(out, (i + 4, j)), load(out, (i + 5, j))
            s6, s7 = load(out, (i + 6, j)), load(out, (i + 7, j))
            for k in range(count):
                row, v = left[k, i:], load(right, (k, j))
                s0, s1, s2, s3 = s0 + row[0] * v, s1 + row[1] * v, s2 + row[2] * v, s3 + row[3] * v
                s4, s5, s6, s7 = s4 + row[4] * v, s5 + row[5] * v, s6 + row[6] * v, s7 + row[7] * v
            store(out, (i, j), s0)
            store(out, (i + 1, j), s1)
            store(out, (i + 2, j), s2)
            store(out, (i + 3, j), s3)
            store(out, (i + 4, j), s4)
            store(out, (i + 5, j), s5)
            store(out, (i + 6, j), s6)
            store(out, (i + 7, j), s7)


@kernel
def tapered_products(
    rows: Array,
    members: int,
    sides: int,
    starts: Array,
    sources: Array,
    weights: Array,
    first: int,
    last: int,
) -> tuple[Array, Array]:
    """Return YρYᵀ and YρDᵀ for each domain, where `rows` are `by_observation(Y, D)`."""
    grams, rights = (
        np.empty((last - first, members, members)),
        np.empty((last - first, members, sides)),
    )
    offset, width, is_tapered = padded(members), rows.shape[1], len(starts) > 0
    weighted, plain = empty(_ROWS_AT_ONCE, offset), empty(_ROWS_AT_ONCE, width)
    sums = empty(offset, width)
    for domain in range(first, last):
        sums[:], held = 0.0, 0
        low, high = _entries(starts, len(rows), domain)
        for entry in range(low, high):
            weight = weights[entry, domain % WIDTH] if is_tapered else 1.0
            if weight > 0:
                source = sources[entry] if is_tapered else entry
                for j in range(0, width, WIDTH):
                    store(plain, (held, j), load(rows, (source, j)))
                for j in range(0, offset, WIDTH):
                    store(weighted, (held, j), weight * load(rows, (source, j)))
                held += 1
            if held == _ROWS_AT_ONCE or entry == high - 1:
                _add_products(weighted, plain, held, sums)
                held = 0
        gram, right = grams[domain - first], rights[domain - first]
        for i in range(members):
            for j in range(i, members):
                gram[i, j] = gram[j, i] = sums[i, j]
            for j in range(sides):
                right[i, j] = sums[i, offset + j]
    return grams, rights


@kernel
def square_root_transforms(grams: Array, rights: Array) -> Array:
    """Turn each G into T + 1wᵀ − I, with T = (I + G)^(−1/2) and w = T²b.

    Returns a mask of the domains that are too stiff for this, which are left as they were.
    """
    count, members, _ = grams.shape
    too_stiff, gram = np.zeros(count, np.bool_), empty(members, padded(members))
    vectors = empty(3, padded(members))
    for domain in range(count):
        out, squares = grams[domain], fill(0.0)
        for i in range(members):
            vectors[0, i] = rights[domain, i, 0]
            for j in range(0, members, WIDTH):
                entries = load_part(out, (i, j), members - j)
                store(gram, (i, j), entries)
                squares += entries * entries
        bound = np.sqrt(total(squares))
        too_stiff[domain] = not bound < LARGEST_SIGNAL
        if too_stiff[domain] or bound == 0:
            continue
        root = inverse_root(gram, bound)
        multiply(vectors[:1], root, vectors[1:2])
        multiply(vectors[1:2], root, vectors[2:])
        for i in range(members):
            for j in range(0, members, WIDTH):
                store_part(out, (i, j), load(root, (i, j)) + load(vectors, (2, j)), members - j)
            out[i, i] -= 1
    return too_stiff


@kernel
def serial_transforms(
    steps: Array, starts: Array, sources: Array, weights: Array, first: int, last: int
) -> Array:
    """Regress the steps, [direction | increment], one after another onto the identity."""
    members, is_tapered = steps.shape[1] // 2, len(starts) > 0
    transforms = np.empty((last - first, members, members))
    tile = empty(members, WIDTH)
    for domain in range(first, last):
        low, high = _entries(starts, len(steps), domain)
        for start in range(0, members, WIDTH):
            tile[:] = 0.0
            for i in range(start, min(start + WIDTH, members)):
                tile[i, i - start] = 1.0
            for entry in range(low, high):
                weight = weights[entry, domain % WIDTH] if is_tapered else 1.0
                if weight > 0:
                    source = sources[entry] if is_tapered else entry
                    regress_tile(tile, steps, source, fill(weight), None)
            for i in range(members):
                store_part(
                    transforms, (domain - first, i, start), load(tile, (i, 0)), members - start
                )
        for i in range(members):
            transforms[domain - first, i, i] -= 1
    return transforms


@kernel
def apply_transforms(ensemble: States, transforms: Array, order: Array, edges: Array) -> None:
    """Update the columns order[edges[k]:edges[k + 1]] by transforms[k]."""
    members = len(ensemble)
    work = empty(2, members * _COLUMNS_AT_ONCE)
    for k in range(len(transforms)):
        for first in range(edges[k], edges[k + 1], _COLUMNS_AT_ONCE):
            columns = order[first : min(first + _COLUMNS_AT_ONCE, edges[k + 1])]
            width = padded(len(columns))
            anomalies = work[0, : members * width].reshape(members, width)
            change = work[1, : members * width].reshape(members, width)
            for member in range(members):
                store(anomalies, (member, width - WIDTH), fill(0.0))
                for j in range(len(columns)):
                    anomalies[member, j] = ensemble[member, np.uintp(columns[j])]
            for j in range(0, width, WIDTH):
                mean = tile_mean(anomalies, j)
                for member in range(members):
                    store(anomalies, (member, j), load(anomalies, (member, j)) - mean)
            multiply(transforms[k], anomalies, change)
            for member in range(members):
                for j in range(len(columns)):
                    ensemble[member, np.uintp(columns[j])] += change[member, j]
