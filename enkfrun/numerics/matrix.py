"""Dense algebra on small matrices, where a call to BLAS or LAPACK costs more than the work."""

import numpy as np

from enkfrun.annotations import Array
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import WIDTH, fill, load, load_part, store, store_part


@inner
def padded(count: int) -> int:
    """The next multiple of the lane width."""
    return -(-count // WIDTH) * WIDTH


@kernel
def empty(rows: int, columns: int) -> Array:
    """An uninitialized matrix that starts on a cache line, so that loads do not straddle two."""
    memory = np.empty(rows * columns + WIDTH)
    skip = -(np.intp(memory.ctypes.data) // 8) % WIDTH
    return memory[skip : skip + rows * columns].reshape(rows, columns)


@kernel
def multiply(a: Array, b: Array, out: Array) -> None:
    """out (m, n) = a (m, k) @ b (k, n). `a` may be strided; `a` and `b` may have spare columns."""
    rows, columns = out.shape
    depth, last = len(b), rows - 1
    whole = columns - columns % (2 * WIDTH)
    # Four rows by two vectors fill the multipliers. Rows past the end repeat the last one.
    for j in range(0, whole, 2 * WIDTH):
        for i0 in range(0, rows, 4):
            i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
            u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = fill(0.0)
            for k in range(depth):
                u, v = load(b, (k, j)), load(b, (k, j + WIDTH))
                a0, a1, a2, a3 = a[i0, k], a[i1, k], a[i2, k], a[i3, k]
                u0, u1, u2, u3 = u0 + a0 * u, u1 + a1 * u, u2 + a2 * u, u3 + a3 * u
                v0, v1, v2, v3 = v0 + a0 * v, v1 + a1 * v, v2 + a2 * v, v3 + a3 * v
            store(out, (i0, j), u0)
            store(out, (i0, j + WIDTH), v0)
            store(out, (i1, j), u1)
            store(out, (i1, j + WIDTH), v1)
            store(out, (i2, j), u2)
            store(out, (i2, j + WIDTH), v2)
            store(out, (i3, j), u3)
            store(out, (i3, j + WIDTH), v3)
    for j in range(whole, columns, WIDTH):
        left = columns - j
        for i0 in range(0, rows, 4):
            i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
            u0 = u1 = u2 = u3 = fill(0.0)
            for k in range(depth):
                u = load_part(b, (k, j), left)
                a0, a1, a2, a3 = a[i0, k], a[i1, k], a[i2, k], a[i3, k]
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


@kernel
def factor(system: Array) -> bool:
    """Cholesky in place: [A | B] becomes [U | U⁻ᵀB] with A = UᵀU. False if A is not positive.

    What is left below U's diagonal has no meaning.
    """
    size, width = system.shape
    for i in range(size):
        pivot = 1.0
        for j in range(i - i % WIDTH, width, WIDTH):
            even, odd = load(system, (i, j)), fill(0.0)
            for k in range(0, i - 1, 2):
                even -= system[k, i] * load(system, (k, j))
                odd -= system[k + 1, i] * load(system, (k + 1, j))
            if i % 2:
                odd -= system[i - 1, i] * load(system, (i - 1, j))
            if j <= i:
                store(system, (i, j), even + odd)
                if not system[i, i] > 0:
                    return False
                pivot = 1 / np.sqrt(system[i, i])
            store(system, (i, j), (even + odd) * pivot)
    return True


@kernel
def back_substitute(system: Array) -> Array:
    """Return A⁻¹B, padded, from a system that `factor` has worked on."""
    size, width = system.shape
    offset = padded(size)
    solution = empty(size, width - offset)
    for i in range(size - 1, -1, -1):
        scale = 1 / system[i, i]
        for j in range(0, width - offset, WIDTH):
            row = load(system, (i, offset + j))
            for k in range(size - 1, i, -1):
                row -= system[i, k] * load(solution, (k, j))
            store(solution, (i, j), row * scale)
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
