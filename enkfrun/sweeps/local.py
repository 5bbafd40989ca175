"""Warm worker processes on this machine."""

import hashlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path

import psutil
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from enkfrun.inputs.code import is_users
from enkfrun.interfaces import progress
from enkfrun.results.stored import StoredRun
from enkfrun.sweeps.job import Job

_Answer = tuple[StoredRun | None, dict[str, bytes | None]]
"""A job's result; and the digest of each of the user's modules that its worker has imported."""
_KILLED = "its worker process died: killed, out of memory, or crashed"
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_FILES_PER_WORKER, _OTHER_FILES = 10, 32
"""Descriptors in this process. A worker's pipes hold nine, and a few more while it starts."""
_IDLE_SECONDS = 60
_idle: list["_Worker"] = []
"""Starting a worker takes seconds, so the next sweep of a figure or a notebook reuses them."""


def run_locally(jobs: list[Job], worker_count: int) -> list[StoredRun | None]:
    """Return what the jobs stored, in the order in which they ended."""
    waiting = deque(jobs)
    finished: list[StoredRun | None] = []
    workers = [_available() for _ in range(_within_file_limit(min(worker_count, len(jobs))))]
    threads = worker_count // len(workers)
    try:
        while len(finished) < len(jobs):
            for worker in workers:
                if worker.future is None and waiting:
                    worker.begin(waiting.popleft(), threads)
            busy = [worker.future for worker in workers if worker.future]
            wait(busy, timeout=0.2, return_when=FIRST_COMPLETED)
            finished += [run for worker in workers for run in worker.collect()]
            under_way = sum(worker.fraction for worker in workers)
            progress.update("Cells", len(finished) + under_way, len(jobs))
    except BaseException:
        for worker in workers:
            worker.stop()
        raise
    _idle.extend(workers)
    return finished


def _within_file_limit(wanted: int) -> int:
    """How many workers can start. macOS allows 256 open files until a process asks for more."""
    if sys.platform == "win32":
        return wanted
    import resource

    in_use = psutil.Process().num_fds() + _OTHER_FILES
    needed = in_use + _FILES_PER_WORKER * (wanted - len(_idle))
    limit, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY or needed <= limit:
        return wanted
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, most))
        return wanted
    fitting = max(1, len(_idle) + (limit - in_use) // _FILES_PER_WORKER)
    progress.notice(f"The limit of {limit} open files allows {fitting} workers, not {wanted}.")
    return fitting


def _available() -> "_Worker":
    while _idle:
        if (worker := _idle.pop()).is_current():
            return worker
        worker.stop()
    return _Worker()


def _digest(file: str) -> bytes | None:
    """No time will do: an edit may keep the mtime, and on Windows ctime is that of creation."""
    with suppress(OSError):
        return hashlib.sha256(Path(file).read_bytes()).digest()
    return None


class _Worker:
    """A pool of one process, because a death breaks its whole pool: this way it costs one cell."""

    def __init__(self) -> None:
        self.future: Future[_Answer] | None = None
        self.fraction = 0.0
        self._spawn()

    def is_current(self) -> bool:
        """Whether none of the user's modules that it has imported was edited since."""
        return all(_digest(file) == digest for file, digest in self._imported.items())

    def _spawn(self) -> None:
        self._imported: dict[str, bytes | None] = {}
        self._news, sender = multiprocessing.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=_prepare,
            initargs=(os.getpid(), sender),
            env=_ONE_THREAD,
        )

    def begin(self, job: Job, threads: int) -> None:
        self._job = job
        try:
            self.future = self._pool.submit(_run, job, threads, Path.cwd())
        except BrokenProcessPool:
            self.stop()
            self._spawn()
            self.future = self._pool.submit(_run, job, threads, Path.cwd())

    def collect(self) -> list[StoredRun | None]:
        """Pass on the worker's progress. The list has the job's result if it has just ended."""
        while self._news.poll():
            task, done, total = self._news.recv()
            if total is None:
                getattr(progress, done)(task)
            elif task == "Cycling":
                self.fraction = done / total
            else:
                progress.update(task, done, total)
        if self.future is None or not self.future.done():
            return []
        ended, self.future, self.fraction = self.future, None, 0.0
        try:
            run, self._imported = ended.result()
        except BrokenProcessPool:
            self._job.fail(_KILLED)
            return [None]
        return [run]

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=self.future is not None)


class _Relay(progress.Listener):
    def __init__(self, sender: Connection) -> None:
        self._sender, self._last = sender, 0.0
        self._said: set[str] = set()

    def update(self, task: str, done: float, total: float) -> None:
        if done >= total or time.monotonic() - self._last > 0.2:
            self._sender.send((task, done, total))
            self._last = time.monotonic()

    def notice(self, message: str) -> None:
        self._once(message, "notice")

    def warn(self, message: str) -> None:
        self._once(message, "warn")

    def _once(self, message: str, kind: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._sender.send((message, kind, None))

    def waiting(self, reason: str) -> None:
        self._sender.send((reason, "waiting", None))


_relay = progress.Listener()


def _prepare(parent: int, sender: Connection) -> None:
    global _relay
    _relay = _Relay(sender)
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Not by os.getppid, which on Windows goes on naming a dead parent."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _run(job: Job, threads: int, working_folder: Path) -> _Answer:
    # The worker may have started during an earlier sweep, in another folder.
    os.chdir(working_folder)
    with progress.listening(_relay):
        return job.run(threads), _users_modules(len(sys.modules))


_imported: dict[str, bytes | None] = {}


@lru_cache(maxsize=1)
def _users_modules(_count: int) -> dict[str, bytes | None]:
    """Looks again only when the number of modules has changed."""
    for name, module in list(sys.modules.items()):
        # A file that a setting names is read anew by itself.
        if is_users(module) and not name.startswith("user_"):
            _imported.setdefault(str(module.__file__), _digest(str(module.__file__)))
    return _imported
