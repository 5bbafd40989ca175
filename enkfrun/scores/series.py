"""The time series of one realization, and the divergence rule that reads it as it grows."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from enkfrun.experiment.divergence import Diverged, Limits
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.nature import BLOWN_UP
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Batch, Moment, Observations
from enkfrun.interfaces.window import Frame
from enkfrun.numerics.scores import SCORES, score_innovations
from enkfrun.numerics.stretch import ScoreSheet
from enkfrun.numerics.weighted import as_two_rows
from enkfrun.scores.errors import FieldScores
from enkfrun.scores.health import Health
from enkfrun.scores.watcher import Watcher

ANALYSIS_COLUMNS = (
    "observations_used",
    "innovation_rms",
    "log_score",
    "innovation_ratio",
    "inflation_applied",
)
_USED, _LOG_SCORE, _RATIO, _INFLATION, _TIME, _FIRST_SCORE = 0, 2, 3, 4, 5, 6
_HEALTH_SAMPLES = 16


class Scorer:
    def __init__(
        self, experiment: Experiment, initial: Estimate, limits: Limits, watchers: Sequence[Watcher]
    ) -> None:
        timeline, plan = experiment.timeline, experiment.filter.window_plan
        self._experiment, self._plan = experiment, plan
        self._limits = limits if plan.keeps_track else Limits()
        self._total, self._observed = timeline.total_cycles, timeline.observed_cycles
        self._fields = FieldScores(experiment.scored_layout)
        self._forecast_at = _FIRST_SCORE + self._fields.count
        self._smoothed_at = self._forecast_at + self._fields.count
        extra_at = self._smoothed_at + self._fields.count * experiment.smooths
        self._watchers = []
        for watcher in watchers:
            watcher.begin(experiment, initial)
            self._watchers.append((watcher, slice(extra_at, extra_at + len(watcher.columns))))
            extra_at += len(watcher.columns)
        self._table, self._rows = np.full((self._total, extra_at), np.nan), 0
        self._table[:, _USED] = 0
        # Once the scored errors add up to this, no later cycle can bring their mean back.
        self._allowance = float(self._limits.mean) * (self._observed - experiment.settings.spinup)
        self._report_every = max(1, 20_000 // (experiment.model.size * experiment.members) * 20)
        self._sample_every = max(1, self._observed // _HEALTH_SAMPLES)
        self.health = Health(experiment, initial.states)

    def forecast(self, moment: Moment, estimate: Estimate) -> None:
        cycle, table = moment.cycle, self._table
        if moment.is_gap:
            for watcher in (watcher for watcher, _ in self._watchers if watcher.sees_gaps):
                watcher.forecast(moment, estimate, np.empty(0))
            return
        self._rows = cycle + 1
        table[cycle, _TIME] = moment.time
        if (
            not self._fields.write(estimate, moment.truth, table, cycle, self._forecast_at)
            < BLOWN_UP
        ):
            raise Diverged(f"the forecast blew up at cycle {cycle}")
        for watcher, columns in self._watchers:
            watcher.forecast(moment, estimate, table[cycle, columns])

    def innovations(self, moment: Moment, estimate: Estimate, predicted: States | None) -> None:
        """Count the observations at their own time, whichever analysis takes them."""
        if not (batches := moment.batches):
            return
        row, used = self._table[moment.cycle], moment.observations
        if used and predicted is not None:
            _compare(predicted, estimate.weights, used, row)
        if len(batches) > 1 or batches[0].observations is not used:
            # Rejected and withheld observations count, so that all runs are scored on the same.
            each = np.empty((len(batches), 4))
            for (_, seen, *_), out in zip(batches, each, strict=True):
                _compare(seen.sites.observe(estimate.states), estimate.weights, seen, out)
            row[_LOG_SCORE] = each[:, _LOG_SCORE].sum()
            if not used:
                row[_RATIO] = np.average(each[:, _RATIO], weights=each[:, _USED])
        if not self._plan.times:
            row[:_LOG_SCORE] = 0, np.nan

    def analysis(self, moment: Moment, estimate: Estimate, inflation: float) -> None:
        if moment.is_gap:
            return
        cycle, table = moment.cycle, self._table
        table[cycle, _INFLATION] = inflation
        error = self._fields.write(estimate, moment.truth, table, cycle, _FIRST_SCORE)
        if not error < BLOWN_UP:
            raise Diverged(f"the analysis blew up at cycle {cycle}")
        for watcher, columns in self._watchers:
            watcher.analysis(moment, estimate, table[cycle, columns])
        if error > self._limits.peak and cycle < self._observed:
            raise Diverged(f"the RMSE passed {self._limits.peak:.3g} at cycle {cycle}")
        if moment.is_scored:
            self._allowance -= error
            if self._allowance < 0:
                raise Diverged(f"the mean RMSE is above {self._limits.mean:.3g}")
        if (self._observed - 1 - cycle) % self._sample_every == 0 and cycle < self._observed:
            self.health.sample(estimate.states, table[: cycle + 1, _INFLATION])
        if cycle % self._report_every == 0:
            done = self._experiment.realization * self._total + cycle
            progress.update("Cycling", done, self._experiment.settings.realizations * self._total)

    def routine_cycles(self, first: int) -> int:
        """Return how many cycles from `first` on need nothing but a `sheet`'s scores."""
        if first >= self._observed or not all(each.sees_stretches for each, _ in self._watchers):
            return 0
        return min((self._observed - 1 - first) % self._sample_every, -first % self._report_every)

    def sheet(self, first: int, observations: int) -> ScoreSheet:
        """`observations` counts those of the whole stretch."""
        predicted = np.empty((2, self._experiment.members, observations * bool(self._watchers)))
        places = self._table[first:], self._forecast_at, _FIRST_SCORE
        limits = BLOWN_UP, float(min(self._limits.peak, BLOWN_UP)), self._allowance
        spinup = self._experiment.settings.spinup - first
        return ScoreSheet(
            *places, self._fields.edges, self._fields.weights, spinup, *limits, predicted
        )

    def close_stretch(
        self, first: int, times: Array, inflation: float, sheet: ScoreSheet, batch: Batch
    ) -> None:
        """Take note of the cycles that compiled code has scored on a `sheet`."""
        self._rows, self._allowance = first + len(times), sheet.allowance
        self._table[first : self._rows, _TIME] = times
        self._table[first : self._rows, _INFLATION] = inflation
        for watcher, _ in self._watchers if len(times) else ():
            count, spinup = len(batch.observations.sites), self._experiment.settings.spinup
            cycles: Any = np.arange(first, self._rows).repeat(count)
            moments = Moment(cycles, cast(Any, times.repeat(count)), math.nan, 0, cycles >= spinup)
            watcher.stretch(moments, batch, sheet.predicted[..., : len(cycles)])

    def smoothed(self, frame: Frame) -> None:
        moment, estimate = frame
        if 0 <= moment.cycle < self._observed and not moment.is_gap:
            self._fields.write(estimate, moment.truth, self._table, moment.cycle, self._smoothed_at)
        for watcher, _ in self._watchers:
            watcher.smoothed(moment, estimate)

    def series(self) -> dict[str, Array]:
        """Return the cycles so far, as columns. NaN stands for a score that does not exist."""
        experiment, table = self._experiment, self._table[: self._rows].T.copy()
        cycles = np.arange(self._rows)
        series = {
            "realization": np.full(self._rows, experiment.realization),
            "cycle": cycles,
            "time": table[_TIME],
            "scored": (cycles >= experiment.settings.spinup) & (cycles < self._observed),
        }
        if (dates := experiment.timeline.clock.dates(table[_TIME])) is not None:
            series["date"] = dates
        fields, by_field = list(experiment.scored_layout.fields), dict[str, Array]()
        stages = [("", _FIRST_SCORE, SCORES), ("forecast_", self._forecast_at, SCORES)]
        stages += [("smoothed_", self._smoothed_at, SCORES[:2])] * experiment.smooths  # type: ignore[list-item]
        for stage, at, names in stages:
            for number, name in enumerate(names):
                columns = table[at + number :: len(SCORES)][: len(fields)]
                if not self._exists(name):
                    columns[:] = np.nan
                series[stage + name] = columns[0]
                if len(fields) > 1:
                    by_field |= {f"{stage}{name}_{f}": columns[n] for n, f in enumerate(fields)}
        if not self._plan.keeps_track:
            table[_LOG_SCORE:_INFLATION] = np.nan
        series.update(zip(ANALYSIS_COLUMNS, table, strict=False))
        series["observations_used"] = series["observations_used"].astype(np.int64)
        for watcher, place in self._watchers:
            series.update(zip(watcher.columns, table[place], strict=True))
        return series | by_field

    def _exists(self, name: str) -> bool:
        if name == "spread":
            return self._experiment.members > 1
        if name == "rms_ratio" and not self._experiment.filter.estimate_kind.has_members:
            return False
        return self._experiment.timeline.has_truth


def _compare(predicted: States, weights: Array | None, seen: Observations, out: Array) -> None:
    rows = predicted if weights is None else as_two_rows(predicted, weights)
    score_innovations(rows, seen.values, seen.variances, out)
