"""Forecast verification: launch a forecast from every scored analysis, and score it by lead."""

from collections import deque
from typing import NamedTuple

import numpy as np

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate, Moments
from enkfrun.interfaces.observations import Moment
from enkfrun.numerics.ensemble import as_states
from enkfrun.scores.departures import predictions, saves_departures
from enkfrun.scores.errors import FieldScores
from enkfrun.scores.observation_rows import ObservationRows
from enkfrun.scores.watcher import Sink, Watcher


class _Forecast(NamedTuple):
    launched: float
    estimate: Estimate


class Forecasts(Watcher):
    """Against a truth the scores are means over time, as in the series. Against observations they
    are pooled: `rmse` is the root of the mean square over all the observations.

    Forecasts have their own noise and no model error, so they change no number of the run.
    """

    sees_gaps = True

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self._sums: dict[int, Array] = {}
        """For each lead: the forecasts, their lead time, the weight, and the three scores."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self._fields, self._running = FieldScores(experiment.scored_layout), deque[_Forecast]()
        parameters, rng = experiment.dynamics.parameters, experiment.stream("forecasts")
        self._dynamics = ModelDynamics(experiment.model_part, parameters, rng, estimate.has_members)
        self._rows = None
        if saves_departures(experiment):
            self._rows = ObservationRows(self, "forecast_departures", ("forecast",))

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if not self._running or not (moment.is_scored or moment.is_gap):
            return
        if len(self._running) > self.experiment.settings.save.forecasts:
            self._running.pop()
        advance = self._dynamics.with_noise(self._dynamics.run)
        # A user's model may draw from its own stream, which belongs to the run.
        model = self.experiment.model
        of_the_run, model.rng = model.rng, self._dynamics.rng
        for _, running in self._running:
            if isinstance(running, Moments):
                self.experiment.filter.advance_estimate(running, moment, advance, ())
            else:
                advance(running.states, moment.steps, moment.previous_time)
        model.rng = of_the_run

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if not moment.is_scored:
            return
        self._running.appendleft(_Forecast(moment.time, estimate.of(as_states(estimate.states))))
        for lead, (launched, running) in enumerate(self._running):
            needs_values = moment.truth is None or (self._rows and lead)
            expected = predictions(running, moment) if needs_values else []
            for batch, each in (
                zip(moment.batches, expected, strict=False) if self._rows and lead else ()
            ):
                self._rows.add(moment, batch, [each], lead=lead)  # type: ignore[union-attr]
            if moment.truth is None:
                scores = _against_observations(expected, moment)
            else:
                rmse, spread, _, mae = self._fields.of(running, moment.truth)
                scores = [1, rmse, mae, spread]
            self._sums[lead] = self._sums.get(lead, 0) + np.array(
                [1, moment.time - launched, *scores]
            )

    def end(self) -> None:
        if self._rows:
            self._rows.write()

    def finish(self) -> dict[str, float]:
        if self._sums:
            count, lead, weight, *sums = np.transpose(list(self._sums.values()))
            (rmse, mae, spread), timeline = np.array(sums) / weight, self.experiment.timeline
            if not timeline.has_truth:
                rmse, spread = np.sqrt([rmse, spread])
            is_regular = timeline.has_truth and isinstance(timeline.steps, range)
            columns = {
                "lead": np.arange(len(count)) * timeline.interval if is_regular else lead / count
            }
            spread = spread if self.experiment.members > 1 else np.full(len(count), np.nan)
            columns |= {"rmse": rmse, "mae": mae, "spread": spread, "count": count.astype(int)}
            self.sink.append("forecasts", columns)
        return {}


def _against_observations(expected: list[Estimate], moment: Moment) -> list[float]:
    """Return the count, and the sums of the squared errors, the errors' sizes and the variances."""
    sums = np.zeros(4)
    for batch, estimate in zip(moment.batches, expected, strict=True):
        mean, variance = estimate.moments()
        errors = batch.observations.values - mean
        sums += len(errors), errors @ errors, np.abs(errors).sum(), variance.sum()
    return sums.tolist()
