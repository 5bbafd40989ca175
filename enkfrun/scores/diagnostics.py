"""Diagnostics of the ensemble that a run computes on request."""

from typing import cast

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.abilities import Diagnosed
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.names import index_of
from enkfrun.interfaces.observations import Moment
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.scores.distributions import crps_and_rank
from enkfrun.scores.errors import FieldScores
from enkfrun.scores.watcher import Sink, Watcher


class FieldWatcher(Watcher):
    """Looks at the model's first field, as `rmse` does."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self.scores = FieldScores(experiment.scored_layout)
        self.field, self.weights = self.scores.first, self.scores.weights[self.scores.first]

    def truth(self, moment: Moment) -> Array:
        assert moment.truth is not None
        return moment.truth[self.field]


class Crps(FieldWatcher):
    """The continuous ranked probability score of the members' empirical distribution."""

    columns = ("crps", "forecast_crps")

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        row[1] = self._crps(moment, estimate)

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        row[0] = self._crps(moment, estimate)

    def _crps(self, moment: Moment, estimate: Estimate) -> float:
        members = estimate.of(estimate.states[:, self.field])
        return float(crps_and_rank(members, self.truth(moment))[0] @ self.weights)


class BestFit(FieldWatcher):
    """The RMSE of the combination of members nearest the truth (Sakov and Oke 2008a, 4a)."""

    columns = ("best_fit",)

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if moment.is_scored:
            scale = np.sqrt(self.weights)
            basis, truth = (estimate.states[:, self.field] * scale).T, self.truth(moment) * scale
            coefficients = np.linalg.lstsq(basis, truth, rcond=1e-10)[0]
            row[0] = np.linalg.norm(basis @ coefficients - truth)


class Halves(FieldWatcher):
    """Each half of a double filter, scored as an ensemble of its own."""

    columns = ("first_half_rmse", "second_half_rmse", "first_half_spread", "second_half_spread")

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        for half, states in enumerate(np.split(estimate.states, 2)):
            rmse, row[2 + half] = self.scores.of(Estimate(states), moment.truth)[:2]
            row[half] = np.nan if moment.truth is None else rmse


class Ranks(FieldWatcher):
    """How many analysis members lie below the truth, and below their own mean.

    It pools the variables that save.ranks lists, or else those of the first field.
    """

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self._counts: dict[str, Array] = {}

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        chosen, size = experiment.settings.save.ranks, experiment.model.size
        self._variables: slice | list[int] = self.field
        if isinstance(chosen, list):
            self._variables = sorted(
                {index_of("save.ranks", v, experiment.model_part.names, size) for v in chosen}
            )

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if not moment.is_scored or moment.truth is None:
            return
        members, truth = estimate.states[:, self._variables], moment.truth[self._variables]
        # Fixed boundary points have no rank.
        varies = members[0] != members[1]
        for name, value in (("truth", truth), ("mean", members.mean(axis=0))):
            counts = np.bincount((members < value).sum(axis=0)[varies], minlength=len(members) + 1)
            self._counts[name] = self._counts.get(name, 0) + counts

    def finish(self) -> dict[str, float]:
        if self._counts:
            self.sink.append(
                "ranks", {"rank": np.arange(self.experiment.members + 1), **self._counts}
            )
        return {}


class Spectrum(FieldWatcher):
    """The scored mean of the forecast anomalies' singular values."""

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self._sums, self._count = np.zeros(1), 0

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if moment.is_scored:
            values = np.linalg.svdvals(anomalies_of(estimate.states)[:, self.field])
            self._sums = self._sums + np.stack([values, values / values[0]])
            self._count += 1

    def finish(self) -> dict[str, float]:
        if self._count:
            values, normalized = self._sums / self._count
            modes = np.arange(1, len(values) + 1)
            self.sink.append("spectrum", {"mode": modes, "value": values, "normalized": normalized})
        return {}


class ModelDiagnostics(Watcher):
    """Whatever the model itself measures on each forecast."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self._model = cast(Diagnosed, experiment.model)
        self.columns = self._model.diagnostic_names

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        row[:] = self._model.diagnose(estimate.states[:, : self.experiment.model.size])


class FilterDiagnostics(Watcher):
    """Whatever the filter itself measures in each cycle."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self.columns = experiment.filter.series_columns

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        row[:] = self.experiment.filter.series_values(estimate)
