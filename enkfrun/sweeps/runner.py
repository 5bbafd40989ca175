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
from enkfrun.experiment.divergence import Diverged, Limits, limit_from_truth, limits_of
from enkfrun.experiment.setup import Setup
from enkfrun.experiment.start import initial_ensemble
from enkfrun.experiment.twin import Twin, feed_of
from enkfrun.inputs.code import explain
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.network import Record
from enkfrun.numerics.threads import using_threads
from enkfrun.results.folders import checkpoint_of, checkpoints_in, discard
from enkfrun.results.format import Damaged, DiskError
from enkfrun.results.stored import read_intact_run
from enkfrun.results.writer import RunWriter
from enkfrun.scores.choice import watchers_of
from enkfrun.scores.series import Scorer
from enkfrun.scores.summary import Averages
from enkfrun.scores.watcher import Watcher

_LARGE_STATE = 1000


def run_cell(cell: Cell, folder: Path, threads: int) -> None:
    """The caller holds the folder's lock. An exception in the run becomes a `failed` summary."""
    started, checkpoint = time.perf_counter(), checkpoint_of(folder, cell.key)
    for other in set(checkpoints_in(folder)) - {checkpoint}:
        progress.warn(f"An unfinished run of another config has its checkpoint in {other.parent}.")
    try:
        with using_threads(threads), np.errstate(all="ignore"):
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

    def add(self, setup: Setup, series: dict[str, Array]) -> None:
        self.averages.add(series)
        self.counts.update(_counts(setup))
        self.notices |= setup.notices

    def add_truth(self, last: Array, mean: Array, variance: Array) -> None:
        """A difference along the way shows in the last state or, if it dies out, in the moments."""
        so_far = self.truth_digest.encode() + np.stack([last, mean, variance]).tobytes()
        self.truth_digest = hashlib.sha256(so_far).hexdigest()[:16]


def _run_realizations(cell: Cell, writer: RunWriter, checkpoints: Checkpoints) -> dict[str, Any]:
    settings, sink, first = cell.settings, writer.append, checkpoints.first_realization
    for realization in range(first, settings.realizations):
        setup = cell.build(realization)
        if realization > first and setup.model.size > _LARGE_STATE:
            # The last set-up refers to itself, so its tapers would wait for the collector.
            gc.collect()
        setup.start()
        ensemble = initial_ensemble(setup)
        if realization == first:
            tally = _Tally(limits_of(setup), watchers_of(setup, sink))
            writer.describe(
                appearance=dataclasses.asdict(setup.appearance()),
                revisions=cell.revisions,
                truth_key=cell.truth_key(setup),
            )
        series, verdict, limit = _run_realization(setup, ensemble, tally, checkpoints)
        tally.add(setup, series)
        sink("series", {name: column[:: settings.save.every] for name, column in series.items()})
        for name, columns in setup.filter.tables().items():
            sink(name, columns)
        if verdict:
            verdict += f" in realization {realization}" * (settings.realizations > 1)
            break
    summary: dict[str, Any] = tally.averages.summary() | tally.counts
    for watcher in tally.watchers:
        watcher.finish()
        summary |= watcher.summary()
    progress.update("Cycling", 1, 1)
    return summary | {
        "divergence.mean": limit if math.isfinite(limit) else math.nan,
        "status": "diverged" if verdict else "ok",
        "message": "; ".join(filter(None, (verdict, *sorted(tally.notices)))),
        "truth_digest": tally.truth_digest if setup.timeline.has_truth and not verdict else None,
    }


def _run_realization(
    setup: Setup, ensemble: States, tally: _Tally, checkpoints: Checkpoints
) -> tuple[dict[str, Array], str, float]:
    """Its series, why it diverged if it did, and the limit that its mean RMSE was held to."""
    limits, watchers = tally.limits, tally.watchers
    for watcher in watchers:
        watcher.begin(setup, ensemble)
    scorer, feed, verdict, limit = Scorer(setup, limits, watchers), feed_of(setup), "", limits.mean
    scorer.health.begin(ensemble)
    try:
        cycle(setup, ensemble, checkpoints.moments(setup, feed, ensemble, scorer, tally), scorer)
    except Diverged as reason:
        verdict = str(reason)
    for watcher in watchers:
        watcher.end()
    scorer.health.finish()
    series = scorer.series()
    if isinstance(feed, Twin) and not verdict:
        tally.add_truth(setup.window.now.truth, *feed.truth_moments())
    if limits.awaits_truth and isinstance(feed, Twin) and not verdict:
        limit = limit_from_truth(setup, feed, scorer.health.initial_variance)
        if series["rmse"][series["scored"]].sum() > limit * series["scored"].sum():
            verdict = f"the mean RMSE is above {limit:.3g}"
    return series, verdict, limit


def _counts(setup: Setup) -> dict[str, int]:
    counts = setup.observations.counts() if isinstance(setup.observations, Record) else {}
    if setup.observations.gross_error:
        counts["observations_rejected"] = setup.screening.rejected
    if setup.system.bounds:
        counts["bounds_acted"] = setup.system.bounds_acted
    return counts
