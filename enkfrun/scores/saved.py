"""States and observations, handed on as they occur so that memory does not grow with the run."""

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate, WeightedMembers
from enkfrun.interfaces.observations import Moment
from enkfrun.interfaces.sites import Sites
from enkfrun.scores.estimates import in_own_units, member_columns
from enkfrun.scores.watcher import Watcher


class SavedStates(Watcher):
    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        if experiment.settings.save.states == "ensemble":
            self.sink.append("initial", member_columns(experiment, estimate.states))

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if moment.truth is not None and self.is_saved(moment):
            unknown = (0, estimate.states.shape[1] - len(moment.truth))
            truth = np.pad(moment.truth, unknown, constant_values=np.nan)
            self._write(moment, "truth", truth[None], np.full(1, -1))
        self._add(moment, "forecast", estimate)

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        self._add(moment, "analysis", estimate)

    def smoothed(self, moment: Moment, estimate: Estimate) -> None:
        if 0 <= moment.cycle < self.experiment.timeline.observed_cycles and not moment.is_gap:
            self._add(moment, "smoothed", estimate)

    def _add(self, moment: Moment, stage: str, estimate: Estimate) -> None:
        if not self.is_saved(moment):
            return
        states, weights = estimate.states, estimate.weights
        if self.experiment.settings.save.states == "mean":
            self._write(moment, stage, np.average(states, 0, weights)[None], np.full(1, -1))
        else:
            self._write(moment, stage, states, np.arange(len(states)), weights)

    def _write(
        self,
        moment: Moment,
        stage: str,
        states: States,
        members: Array,
        weights: Array | None = None,
    ) -> None:
        count, experiment = len(states), self.experiment
        columns = {
            "realization": np.full(count, experiment.realization),
            "cycle": np.full(count, moment.cycle),
            "time": np.full(count, moment.time),
            "stage": np.full(count, stage),
            "member": members,
            "state": np.ascontiguousarray(
                in_own_units(experiment, states)[:, : experiment.model.size]
            ),
        }
        if experiment.filter.estimate_kind is WeightedMembers:
            columns["weight"] = np.full(count, 1 / count) if weights is None else weights
        for name, values in experiment.dynamics.parameters.values(states).items():
            columns[f"estimated.{name}" if name in columns else name] = values
        self.sink.append("states", columns)


class SavedObservations(Watcher):
    """It writes what `observations=file` reads."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self._has_sums: bool | None = None

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        for batch in moment.batches:
            seen = batch.observations
            when = self.when(np.full(len(seen.values), moment.time))
            columns = {name: when.pop(name) for name in ("realization", "time")}
            columns |= seen.sites.labels or self._variables(seen.sites)
            columns |= {"value": seen.values - batch.turns, "variance": seen.variances}
            self.sink.append("observations", columns | when)

    def _variables(self, sites: Sites) -> dict[str, Array]:
        is_sum = (
            sites.weights.shape[1] > 1
            or (sites.weights != 1).any()
            or sites.coordinates is not None
        )
        self._has_sums = bool(is_sum) if self._has_sums is None else self._has_sums
        if sites.power != 1 or (is_sum and not self._has_sums):
            raise InputError(
                "save.observations=true cannot express these sites: they have a power, or "
                "they have "
                "weights at some times only. Use save.departures=true."
            )
        if not self._has_sums:
            return {"variable": sites.anchors}
        sums = {
            "variables": sites.variables,
            "weights": sites.weights,
            "coordinates": sites.coordinates,
        }
        # As lists, since the number of terms may differ between times.
        return {"variable": sites.anchors} | {
            k: np.fromiter(rows, object, len(rows)) for k, rows in sums.items() if rows is not None
        }
