"""Dense algebra on small matrices, where a call to BLAS or LAPACK costs more than the work."""

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.numerics.jit import inner, kernel, leaf
from enkfrun.numerics.lanes import (
    FITS_A_REGISTER,
    WIDTH,
    allocate,
    fill,
    load,
    load_part,
    store,
    store_part,
)


@inner
def padded(count: int) -> int:
    """The next multiple of the lane width."""
    return -(-count // WIDTH) * WIDTH


@kernel
def empty(rows: int, columns: int) -> Array:
    """An uninitialized matrix that starts on a cache line, so that loads do not straddle two."""
    return allocate(rows, columns)


@leaf
def multiply(a: Array, b: Array, out: Array) -> None:
    """out (m, n) = a (m, k) @ b (k, n). `a` may be strided; `a` and `b` may have spare columns."""
    rows, columns = out.shape
    depth, last = len(b), rows - 1
    # Four rows by two registers fill the multipliers. Rows past the end repeat the last one.
    stride = 2 * WIDTH if FITS_A_REGISTER else WIDTH
    whole, second = columns - columns % stride, stride - WIDTH
    for j in range(0, whole, stride):
        for i0 in range(0, rows, 4):
            i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
            r0, r1, r2, r3 = a[i0], a[i1], a[i2], a[i3]
            u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = fill(0.0)
            for k in range(depth):
                u, v = load(b, (k, j)), load(b, (k, j + second))
                a0, a1, a2, a3 = r0[k], r1[k], r2[k], r3[k]
                u0, u1, u2, u3 = u0 + a0 * u, u1 + a1 * u, u2 + a2 * u, u3 + a3 * u
                v0, v1, v2, v3 = v0 + a0 * v, v1 + a1 * v, v2 + a2 * v, v3 + a3 * v
            store(out, (i0, j), u0)
            store(out, (i1, j), u1)
            store(out, (i2, j), u2)
            store(out, (i3, j), u3)
            if FITS_A_REGISTER:
                store(out, (i0, j + second), v0)
                store(out, (i1, j + second), v1)
                store(out, (i2, j + second), v2)
                store(out, (i3, j + second), v3)
    for j in range(whole, columns, WIDTH):
        left = columns - j
        for i0 in range(0, rows, 4):
            i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
            r0, r1, r2, r3 = a[i0], a[i1], a[i2], a[i3]
            u0 = u1 = u2 = u3 = fill(0.0)
            for k in range(depth):
                u = load_part(b, (k, j), left)
                a0, a1, a2, a3 = r0[k], r1[k], r2[k], r3[k]
                u0, u1, u2, u3 = u0 + a0 * u, u1 + a1 * u, u2 + a2 * u, u3 + a3 * u
            store_part(out, (i0, j), u0, left)
            store_part(out, (i1, j), u1, left)
            store_part(out, (i2, j), u2, left)
            store_part(out, (i3, j), u3, left)


@kernel
def transposed(matrix: Array) -> Array:
    """The transpose, with zero columns added up to a multiple of the lane width."""
    rows, columns = matrix.shape
    out = empty(columns, padded(rows))
    for j in range(columns):
        store(out, (j, padded(rows) - WIDTH), fill(0.0))
        for i in range(rows):
            out[j, i] = matrix[i, j]
    return out


@kernel
def side_by_side(square: Array, right: Array) -> Array:
    """[square | right], each padded with zero columns: the layout that `factor` works on."""
    size = len(square)
    offset, count = padded(size), right.shape[1]
    system = empty(size, offset + padded(count))
    for i in range(size):
        for j in range(0, size, WIDTH):
            store(system, (i, j), load_part(square, (i, j), size - j))
        for j in range(0, count, WIDTH):
            store(system, (i, offset + j), load_part(right, (i, j), count - j))
    return system


@inner
def _eliminate(
    rows: Array, i: int, first: int, multipliers: Array, low: int, high: int, scale: float
) -> None:
    """From column `first`: row i = scale × (row i − Σ multipliers[k] row k), low ≤ k < high."""
    # Five sums at once keep the multipliers busy.
    for j in range(first, rows.shape[1], 5 * WIDTH):
        last = rows.shape[1] - WIDTH
        j1, j2 = min(j + WIDTH, last), min(j + 2 * WIDTH, last)
        j3, j4 = min(j + 3 * WIDTH, last), min(j + 4 * WIDTH, last)
        a, b, c = load(rows, (i, j)), load(rows, (i, j1)), load(rows, (i, j2))
        d, e = load(rows, (i, j3)), load(rows, (i, j4))
        for k in range(low, high):
            multiplier = multipliers[np.uintp(k)]
            a -= multiplier * load(rows, (k, j))
            b -= multiplier * load(rows, (k, j1))
            c -= multiplier * load(rows, (k, j2))
            d -= multiplier * load(rows, (k, j3))
            e -= multiplier * load(rows, (k, j4))
        store(rows, (i, j), a * scale)
        store(rows, (i, j1), b * scale)
        store(rows, (i, j2), c * scale)
        store(rows, (i, j3), d * scale)
        store(rows, (i, j4), e * scale)


@leaf
def factor(system: Array) -> bool:
    """Cholesky in place: [A | B] becomes [U | U⁻ᵀB] with A = UᵀU. False if A is not positive.

    What is left below U's diagonal has no meaning.
    """
    for i in range(len(system)):
        first = i - i % WIDTH
        _eliminate(system, i, first, system[:, i], 0, i, 1.0)
        if not system[i, i] > 0:
            return False
        scale = 1 / np.sqrt(system[i, i])
        for j in range(first, system.shape[1], WIDTH):
            store(system, (i, j), load(system, (i, j)) * scale)
    return True


@inner
def _back_substitute(system: Array) -> None:
    size = len(system)
    for i in range(size - 1, -1, -1):
        _eliminate(system, i, padded(size), system[i], i + 1, size, 1 / system[i, i])


@kernel
def back_substitute(system: Array) -> Array:
    """Return A⁻¹B, padded, from a system that `factor` has worked on."""
    _back_substitute(system)
    offset = padded(len(system))
    solution = empty(len(system), system.shape[1] - offset)
    for i in range(len(system)):
        for j in range(0, solution.shape[1], WIDTH):
            store(solution, (i, j), load(system, (i, offset + j)))
    return solution


@inner
def _combine(out: Array, identity: float, a: float, x: Array, b: float, y: Array) -> None:
    """out = identity × I + a x + b y, on padded square matrices."""
    for i in range(len(out)):
        for j in range(0, out.shape[1], WIDTH):
            store(out, (i, j), a * load(x, (i, j)) + b * load(y, (i, j)))
    for i in range(len(out)):
        out[i, i] += identity


@kernel
def inverse_root(gram: Array, bound: float) -> Array:
    """(I + G)^(−1/2) for a padded symmetric G with eigenvalues in [0, bound].

    A third-order Newton–Schulz iteration: with M = (I + G)Z² → I, Z ← Z(15 − 10M + 3M²)/8.
    The same iteration on the ends of the spectrum says when it has converged.
    """
    size, width = gram.shape
    work = empty(4 * size, width)
    product, step = work[:size], work[size : 2 * size]
    estimate, spare = work[2 * size : 3 * size], work[3 * size :]
    scale = 2 / (2 + bound)
    low, high = scale, 2 - scale
    _combine(product, scale, scale, gram, 0.0, gram)
    first = True
    while True:
        multiply(product, product, spare)
        _combine(step, 15 / 8, -10 / 8, product, 3 / 8, spare)
        if first:
            _combine(estimate, 0.0, np.sqrt(scale), step, 0.0, step)
        else:
            multiply(estimate, step, spare)
            estimate, spare = spare, estimate
        low *= ((15 - 10 * low + 3 * low * low) / 8) ** 2
        high *= ((15 - 10 * high + 3 * high * high) / 8) ** 2
        if not high - low > 1e-13:
            return estimate
        multiply(product, step, spare)
        multiply(spare, step, product)
        # Centre the spectrum on 1 again, which is where the iteration is fastest.
        centre = 2 / (low + high)
        if high - low > 0.5:
            _combine(product, 0.0, centre, product, 0.0, product)
            _combine(estimate, 0.0, np.sqrt(centre), estimate, 0.0, estimate)
            low, high = low * centre, high * centre
        first = False
