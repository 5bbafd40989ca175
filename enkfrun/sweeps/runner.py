"""Run one cell into its folder. A single run and every cell of a sweep come through here."""

import dataclasses
import gc
import hashlib
import math
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from enkfrun.config.cell import Cell
from enkfrun.cycle import cycle
from enkfrun.experiment.checkpoint import Checkpoints, Unusable
from enkfrun.experiment.divergence import Diverged, Limits, final_verdict, limits_of
from enkfrun.experiment.nature import sharing_truths
from enkfrun.experiment.run_state import RunState
from enkfrun.inputs.code import explain
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.numerics.threads import using_threads
from enkfrun.results.folders import SWEEP_MARKER, checkpoint_of, checkpoints_in, discard
from enkfrun.results.format import Damaged, DiskError
from enkfrun.results.stored import read_intact_run
from enkfrun.results.writer import RunWriter
from enkfrun.scores.choice import watchers_of
from enkfrun.scores.series import Scorer
from enkfrun.scores.summary import Averages
from enkfrun.scores.watcher import Sink, Watcher
from enkfrun.stretch import stretches

_LARGE_STATE = 1000


def run_cell(cell: Cell, folder: Path, threads: int) -> None:
    """The caller holds the folder's lock. An exception in the run becomes a `failed` summary."""
    started, checkpoint = time.perf_counter(), checkpoint_of(folder, cell.key)
    for other in set(checkpoints_in(folder)) - {checkpoint}:
        progress.warn(f"An unfinished run of another config has its checkpoint in {other.parent}.")
    shared = folder.parent / ".shared" if (folder.parent / SWEEP_MARKER).exists() else None
    try:
        with using_threads(threads), sharing_truths(shared), np.errstate(all="ignore"):
            try:
                _run_to_the_end(cell, folder)
            except Unusable as reason:
                progress.warn(f"Starting over, and not from the checkpoint: {reason}.")
                discard(checkpoint)
                _run_to_the_end(cell, folder)
        discard(checkpoint)
    except DiskError:
        raise
    except (Exception, SystemExit) as error:
        message = str(error) if isinstance(error, InputError | RunError) else explain(error)
        record_failure(cell, folder, message, time.perf_counter() - started)


def record_failure(cell: Cell, folder: Path, message: str, seconds: float = math.nan) -> None:
    try:
        # A finished run that failed only when asked to save more keeps what it had.
        if read_intact_run(folder).row["status"] != "failed":
            raise RunError(f"Running {folder} again failed; its earlier result is kept. {message}")
    except Damaged:
        pass
    scores = dict.fromkeys(("rmse", "rmse_stderr", "spread", "rms_ratio"), math.nan)
    outcome = {
        "status": "failed",
        "message": message,
        "seconds": seconds,
        "divergence.mean": math.nan,
    }
    RunWriter(cell, folder).write_summary(scores | outcome, [])


def _run_to_the_end(cell: Cell, folder: Path) -> None:
    writer, file = RunWriter(cell, folder), checkpoint_of(folder, cell.key)
    identity = [cell.key, cell.config["save"], sorted(cell.inputs.values())]
    checkpoints = Checkpoints(file, identity, cell.settings.checkpoint_seconds, writer)
    writer.finish(_run_realizations(cell, writer, checkpoints) | checkpoints.seconds_spent())


@dataclass
class _Tally:
    """What a run carries from one realization to the next."""

    limits: Limits
    watchers: list[Watcher]
    averages: Averages = field(default_factory=Averages)
    counts: Counter[str] = field(default_factory=Counter)
    notices: set[str] = field(default_factory=set)
    truth_digest: str = ""

    def add_truth(self, last: Array, mean: Array, variance: Array) -> None:
        """A difference along the way shows in the last state or, if it dies out, in the moments."""
        so_far = self.truth_digest.encode() + np.stack([last, mean, variance]).tobytes()
        self.truth_digest = hashlib.sha256(so_far).hexdigest()[:16]


def _run_realizations(cell: Cell, writer: RunWriter, checkpoints: Checkpoints) -> dict[str, Any]:
    settings, first = cell.settings, checkpoints.first_realization
    for realization in range(first, settings.realizations):
        experiment = cell.build(realization)
        if realization > first and experiment.model.size > _LARGE_STATE:
            # The last experiment refers to itself, so its tapers would wait for the collector.
            gc.collect()
        run = RunState.begin(experiment)
        if realization == first:
            sink = Sink(writer.append, writer.convert)
            tally = _Tally(limits_of(experiment), watchers_of(experiment, sink))
            writer.describe(
                appearance=dataclasses.asdict(experiment.appearance()),
                revisions=cell.revisions,
                truth_key=cell.truth_key(experiment),
            )
        series, verdict, limit = _run_realization(run, tally, checkpoints)
        writer.append(
            "series", {name: each[:: settings.save.every] for name, each in series.items()}
        )
        for name, columns in experiment.filter.learned_tables().items():
            writer.append(name, columns)
        if verdict:
            verdict += f" in realization {realization}" * (settings.realizations > 1)
            break
    has_truth = experiment.timeline.has_truth
    summary: dict[str, Any] = tally.averages.summary(has_truth) | tally.counts
    for watcher in tally.watchers:
        summary |= watcher.finish()
    progress.update("Cycling", 1, 1)
    return summary | {
        "divergence.mean": limit if math.isfinite(limit) else math.nan,
        "status": "diverged" if verdict else "ok",
        "message": "; ".join(filter(None, (verdict, *sorted(tally.notices)))),
        "truth_digest": tally.truth_digest if has_truth and not verdict else None,
    }


def _run_realization(
    run: RunState, tally: _Tally, checkpoints: Checkpoints
) -> tuple[dict[str, Array], str, float]:
    """Return its series, why it diverged if it did, and the limit on its mean RMSE."""
    scorer = Scorer(run.experiment, run.estimate, tally.limits, tally.watchers)
    verdict, limit, feed = "", tally.limits.mean, run.feed
    try:
        cycle(run, checkpoints.moments(run, stretches(run, scorer), scorer, tally), scorer)
    except Diverged as reason:
        verdict = str(reason)
    for watcher in tally.watchers:
        watcher.end()
    series = scorer.series()
    if feed.nature and not verdict:
        tally.add_truth(feed.truths[-1, : run.dynamics.size], *feed.truth_moments())
        verdict, limit = final_verdict(run, series, tally.limits, scorer.health.initial_variance)
    tally.averages.add(series)
    tally.counts.update(run.counts())
    tally.notices |= run.notices | scorer.health.notices()
    if verdict and feed.nature and feed.nature.is_blowing_up():
        key = "truth.dt" if run.experiment.truth_differs else "model.dt"
        stopped = len(series["cycle"]) - 1
        verdict = f"the truth blew up, and the run stopped at cycle {stopped}. Try a smaller {key}"
    return series, verdict, limit
