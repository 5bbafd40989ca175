"""Who does the tasks of an analysis: this process's threads, or the workers of a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.numerics.threads import using_threads

Share = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Calls work(item) for each item, shows the progress under a title, and returns the outcomes."""
_SECONDS_TO_CONNECT = 10


@contextmanager
def sharing(workers: int | None, scheduler: str | None) -> Iterator[Share]:
    with using_threads(1):
        if scheduler:
            with connected(scheduler) as client:
                yield partial(_on_cluster, client)
        else:
            yield partial(_on_threads, workers or _usable_cores())


def _usable_cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _collected(title: str, futures: Sequence[Any]) -> list[Any]:
    """Wait in order, so that the same fault is reported however the work was shared."""
    outcomes: list[Any] = []
    for future in futures:
        progress.update(title, len(outcomes), len(futures))
        outcomes.append(future.result())
    progress.update(title, len(futures), len(futures))
    return outcomes


def _on_threads(
    count: int, title: str, work: Callable[[Any], Any], items: Sequence[Any]
) -> list[Any]:
    pool = ThreadPoolExecutor(count)
    try:
        return _collected(title, [pool.submit(work, item) for item in items])
    finally:
        pool.shutdown(cancel_futures=True)


def connected(scheduler: str) -> Any:
    """Return a Dask client. A scheduler is an address, or the file that `dask scheduler` wrote."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler needs the extra: pip install "enkfrun[dask]"') from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Give the address that it printed, as in "
            "scheduler=tcp://HOST:8786, or leave the key out to work on this machine."
        ) from None
    if not client.nthreads():
        progress.notice(f"The scheduler at {scheduler} has no workers yet. Waiting for them.")
    return client


def _on_cluster(
    client: Any, title: str, work: Callable[[Any], Any], items: Sequence[Any]
) -> list[Any]:
    """Dask runs a lost worker's tasks again, so each must be safe to repeat."""
    from distributed import KilledWorker

    with warnings.catch_warnings():
        # Scattered data would be lost with its worker. As a task, the scheduler keeps it.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(partial(_itself, work), pure=False)
    futures = client.map(_call, items, work=shared, pure=False)
    try:
        return _collected(title, futures)
    except KilledWorker:
        raise RunError(
            "Dask's workers died several times on one task. Give them more memory, or lower tile."
        ) from None
    finally:
        client.cancel([*futures, shared])


def _itself(work: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return work


def _call(item: Any, work: Callable[[Any], Any]) -> Any:
    with using_threads(1):
        return work(item)
