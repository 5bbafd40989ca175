"""Products that are known to be symmetric, of which only the upper blocks need computing.

Every matrix here is padded to whole lanes, in its rows as well as its columns.
"""

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.numerics.jit import inner, kernel, leaf
from enkfrun.numerics.lanes import WIDTH, fill, load, store


@leaf
def add_upper_products(left: Array, right: Array, count: int, out: Array) -> None:
    """out += leftᵀ right over `count` rows, but for the blocks below the diagonal."""
    for i in range(0, len(out), WIDTH):
        # Unsigned indices spare each load the test for a negative one.
        i0, i1, i2, i3 = np.uintp(i), np.uintp(i + 1), np.uintp(i + 2), np.uintp(i + 3)
        i4, i5, i6, i7 = np.uintp(i + 4), np.uintp(i + 5), np.uintp(i + 6), np.uintp(i + 7)
        for j in range(i, out.shape[1], WIDTH):
            s0, s1, s2 = load(out, (i, j)), load(out, (i + 1, j)), load(out, (i + 2, j))
            s3, s4, s5 = load(out, (i + 3, j)), load(out, (i + 4, j)), load(out, (i + 5, j))
            s6, s7 = load(out, (i + 6, j)), load(out, (i + 7, j))
            for k in range(count):
                a, v = left[np.uintp(k)], load(right, (k, j))
                s0, s1, s2, s3 = s0 + a[i0] * v, s1 + a[i1] * v, s2 + a[i2] * v, s3 + a[i3] * v
                s4, s5, s6, s7 = s4 + a[i4] * v, s5 + a[i5] * v, s6 + a[i6] * v, s7 + a[i7] * v
            store(out, (i, j), s0)
            store(out, (i + 1, j), s1)
            store(out, (i + 2, j), s2)
            store(out, (i + 3, j), s3)
            store(out, (i + 4, j), s4)
            store(out, (i + 5, j), s5)
            store(out, (i + 6, j), s6)
            store(out, (i + 7, j), s7)


@leaf
def _product(left: Array, right: Array, out: Array) -> None:
    """out = left @ right, for symmetric matrices that commute."""
    size = len(out)
    for i in range(size):
        for j in range(i - i % WIDTH, size, WIDTH):
            store(out, (i, j), fill(0.0))
    add_upper_products(left, right, size, out)
    for i in range(WIDTH, size):
        for start in range(0, i - i % WIDTH, WIDTH):
            for j in range(WIDTH):
                out[np.uintp(i), np.uintp(start + j)] = out[np.uintp(start + j), np.uintp(i)]


@inner
def _shifted(identity: float, factor: float, matrix: Array, out: Array) -> None:
    """out = identity × I + factor × matrix."""
    for i in range(len(out)):
        for j in range(0, len(out), WIDTH):
            store(out, (i, j), factor * load(matrix, (i, j)))
    for i in range(len(out)):
        out[i, i] += identity


@kernel
def symmetric_inverse_root(gram: Array, bound: float, work: Array) -> Array:
    """Return (I + G)^(−1/2), for eigenvalues of G in [0, bound]. `work` has four times its rows.

    This is Newton and Schulz's iteration Z ← Z(I − βM), in which M = (I + G)Z² tends to I. Each β
    maps both ends of M's spectrum to one value, which narrows it most (Chen and Chow 2014).
    """
    size = len(gram)
    m, z, step, spare = work[:size], work[size : 2 * size], work[2 * size : -size], work[-size:]
    _shifted(1.0, 1.0, gram, m)
    low, high, is_first = 1.0, 1.0 + bound, True
    while True:
        beta = 1 / (low + np.sqrt(low * high) + high)
        low, high = low * (1 - beta * low) ** 2, 4 / (27 * beta)
        centre = 2 / (low + high)
        low, high = low * centre, high * centre
        _shifted(np.sqrt(centre), -beta * np.sqrt(centre), m, step)
        if is_first:
            _shifted(0.0, 1.0, step, z)
        else:
            _product(z, step, spare)
            z, spare = spare, z
        if not high - low > 1e-12:
            return z
        _product(m, step, spare)
        _product(spare, step, m)
        is_first = False
