"""A quadratic response surface through noisy losses, near their minimum (Box and Wilson 1951).

One short run says little, but a surface through a hundred of them places the minimum well.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array

_REACH = 2.0
"""Of a region, in standard deviations. An even spread over ±√3 would keep its size."""
_LEAST_WIDTH = 0.0005
_MOST_DEVIATIONS = 1.5
_LOST = 0.1
"""A run whose loss is this share above its neighbours' has lost the truth for a while."""
_COST_OF_LOSING = 0.3
"""A risk of 1% in a trial counts as 0.3% on the loss."""
_BRINK_REACH, _STEEPNESS = 2.0, 4.0
"""In half-widths of the region: how far lost runs count, and the prior on the log odds' slope."""
_HOPELESS = 0.8
_RESAMPLES = 30


class Runs(NamedTuple):
    places: Array
    losses: Array
    seeds: Array


@dataclass(frozen=True)
class Region:
    """A box about good points of the unit cube, tilted as they lie."""

    centre: Array
    root: Array

    @classmethod
    def around(cls, places: Array) -> "Region":
        covariance = np.atleast_2d(np.cov(places.T))
        # Few points can line up by chance.
        trust = len(places) / (len(places) + len(covariance))
        covariance = trust * covariance + np.diag((1 - trust) * covariance.diagonal())
        values, vectors = np.linalg.eigh(covariance)
        widths = _REACH * np.sqrt(np.maximum(values, _LEAST_WIDTH**2))
        return cls(places.mean(axis=0), vectors * widths @ vectors.T)

    def moved_towards(self, place: Array) -> "Region":
        return Region((self.centre + place) / 2, self.root)

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        return np.clip(self.centre + (2 * evenly(count, len(self.root), rng) - 1) @ self.root, 0, 1)

    def local(self, places: Array) -> Array:
        """Coordinates in which the box runs from −1 to 1."""
        return np.linalg.solve(self.root, (places - self.centre).T).T


def evenly(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    from scipy.stats.qmc import Halton

    return Halton(dimensions, seed=rng).random(count)


def terms_in(dimensions: int) -> int:
    return math.comb(dimensions + 2, 2)


class Surface:
    """Fitted to the points in and near a region, with an offset for each seed's luck.

    The least error lies at the brink, where a filter now and then loses the truth. So with a truth
    the quadratic is of the runs that kept it, and the risk of losing it has a fit of its own.
    """

    def __init__(self, region: Region, runs: Runs, has_truth: bool) -> None:
        self._region, self._runs, self._has_truth = region, runs, has_truth
        places, losses, seeds = runs
        distances = np.abs(region.local(places)).max(axis=1)
        # On some seeds nearly every setting loses the truth, which tells nothing of which is best.
        for seed in np.unique(seeds)[1:]:
            if np.isinf(losses[seeds == seed]).mean() > _HOPELESS:
                distances[seeds == seed] = np.inf
        enough = min(np.isfinite(distances).sum(), 2 * terms_in(places.shape[1]))
        self.covers = distances <= max(1.2, np.sort(distances)[enough - 1])
        """Which of the points it is fitted to."""
        luck = (seeds[:, None] == np.unique(seeds)).astype(float)
        luck -= luck[self.covers].mean(axis=0)
        design, kept = np.hstack([luck, self._terms(places)]), self.covers
        fit, self.noise = _robust_fit(design[kept], losses[kept])
        for _ in range(2 * has_truth):
            usual = design @ fit
            kept = self.covers & (losses <= usual + np.maximum(5 * self.noise, _LOST * abs(usual)))
            if kept.sum() > design.shape[1]:
                fit, self.noise = _robust_fit(design[kept], losses[kept])
        self._coefficients = fit[luck.shape[1] :]
        # A region that has drawn back from the brink must still remember it.
        lost = np.where(self.covers, ~kept, losses == np.inf) & has_truth
        near = self.covers | (distances <= _BRINK_REACH)
        self._odds = _logistic_fit(self._linear(places[near]), lost[near])
        self.lost_runs = int(lost[near].sum())
        """How many of the runs nearby lost the truth, for good or for a while."""
        self._kept, self._luck = kept, luck
        self.adjusted = losses - luck @ fit[: luck.shape[1]]
        """The losses, less their seed's luck."""

    def _linear(self, places: Array) -> Array:
        return np.hstack([np.ones((len(places), 1)), self._region.local(places)])

    def _terms(self, places: Array) -> Array:
        linear = self._linear(places)
        first, second = np.triu_indices(linear.shape[1])
        return linear[:, first] * linear[:, second]

    def __call__(self, places: Array) -> Array:
        """The loss to be expected, with the risk of losing the truth counted in."""
        losses = self.loss_if_kept(places)
        return losses + _COST_OF_LOSING * abs(losses) * self.risk(places)

    def loss_if_kept(self, places: Array) -> Array:
        return self._terms(places) @ self._coefficients

    def risk(self, places: Array) -> Array:
        """The chance that a trial loses the truth."""
        if self._odds is None:
            return np.zeros(len(places))
        return _logistic(self._linear(places) @ self._odds)

    def slopes(self, values: Array) -> Array:
        """How another quantity, given for each run, grows with each key."""
        known = self._kept & np.isfinite(values)
        places = self._runs.places[known]
        design = np.hstack([places, np.ones((len(places), 1)), self._luck[known]])
        return np.linalg.lstsq(design, values[known], rcond=1e-9)[0][: places.shape[1]]

    def doubt(self, places: Array, rng: np.random.Generator) -> float:
        """How far above the least loss its minimum may lie: the bootstrap's 90th percentile."""
        losses, count, missed = self(places), len(self.covers), []
        for _ in range(_RESAMPLES):
            drawn = rng.integers(count, size=count)
            other = Surface(self._region, Runs(*(x[drawn] for x in self._runs)), self._has_truth)
            missed.append(losses[np.argmin(other(places))] - losses.min())
        # A fit to very few runs can say anything, but no search misses more than they vary.
        finite = self._runs.losses[np.isfinite(self._runs.losses)]
        return float(min(np.quantile(missed, 0.9), np.median(finite) - finite.min()))


def _logistic(odds: Array) -> Array:
    return (1 + np.tanh(odds / 2)) / 2


def _logistic_fit(design: Array, events: Array) -> Array | None:
    """Log odds that are linear in the design, by Newton's method; None if there is no event."""
    if not events.any():
        return None
    # A weak prior keeps the slopes finite where a line parts the events from the rest.
    precision, fit = np.eye(design.shape[1]) / _STEEPNESS**2, np.zeros(design.shape[1])
    precision[0, 0] /= 100
    for _ in range(12):
        risk = _logistic(design @ fit)
        curvature = design.T * (risk * (1 - risk)) @ design + precision
        fit += np.linalg.solve(curvature, design.T @ (events - risk) - precision @ fit)
    return fit


def _robust_fit(design: Array, losses: Array) -> tuple[Array, float]:
    """Least squares with the high residuals cut back (Huber 1964), and the residuals' deviation.

    A very bad run should bend the surface away from it, not decide its shape.
    """
    finite = losses[np.isfinite(losses)]
    if not len(finite):
        return np.zeros(design.shape[1]), 0.0
    low, middle = np.quantile(finite, [0.1, 0.5])
    values = capped = np.minimum(losses, middle + 6 * (middle - low))
    inverse = np.linalg.pinv(design, rcond=1e-9)
    for _ in range(20):
        fitted = design @ inverse @ values
        noise = 1.48 * float(np.median(np.abs(capped - fitted)))
        values = np.minimum(losses, fitted + _MOST_DEVIATIONS * noise)
    return inverse @ values, noise
