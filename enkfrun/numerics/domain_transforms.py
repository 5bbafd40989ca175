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
from enkfrun.numerics.matrix import empty, multiply, padded
from enkfrun.numerics.regression import regress_tile
from enkfrun.numerics.symmetric import add_upper_products, symmetric_inverse_root

_ROWS_AT_ONCE = 40
"""Observations. So many stay in the fastest cache."""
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
    scaled, sums = empty(_ROWS_AT_ONCE, width), empty(offset, width)
    near, scales = np.empty(len(rows) + 1, np.intp), np.empty(len(rows) + 1)
    for domain in range(first, last):
        low, high = _entries(starts, len(rows), domain)
        count = 0
        for entry in range(low, high):
            near[count] = sources[entry] if is_tapered else entry
            scales[count] = weights[entry, domain % WIDTH] if is_tapered else 1.0
            count += scales[count] > 0
        sums[:] = 0.0
        for start in range(0, count, _ROWS_AT_ONCE):
            held = min(_ROWS_AT_ONCE, count - start)
            for k in range(held):
                source, scale = near[start + k], np.sqrt(scales[start + k])
                for j in range(0, width, WIDTH):
                    store(scaled, (k, j), scale * load(rows, (source, j)))
            add_upper_products(scaled, scaled, held, sums)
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
    too_stiff, gram = np.zeros(count, np.bool_), empty(padded(members), padded(members))
    vectors, work = empty(3, len(gram)), empty(4 * len(gram), len(gram))
    gram[:] = 0.0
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
        root = symmetric_inverse_root(gram, bound, work)[:members]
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
