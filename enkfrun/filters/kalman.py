"""The Kalman filter and smoother, as the baseline for small states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.dynamics import Advance
from enkfrun.interfaces.estimate import Estimate, Moments
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.numerics.ensemble import anomalies_of, as_states
from enkfrun.numerics.ensemble_space import transform
from enkfrun.numerics.moments import along_tangent, mirrored, with_moments


@dataclass
class Kalman(Filter):
    """Exact for a linear model, and the extended Kalman filter otherwise.

    It carries a square root of P as the anomalies of 2n states, so inflation, scores and the
    smoother treat it like any ensemble.
    """

    estimate_kind = Moments
    forms_state_matrix = True
    localized_alternative = "ensrf"
    for_large_states = "an ensemble filter"
    series_columns = ("log_likelihood",)

    @property
    def numerics_revision(self) -> int:
        return 2

    def start(self) -> None:
        self._log_likelihood = math.nan

    def initial_states(self, prior: States) -> States:
        if len(prior) == self.setup.members:
            return prior
        root = anomalies_of(as_states(prior)) / math.sqrt(max(len(prior) - 1, 1))
        return with_moments(prior.mean(axis=0), root)

    def advance_estimate(
        self, estimate: Estimate, moment: Moment, advance: Advance, past: Sequence[Estimate]
    ) -> None:
        if self.setup.dynamics.noise is None:
            self._propagate(estimate.states, advance, moment.steps, moment.previous_time)
            return
        dt = self.setup.model.dt
        for step in range(moment.steps):
            self._propagate(estimate.states, advance, 1, moment.previous_time + step * dt)
            _add_noise(estimate.states, self._noise_root * math.sqrt(dt), past)

    @cached_property
    def _noise_root(self) -> Array:
        return self.setup.dynamics.noise_root()

    def _propagate(self, ensemble: States, advance: Advance, steps: int, time: float) -> None:
        """x̄ ← M(x̄) and P ← MPMᵀ."""

        def advanced(states: States) -> States:
            advance(states, steps, time)
            return states

        if self.setup.dynamics.is_linear:
            advanced(ensemble)
        else:
            ensemble[:] = along_tangent(advanced, ensemble, self.setup.dynamics.bounds)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        if not observations.sites.is_linear:
            present = as_states(ensemble[:, : self.setup.dynamics.width])
            observe, bounds = observations.sites.observe, self.setup.dynamics.bounds
            predicted = as_states(along_tangent(observe, present, bounds))
        self._log_likelihood = log_likelihood(predicted, observations)
        predicted, observations = observations.decorrelated(predicted)
        # x̄ ← x̄ + Kd and P ← (I − KH)P, in square-root form.
        transform(ensemble, predicted, observations.values, observations.variances)

    def series_values(self, estimate: Estimate) -> tuple[float, ...]:
        value, self._log_likelihood = self._log_likelihood, math.nan
        return (value,)


def _add_noise(ensemble: States, noise_root: Array, past: Sequence[Estimate]) -> None:
    """P ← P + Q, by a QR factoring of the two roots, one above the other."""
    members = len(ensemble)
    scale = math.sqrt(members - 1)
    turn, root = np.linalg.qr(np.vstack([anomalies_of(ensemble), scale * noise_root]))
    ensemble[:] = ensemble.mean(axis=0) + mirrored(root)
    # The past keeps its covariance with the present. What lies outside that stays for good.
    for estimate in past:
        before = anomalies_of(estimate.states)
        kept = turn[:members].T @ before
        outside = -turn @ kept
        outside[:members] += before
        estimate.lose(outside / scale)
        estimate.states += mirrored(kept) - before


def log_likelihood(predicted: States, observations: Observations) -> float:
    """The log density of the innovation d under N(0, HPHᵀ + R)."""
    seen = observations.whiten(anomalies_of(predicted)) / math.sqrt(len(predicted) - 1)
    innovation = observations.whiten(observations.values - predicted.mean(axis=0))
    _, singular, directions = np.linalg.svd(seen, full_matrices=False)
    along = directions @ innovation
    rest = innovation - along @ directions
    distance = rest @ rest + (along**2 / (1 + singular**2)).sum()
    volume = np.log(2 * np.pi * observations.variances).sum() + np.log1p(singular**2).sum()
    if observations.correlation is not None:
        volume += np.linalg.slogdet(observations.correlation.matrix)[1]
    return float(-(distance + volume) / 2)
