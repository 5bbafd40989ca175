"""Local analyses: the one engine behind the filters that analyse each domain on its own.

A *domain* is a set of the ensemble's columns on which each observation has one weight ρ, such as
all the values of one grid column. `localization.local_domains` finds them. With no localization
there is one. A domain's analysis is a combination of the members, and so one small matrix.

Here Y is the anomalies of H(members), and every departure from the observations is in units of
their error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.localization import LocalDomains
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.domain_transforms import (
    apply_transforms,
    by_observation,
    serial_transforms,
    square_root_transforms,
    tapered_products,
)
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.ensemble_space import LARGEST_SIGNAL, singular_modes, whiten
from enkfrun.numerics.rotation import rotate_about_mean
from enkfrun.numerics.stacks import gram_and_right, standardized
from enkfrun.numerics.threads import in_parallel

_FEW_MEMBERS = 100
_ENTRIES_AT_ONCE = 1 << 16
"""The transforms that are held at a time have about this many, and so they stay in the cache."""

Transforms = Callable[[Taper, int, int], Array]
"""Gives a matrix M for each domain in range(first, last). Its columns x become x + Mx′."""


def analyse_locally(ensemble: States, domains: LocalDomains, transforms: Transforms) -> None:
    """Update each domain's columns in place, by that domain's transform."""
    transform_columns(ensemble, *domains.columns, partial(transforms, domains.taper))


def transform_columns(
    ensemble: States, order: Array, edges: Array, matrices: Callable[[int, int], Array]
) -> None:
    """Domain d has the columns order[edges[d]:edges[d + 1]]. `matrices` takes a range of those."""
    count, batch = len(edges) - 1, max(_ENTRIES_AT_ONCE // len(ensemble) ** 2, 1)

    def transform_batches(first_batch: int, last_batch: int) -> None:
        for first in range(first_batch * batch, last_batch * batch, batch):
            last = min(first + batch, count)
            apply_transforms(ensemble, matrices(first, last), order, edges[first : last + 1])

    in_parallel(transform_batches, -(-count // batch))


class _InEnsembleSpace:
    """What the transforms of S = Y/√(N − 1) share. The taper multiplies R⁻¹."""

    def __init__(self, predicted: States, variances: Array, departures: Array) -> None:
        self.members, self.sides = len(predicted), len(departures)
        self.seen = whiten(anomalies_of(predicted), variances)
        self.departures = departures / np.sqrt((self.members - 1) * variances)
        self._rows = by_observation(self.seen, self.departures)

    def products(self, taper: Taper, first: int, last: int) -> tuple[Array, Array]:
        """Return G = SρSᵀ, and Sρ times the departures."""
        arrays = taper.starts, taper.sources, taper.weights
        return tapered_products(self._rows, self.members, self.sides, *arrays, first, last)

    def exactly(self, taper: Taper, domain: int) -> tuple[Array, Array, Array]:
        """Return G's eigenvectors and eigenvalues, and (I + G)⁻¹Sρ times the departures.

        Forming G rounds the identity away when observations are very accurate. This does not.
        """
        near, weights = taper.on_target(domain)
        modes, singular, directions = singular_modes(self.seen[:, near] * np.sqrt(weights))
        projected = self.departures[:, near] * np.sqrt(weights) @ directions
        return modes, singular**2, projected * (singular / (1 + singular**2)) @ modes.T


class SquareRootTransforms(_InEnsembleSpace):
    """The symmetric ETKF of each domain. letkf.py has its equations."""

    def __init__(self, predicted: States, values: Array, variances: Array) -> None:
        super().__init__(predicted, variances, (values - predicted.mean(axis=0))[None])

    def __call__(self, taper: Taper, first: int, last: int) -> Array:
        matrices, rights = self.products(taper, first, last)
        for k in np.flatnonzero(square_root_transforms(matrices, rights)).tolist():
            modes, values, mean_weights = self.exactly(taper, first + k)
            matrices[k] = mean_weights + modes * (1 / np.sqrt(1 + values) - 1) @ modes.T
        return matrices


class GainTransforms(_InEnsembleSpace):
    """Each member gains the domain's Kalman gain times its own row of `departures`.

    Those are y + ε − Hx for the EnKF, and y − Hx̄ − ½Hx′ for the DEnKF (Sakov and Bertino 2011).
    """

    def __call__(self, taper: Taper, first: int, last: int) -> Array:
        grams, rights = self.products(taper, first, last)
        too_stiff = ~(np.einsum("kij,kij->k", grams, grams) < LARGEST_SIGNAL**2)
        grams[too_stiff] = 0
        matrices = np.linalg.solve(grams + np.eye(self.members), rights).swapaxes(1, 2).copy()
        for k in np.flatnonzero(too_stiff).tolist():
            matrices[k] = self.exactly(taper, first + k)[2]
        return matrices


@dataclass(frozen=True, eq=False)
class SerialTransforms:
    """A serial filter's regressions, whose taper multiplies each observation's gain."""

    steps: Array
    """A row for each observation, as numerics/regression.py describes: [direction | increment]."""

    def __call__(self, taper: Taper, first: int, last: int) -> Array:
        arrays = taper.starts, taper.sources, taper.weights
        return serial_transforms(self.steps, *arrays, first, last)


def normal_equations(
    predicted: States, observations: Observations, domains: LocalDomains
) -> tuple[Array, Array]:
    """Return G = YρYᵀ and b = Yρ(y − mean Hx), with a first axis that counts the domains."""
    predicted, observations = observations.decorrelated(predicted)
    seen, innovation = standardized(predicted, observations.values, observations.variances)
    if domains.count == 1 and not len(domains.taper.starts):
        return gram_and_right(seen, innovation)
    taper, rows = domains.taper, by_observation(seen, innovation[None])
    arrays = taper.starts, taper.sources, taper.weights
    grams, rights = tapered_products(rows, len(seen), 1, *arrays, 0, domains.count)
    return grams, rights.reshape(len(grams), -1)


def domain_memory(setup: FilterSetup) -> float:
    """Bytes for a few members × members matrices in each domain."""
    return 48 * setup.members**2 * (setup.dynamics.width if setup.localization.is_active else 1)


def rotate(ensemble: States, rng: Generator) -> None:
    """Mix the members at random, keeping their mean and covariance."""
    members, size = ensemble.shape
    if members <= max(_FEW_MEMBERS, 4 * size):
        rotate_about_mean(ensemble, rng.standard_normal(members * (members + 1) // 2))
        return
    # With X′ = QR, a random rotation only turns Q into a random frame, which is cheaper to draw.
    anomalies = anomalies_of(ensemble)
    frame, triangle = np.linalg.qr(anomalies_of(rng.standard_normal(ensemble.shape)))
    frame *= np.sign(triangle.diagonal())
    ensemble += frame @ np.linalg.qr(anomalies, mode="r") - anomalies
