"""The vector type against NumPy, and at the ends of arrays."""

import ctypes
import mmap
import sys

import numpy as np
import pytest
from helpers import normal
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

from enkfrun.numerics import lanes
from enkfrun.numerics.jit import leaf
from enkfrun.numerics.lanes import WIDTH, load, load_part, store, store_part


@leaf
def operations(a, b, table, out):
    x, y = load(a, 0), load(b, 0)
    store(out, (0, 0), x + y)
    store(out, (1, 0), 2 - x)
    store(out, (2, 0), x * 3.5)
    store(out, (3, 0), x / y)
    store(out, (4, 0), lanes.root(lanes.magnitude(x)))
    store(out, (5, 0), lanes.larger(x, y))
    store(out, (6, 0), lanes.smaller(x, 0.25))
    store(out, (7, 0), lanes.reverse(x))
    store(out, (8, 0), lanes.look_up(table, lanes.magnitude(y) * 3))
    store(out, (9, 0), lanes.fill(lanes.lane(x, 5)))
    return lanes.total(y)


@leaf
def copy_part(source, target, start, count, whole):
    part = load_part(source, start, count)
    store(whole, 0, part)
    store_part(target, start, part + 1, count)


@pytest.mark.parametrize("first", [0.5, np.nan, np.inf])
def test_each_operation_is_numpy_s(first):
    (a, b), table, out = normal(2, WIDTH), normal(30, seed=1), np.empty((10, WIDTH))
    a[0] = first
    assert_allclose(operations(a, b, table, out), b.sum())
    expected = [a + b, 2 - a, a * 3.5, a / b, np.sqrt(abs(a))]
    # Where the first argument is NaN, `larger` and `smaller` give the second.
    expected += [np.fmax(a, b), np.fmin(a, 0.25), a[::-1], table[(abs(b) * 3).astype(int)]]
    assert_array_equal(out, [*expected, np.full(WIDTH, a[5])])


@pytest.mark.parametrize("count", range(-1, WIDTH + 3))
def test_a_part_is_its_first_lanes_and_nothing_else(count):
    source, target, whole = normal(3 * WIDTH), np.zeros(3 * WIDTH), np.empty(WIDTH)
    copy_part(source, target, 3, count, whole)
    assert_array_equal(whole, source[3 : 3 + WIDTH] * (np.arange(WIDTH) < count))
    places = np.arange(3 * WIDTH) - 3
    assert_array_equal(target, (source + 1) * ((places >= 0) & (places < min(count, WIDTH))))


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("count", range(WIDTH + 1))
def test_a_part_touches_no_memory_past_the_end_of_its_array(count):
    """The array ends where a page begins that cannot be read, so a slip would crash."""
    both = np.frombuffer(mmap.mmap(-1, 2 * mmap.PAGESIZE))
    array, whole = both[: len(both) // 2], np.empty(WIDTH)
    guard = ctypes.c_void_p(both.ctypes.data + mmap.PAGESIZE)
    assert ctypes.CDLL(None).mprotect(guard, ctypes.c_size_t(mmap.PAGESIZE), 0) == 0
    array[:] = 2
    copy_part(array, array, len(array) - count, count, whole)
    assert (whole.sum(), array.sum()) == (2 * count, 2 * len(array) + count)


@pytest.mark.parametrize("source", [np.ones(32)[::2], np.ones(16, np.float32)])
def test_an_array_that_is_strided_or_not_of_doubles_is_refused(source):
    with pytest.raises(TypingError, match="load_part"):
        copy_part(source, np.ones(16), 0, WIDTH, np.ones(WIDTH))
