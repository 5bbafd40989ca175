"""Runge–Kutta for dx_i/dt = (x_{i+1} − x_{i−2}) x_{i−1} + factor_i (F − x_i) on a ring."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import WIDTH, Lanes, load, load_part, store, store_part
from enkfrun.numerics.matrix import empty, padded

# Each of the four stages reads two points to the left and one to the right.
_LEFT, _RIGHT = 8, 4

NO_HISTORY = np.empty((0, 0))


@inner
def _unroll(ring: Array, member: int, line: Array, row: int, at: int) -> None:
    """Copy a member to line[row, at:], with enough of its neighbours round the ring for a step."""
    size = ring.shape[1]
    for i in range(0, size, WIDTH):
        store(line, (row, at + _LEFT + i), load_part(ring, (member, i), size - i))
    for i in range(_LEFT - 1, -1, -1):
        line[row, at + i] = line[row, at + i + size]
    for i in range(_LEFT + size, _LEFT + size + _RIGHT):
        line[row, at + i] = line[row, at + i - size]


@inner
def _slope(work: Array, row: int, i: int, forcing: float, factors: Array | None) -> Lanes:
    physics = forcing - load(work, (row, i))
    if factors is not None:
        physics *= load(work, (4, i))
    return (load(work, (row, i + 1)) - load(work, (row, i - 2))) * load(
        work, (row, i - 1)
    ) + physics


@kernel
def integrate_ring(
    states: States, steps: int, dt: float, forcing: float, factors: Array | None, history: States
) -> None:
    """Classical Runge–Kutta on members laid end to end, as many at a time as stay in cache.

    With a `history`, a single state takes `steps` steps for each row, and is recorded there.
    """
    members, size = states.shape
    span = padded(_LEFT + size + _RIGHT)
    group = min(members, max(1, 300 // span))
    # Rows: the state, the weighted sum of slopes, two stages, the factors.
    work = empty(5, group * span + 2 * WIDTH)
    work[:] = 0
    for first in range(0, members, group):
        count = min(group, members - first)
        end = WIDTH + count * span
        for step in range(steps * max(len(history), 1)):
            for member in range(count):
                _unroll(states, first + member, work, 0, WIDTH + member * span)
                if factors is not None:
                    _unroll(factors[step], first + member, work, 4, WIDTH + member * span)
            for i in range(WIDTH, end, WIDTH):
                slope = _slope(work, 0, i, forcing, factors)
                store(work, (1, i), slope)
                store(work, (2, i), load(work, (0, i)) + dt / 2 * slope)
            for stage, following, reach in ((2, 3, dt / 2), (3, 2, dt)):
                for i in range(WIDTH, end, WIDTH):
                    slope = _slope(work, stage, i, forcing, factors)
                    store(work, (1, i), load(work, (1, i)) + 2.0 * slope)
                    store(work, (following, i), load(work, (0, i)) + reach * slope)
            for member in range(count):
                for j in range(0, size, WIDTH):
                    i = WIDTH + member * span + _LEFT + j
                    slopes = load(work, (1, i)) + _slope(work, 2, i, forcing, factors)
                    result = load(work, (0, i)) + dt / 6 * slopes
                    store_part(states, (first + member, j), result, size - j)
                    if len(history):
                        store_part(history, (step // steps, j), result, size - j)
