"""departures.parquet: a row for each observation, with the estimates that it met."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.network import Record
from enkfrun.interfaces.observations import Batch, Moment
from enkfrun.scores.impact import Impacts
from enkfrun.scores.observation_rows import ObservationRows
from enkfrun.scores.watcher import Watcher

_MOST_BY_DEFAULT = 2_000_000
"""Observations in a run's files, counting the busiest time's for each time."""


def saves_departures(experiment: Experiment) -> bool:
    save, sources = experiment.settings.save, [each.source for each in experiment.networks]
    if save.departures is not None or save.impact:
        return bool(save.departures or save.impact)
    timeline, has_file = experiment.timeline, any(isinstance(s, Record) for s in sources)
    is_only_scored = any(
        each.extras.withhold or not each.extras.use for each in experiment.networks
    )
    return (
        has_file or is_only_scored
    ) and timeline.most_at_once * timeline.observed_cycles <= _MOST_BY_DEFAULT


def predictions(estimate: Estimate, moment: Moment) -> list[Estimate]:
    """Return the estimate of each batch's observations."""
    return [
        estimate.of(each.observations.sites.observe(estimate.states)) for each in moment.batches
    ]


@dataclass(eq=False)
class _Cycle:
    moment: Moment
    forecasts: list[Estimate]
    analyses: list[Estimate] | None = None
    awaits_fit: bool = False
    impacts: Array | None = None
    """Those of the observations that were used, in their order."""


class Departures(Watcher):
    """A cycle's rows wait for a window's fit, or for the lead of save.impact."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self._lead, plan = experiment.settings.save.impact, experiment.filter.window_plan
        self._fits_later = bool(plan.reruns and plan.times > 1)
        self._rows = ObservationRows(self, "departures", ("forecast", "analysis"))
        self._impacts = Impacts(experiment) if self._lead else None
        self.sees_gaps, self.sees_stretches = bool(self._lead), not self._lead
        self._waiting = deque[_Cycle]()

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if self._impacts:
            self._impacts.forecast(moment, estimate)
        if not moment.is_gap:
            self._waiting.append(_Cycle(moment, predictions(estimate, moment)))

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        now, window = self._waiting[-1], self.experiment.filter.setup.window
        now.awaits_fit = self._fits_later
        # An observation that waits for a later analysis has none at its own time.
        if window.is_due or not window.waiting:
            now.analyses = predictions(estimate, moment)
        if self._impacts and (impacts := self._impacts.analysis(moment, estimate)) is not None:
            self._waiting[0].impacts = impacts
        self._write(self._lead)

    def smoothed(self, moment: Moment, estimate: Estimate) -> None:
        if self._waiting and (first := self._waiting[0]).moment is moment and first.awaits_fit:
            first.analyses, first.awaits_fit = predictions(estimate, moment), False
            self._write(0)

    def stretch(self, moments: Moment, batch: Batch, predicted: Array) -> None:
        self._rows.add(moments, batch, list(map(Estimate, predicted)))

    def _write(self, left_waiting: int) -> None:
        while len(self._waiting) > left_waiting and not self._waiting[0].awaits_fit:
            done = self._waiting.popleft()
            moment, impacts = done.moment, done.impacts
            for number, batch in enumerate(moment.batches):
                more: dict[str, Any] = {}
                if self._lead:
                    more["impact"], impacts = _own_impacts(batch, impacts)
                stages = done.forecasts[number], done.analyses and done.analyses[number]
                self._rows.add(moment, batch, stages, **more)  # type: ignore[arg-type]

    def end(self) -> None:
        for each in self._waiting:
            each.awaits_fit = False
        self._write(0)
        self._rows.write()
        self._rows.write_outside({"impact": np.nan} if self._lead else {})


def _own_impacts(batch: Batch, impacts: Array | None) -> tuple[Array, Array | None]:
    """Return a value for each of the batch's rows, and the impacts that are left for the next."""
    own = np.full(len(batch.observations.values), np.nan)
    if impacts is None or not batch.is_used:
        return own, impacts
    rows = np.arange(len(own)) if batch.is_rejected is None else np.flatnonzero(~batch.is_rejected)
    own[rows] = impacts[: len(rows)]
    return own, impacts[len(rows) :]
