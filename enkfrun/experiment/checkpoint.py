"""Saving a run between two cycles, and going on from there to the same bits.

A checkpoint counts only once the cycle after it has run, and it keeps a checksum of that cycle's
outcome. A run that goes on must reach the same checksum, which exposes state that no snapshot sees.
"""

import hashlib
import json
import math
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from enkfrun.experiment.attributes import Origins
from enkfrun.experiment.machine import machine
from enkfrun.experiment.run_state import RunState
from enkfrun.experiment.snapshot import Snapshot, Unsavable, restore
from enkfrun.interfaces import progress
from enkfrun.interfaces.observations import Moment

_USUAL_SECONDS = 60.0
_MOST_SHARE = 0.01
"""Of a run's time. Checkpoints that take longer become rarer."""


class Unusable(Exception):
    """The checkpoint does not lead where the run was going, so the run must start over."""


class Output(Protocol):
    """The rows that a run has written so far."""

    def secure(self) -> Any:
        """Put them on disk, and return JSON that finds them again."""

    def recover(self, secured: Any) -> None: ...


class Checkpoints:
    """Of one run. `identity` is JSON that a checkpoint must share to be of the same run."""

    def __init__(
        self, file: Path, identity: Any, seconds: float | str | None, output: Output
    ) -> None:
        self._file, self._identity, self._seconds, self._output = file, identity, seconds, output
        self._next = file.with_name(f"next-{file.name}")
        self._clock, self._cpu_clock = time.perf_counter(), time.process_time()
        self._longest_realization: float | None = None
        self._plan_next(0)
        self._found = self._find()

    @property
    def first_realization(self) -> int:
        return self._found["realization"] if self._found else 0

    def seconds_spent(self) -> dict[str, float]:
        """With those that led up to the checkpoint."""
        wall, cpu = time.perf_counter() - self._clock, time.process_time() - self._cpu_clock
        return {"seconds": wall, "cpu_seconds": cpu}

    def moments(
        self, run: RunState, run_ahead: Callable[[], None], *scores: Any
    ) -> Iterator[Moment]:
        """Yield what is left of a realization that has just begun. `scores` are saved with it.

        `run_ahead` may do some of the cycles itself.
        """
        began, longest = time.monotonic(), self._longest_realization
        # Many short realizations should not each pay for finding their origins.
        may_save = self._due < math.inf and (longest is None or began + 2 * longest > self._due)
        if may_save or self._found:
            yield from self._saved_moments(run, run_ahead, Origins({"run": run, "scores": scores}))
        while not run.is_over:
            run_ahead()
            yield run.next_moment()
        self._longest_realization = max(longest or 0, time.monotonic() - began)

    def _saved_moments(
        self, run: RunState, run_ahead: Callable[[], None], origins: Origins
    ) -> Iterator[Moment]:
        found, self._found = self._found, None
        if found:
            self._restore(origins, found)
            yield (moment := run.next_moment())
            if found["machine"] != machine():
                run.notices.add(f"the run began on {' with '.join(found['machine'].values())}")
            elif found["outcome"] != _checksum(moment, run):
                raise Unusable(
                    "its next cycle came out differently. Keep all of a component's state in its "
                    "attributes, and draw from the `rng` that it is given"
                )
            progress.notice(f"Going on from the checkpoint at cycle {found['cycle']:,}.")
        while not run.is_over:
            if time.monotonic() < self._due:
                run_ahead()
                yield run.next_moment()
                continue
            place = {"realization": run.experiment.realization, "cycle": run.window.now.cycle + 1}
            header = self._save(origins, place)
            yield (moment := run.next_moment())
            if header:
                self._confirm(header | {"outcome": _checksum(moment, run)})

    def _plan_next(self, cost: float) -> None:
        if isinstance(seconds := self._seconds, str):
            seconds = max(_USUAL_SECONDS, cost / _MOST_SHARE)
        self._due = math.inf if seconds is None else time.monotonic() + seconds

    def _save(self, origins: Origins, place: dict[str, int]) -> dict[str, Any] | None:
        began, header = time.monotonic(), None
        try:
            snapshot = Snapshot(origins)
        except (Unsavable, RecursionError) as error:
            what = f"{error.attribute} ({error})" if isinstance(error, Unsavable) else "its state"
            progress.warn(
                f"This run has no checkpoints, because {what} cannot be saved. "
                "Arrays, numbers, text, random generators and containers of them can."
            )
            self._due = math.inf
            return None
        with self._sparing_the_last():
            self._file.parent.mkdir(exist_ok=True)
            output = self._output.secure()
            with zipfile.ZipFile(self._next, "w") as archive:
                archive.writestr("objects.json", json.dumps([snapshot.roots, snapshot.nodes]))
                with archive.open("arrays.bin", "w", force_zip64=True) as file:
                    for array in snapshot.arrays:
                        file.write(array.reshape(-1).view(np.uint8).data)
            _sync(self._next)
            header = place | {"run": self._run(), "machine": machine(), "output": output}
        self._plan_next(time.monotonic() - began)
        return header

    def _confirm(self, header: dict[str, Any]) -> None:
        with self._sparing_the_last():
            with zipfile.ZipFile(self._next, "a") as archive:
                archive.writestr("header.json", json.dumps(header | self.seconds_spent()))
            _sync(self._next)
            self._next.replace(self._file)

    @contextmanager
    def _sparing_the_last(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._next.unlink(missing_ok=True)
            cause = os.strerror(error.errno) if error.errno else error
            progress.warn(f"Cannot write a checkpoint: {cause}. Any earlier one is kept.")

    def _run(self) -> Any:
        return [self._identity, _package_digest()]

    def _find(self) -> dict[str, Any] | None:
        if not self._file.exists():
            return None
        with _as_unusable(), zipfile.ZipFile(self._file) as archive:
            header = json.loads(archive.read("header.json"))
            is_same = header["run"] == self._run()
        if not is_same:
            raise Unusable("it was made with other save.* keys or other code")
        return header

    def _restore(self, origins: Origins, header: dict[str, Any]) -> None:
        with _as_unusable(), zipfile.ZipFile(self._file) as archive:
            roots, nodes = json.loads(archive.read("objects.json"))
            restore(origins, roots, nodes, archive.read("arrays.bin"))
            self._output.recover(header["output"])
        self._clock -= header["seconds"]
        self._cpu_clock -= header["cpu_seconds"]
        self._plan_next(0)


@contextmanager
def _as_unusable() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise Unusable(f"it cannot be read ({type(error).__name__}: {error})") from error


def _checksum(moment: Moment, run: RunState) -> int:
    truth = b"" if moment.truth is None else moment.truth.tobytes()
    return zlib.crc32(run.estimate.states.tobytes() + truth)


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@cache
def _package_digest() -> str:
    """A snapshot mirrors private attributes, which any change to the code may rearrange."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
