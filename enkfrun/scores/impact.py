"""Each observation's effect on a forecast's error: EFSO (Kalnay et al. 2012).

Let e_a and e_b be the errors of the forecasts from an analysis and from its background, and C the
weights of the first field. The analysis changes the squared error by

    e_aᵀCe_a − e_bᵀCe_b = (e_a − e_b)ᵀC(e_a + e_b) ≈ dᵀKᵀMᵀC(e_a + e_b),

which is a sum with a term for each innovation d. A negative term is an improvement. The gain is
taken from the background ensemble, KᵀMᵀ = (ρ ∘ HPHᵀ + R)⁻¹ ρ ∘ HPMᵀ, so that the inflation of the
analysis does not enter.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.numerics.ensemble import anomalies_of, as_states
from enkfrun.scores.errors import FieldScores


class _Launch(NamedTuple):
    observations: Observations
    background: States
    forecasts: States
    """The members that start from the background, and then those that start from the analysis."""


class Impacts:
    """Errors are against the truth or, without one, against the analysis at the forecast's end."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._fields = experiment, FieldScores(experiment.scored_layout)
        parameters, rng = experiment.dynamics.parameters, experiment.stream("impacts")
        self._dynamics = ModelDynamics(experiment.model_part, parameters, rng)
        self._launches = deque[_Launch | None]()

    def forecast(self, moment: Moment, estimate: Estimate) -> None:
        for launch in filter(None, self._launches):
            self._dynamics.run(launch.forecasts, moment.steps, moment.previous_time)
        self._background = as_states(estimate.states)

    def analysis(self, moment: Moment, estimate: Estimate) -> Array | None:
        """Return the impacts of the observations that were used save.impact cycles ago."""
        seen, both = moment.observations, np.vstack([self._background, estimate.states])
        self._launches.append(_Launch(seen, self._background, as_states(both)) if seen else None)
        is_due = len(self._launches) > self._experiment.settings.save.impact
        if not (is_due and (launch := self._launches.popleft())):
            return None
        if moment.truth is None and not moment.observations:
            return None
        return self._of(
            launch, estimate.states.mean(axis=0) if moment.truth is None else moment.truth
        )

    def _of(self, launch: _Launch, target: Array) -> Array:
        (seen, background, forecasts), field = launch, self._fields.first
        from_background, from_analysis = np.split(forecasts[:, field], 2)
        errors = from_background.mean(axis=0) + from_analysis.mean(axis=0) - 2 * target[field]
        effects = (
            (from_background - from_background.mean(axis=0)) * self._fields.weights[field] * errors
        )
        predicted = seen.sites.observe(background)
        anomalies, freedom = anomalies_of(predicted), len(background) - 1
        covariance, localization = (
            anomalies.T @ anomalies / freedom,
            self._experiment.filter.setup.localization,
        )
        if localization.is_active:
            to_state, among = localization.tapers(seen.sites, background)
            covariance *= among.matrix
            across = ((effects @ to_state.matrix[:, field].T) * anomalies).sum(axis=0)
        else:
            across = effects.sum(axis=1) @ anomalies
        sensitivity = np.linalg.solve(covariance + seen.covariance(), across / freedom)
        return (seen.values - predicted.mean(axis=0)) * sensitivity
