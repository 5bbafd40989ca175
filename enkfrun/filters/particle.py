"""The bootstrap particle filter (Gordon, Salmond and Smith 1993), regularized."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from enkfrun.filters._likelihood import misfits, normalized
from enkfrun.interfaces.annotations import Array, Fraction, NonNegative, States
from enkfrun.interfaces.dynamics import Advance
from enkfrun.interfaces.estimate import Estimate, WeightedMembers
from enkfrun.interfaces.filter import EstimateFilter
from enkfrun.interfaces.observations import Moment
from enkfrun.interfaces.window import Window
from enkfrun.numerics.ensemble import clip

_COLLAPSED, _COLLAPSES_NOTED = 1.5, 10
"""An effective size that is one particle in all but name, and how often before the user is told."""


@dataclass
class Particle(EstimateFilter):
    """Bayes' rule on weighted members, with no assumption that anything is Gaussian.

    Choose it for a handful of variables, with hundreds of members or more: the number that it needs
    grows exponentially with what is observed. An analysis only changes the weights. If they are too
    uneven, the next forecast begins by resampling, so that the scores are spared that noise.
    """

    threshold: Fraction
    regularization: NonNegative

    estimate_kind = WeightedMembers
    localized_alternative = "lnetf"
    against_runaway = "filter.regularization=0 with model.noise"
    series_columns = ("effective_size",)

    def start(self) -> None:
        self._collapses = 0

    @property
    def _bandwidth(self) -> float:
        width = self.setup.dynamics.width
        return float(self.regularization * self.setup.members ** (-1 / (width + 4)))

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        assert predicted is not None
        prior = 0.0 if estimate.weights is None else np.log(estimate.weights)
        misfit = misfits(predicted, window.waiting[-1]) @ np.ones(predicted.shape[1])
        estimate.weights = normalized(prior - misfit)
        self._collapses += effective_size(estimate) < _COLLAPSED
        if self._collapses > max(_COLLAPSES_NOTED, self.setup.observations.observed_cycles / 10):
            self.setup.notices.add(
                "one particle often had all the weight, so the spread is not to be trusted. "
                "Use more members, more filter.regularization, or filter=lnetf"
            )

    def advance_estimate(
        self, estimate: Estimate, moment: Moment, advance: Advance, past: Sequence[Estimate]
    ) -> None:
        weights = estimate.weights
        if weights is not None and effective_size(estimate) <= self.threshold * len(weights):
            picked, estimate.states[:] = self._resample(estimate.states, weights, self.rng)
            for earlier in past:
                earlier.states[:] = earlier.states[picked]
            estimate.weights = None
            self.own_inflation += np.log1p(self._bandwidth**2 * _copies(picked).mean()) / 2
        advance(estimate.states, moment.steps, moment.previous_time)

    def evenly_weighted(self, estimate: Estimate) -> States:
        if estimate.weights is None:
            return estimate.states.copy()
        # Saving an ensemble must not change the draws of the run.
        return self._resample(estimate.states, estimate.weights, copy.deepcopy(self.rng))[1]

    def _resample(self, ensemble: States, weights: Array, rng: Generator) -> tuple[Array, States]:
        """Systematic resampling. Each copy of a particle picked more than once gets N(0, h²P)."""
        count, size = len(ensemble), self.setup.dynamics.size
        levels = (rng.random() + np.arange(count)) / count
        picked = np.minimum(np.cumsum(weights).searchsorted(levels), count - 1)
        states = ensemble.take(picked, axis=0)
        if self.regularization:
            root, is_copy = self._bandwidth * _covariance_root(ensemble, weights), _copies(picked)
            if size < ensemble.shape[1]:
                # No dynamics damp a parameter, so it shrinks to make room (Liu and West 2001).
                h, mean = min(self._bandwidth, 1), weights @ ensemble[:, size:]
                root[:, size:] *= h / self._bandwidth
                states[is_copy, size:] = mean + np.sqrt(1 - h**2) * (states[is_copy, size:] - mean)
            noise = rng.standard_normal((count, len(root))) @ root * is_copy[:, None]
            self.setup.dynamics.project(noise)
            states += noise
            clip(states, self.setup.dynamics.bounds)
        return picked, states

    def series_values(self, estimate: Estimate) -> tuple[float, ...]:
        return (effective_size(estimate),)


def effective_size(estimate: Estimate) -> float:
    weights = estimate.weights
    return len(estimate.states) if weights is None else float(1 / (weights @ weights))


def _copies(picked: Array) -> Array:
    return np.bincount(picked)[picked] > 1


def _covariance_root(ensemble: States, weights: Array) -> Array:
    """Z with ZᵀZ = P, the weighted covariance; the unweighted one, if one weight is all but 1."""
    if weights.max() > 1 - 1e-10:
        weights = np.full(len(weights), 1 / len(weights))
    scales = np.sqrt(weights / (1 - weights @ weights))
    return np.asarray(np.linalg.qr(scales[:, None] * (ensemble - weights @ ensemble), mode="r"))
