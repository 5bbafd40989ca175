"""Threads for a single large run.

Work is split only where the pieces are independent (members, or tiles of variables), so the number
of threads changes no bit. BLAS stays on one thread for the same reason.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

_pool: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("pool", default=None)
_BLAS = ThreadpoolController()


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    with _BLAS.limit(limits=1), ThreadPoolExecutor(count) as executor:
        token = _pool.set((executor, count) if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def in_parallel(work: Callable[[int, int], object], count: int) -> None:
    """Call work(first, last) on ranges that together cover range(count)."""
    pool = _pool.get()
    if pool is None or count < 2:
        work(0, count)
        return
    executor, threads = pool
    pieces = min(threads, count)
    edges = [count * piece // pieces for piece in range(pieces + 1)]
    list(executor.map(work, edges[:-1], edges[1:]))
