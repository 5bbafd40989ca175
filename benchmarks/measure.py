"""Stopwatches."""

import shlex
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import enkfrun
from enkfrun.config.plan import make_plan
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces import progress
from enkfrun.numerics.ensemble import as_states
from enkfrun.sweeps.execute import execute

Rows = Iterator[dict[str, object]]


def run(line: str) -> pd.Series:
    """A run on one thread. `cycle` includes its truth, scores and files."""
    row = enkfrun.run(*shlex.split(line), "workers=1").summary.iloc[0]
    row["cycle"] = row["seconds"] / row["cycles_run"]
    return row


class _Stopwatch(progress.Listener):
    def __init__(self) -> None:
        self.laps: list[tuple[float, float]] = []

    def update(self, task: str, done: float, total: float) -> None:
        if task == "Cycling" and done < total:
            self.laps.append((done, time.perf_counter()))


def cycle_seconds(line: str) -> float:
    """A cycle on one thread, with its truth and scores, once the run has begun."""
    plan, watch = make_plan([*shlex.split(line), "workers=1"]), _Stopwatch()
    with tempfile.TemporaryDirectory() as folder, progress.listening(watch):
        execute(plan, Path(folder))
    (first, began), (last, ended) = watch.laps[1], watch.laps[-1]
    return (ended - began) / (last - first)


def interleaved(*measures: Callable[[], float], rounds: int = 5) -> list[float]:
    """Each measure's median. They take turns, so that a slow spell of the machine hits all."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def timer(work: Callable[[], object]) -> Callable[[], float]:
    """A measure of the seconds that one call takes, once warm."""
    work()
    count = max(1, int(0.1 / timeit.timeit(work, number=1)))
    return lambda: timeit.timeit(work, number=count) / count


def command(line: str) -> tuple[float, float]:
    """The seconds of a whole command, and the peak resident MB of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        arguments = [sys.executable, "-m", "enkfrun", *shlex.split(line)]
        process = psutil.Popen(
            arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(p.memory_info().rss for p in (process, *process.children())))
            time.sleep(0.05)
        if process.returncode:
            raise RuntimeError(f"enkfrun {line} exited with {process.returncode}")
        return time.perf_counter() - started, peak / 1e6


class Stages:
    """One cycle's forecast and analysis, each repeatable on the same ensemble."""

    def __init__(self, line: str) -> None:
        self.setup = make_plan(shlex.split(line)).cells[0].build()
        run = RunState.begin(self.setup)
        self.prior = run.estimate.states
        self.moments = [moment for moment, _ in zip(run.moments(), range(8), strict=False)]

    def forecast(self) -> None:
        self.setup.model.advance(as_states(self.prior), self.setup.timeline.usual_steps)

    def analysis(self) -> None:
        """Moving observations bring new sites each time, so building their tapers counts."""
        self.moments.append(self.moments.pop(0))
        ensemble, observations = as_states(self.prior), self.moments[0].observations
        self.setup.filter.analyse(ensemble, observations.sites.observe(ensemble), observations)
