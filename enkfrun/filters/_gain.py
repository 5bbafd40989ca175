"""What the filters with one Kalman gain for all observations share."""

from abc import abstractmethod

import numpy as np
import scipy
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.ensemble_space import add_gain, gain_kernel
from enkfrun.numerics.gain import add_tapered_gain, solve_small, tapered_covariance, with_departures
from enkfrun.numerics.regression import arrays_of, regress_together

_LAPACK_IS_FASTER = 128
"""From this many observations on."""

CLIPPED = "the localized covariance was indefinite and was clipped"


class GainFilter(Filter):
    """Adds K times its `departures` to each member, where K = (ρ ∘ PHᵀ)(ρ ∘ HPHᵀ + R)⁻¹.

    The two tapers ρ reach from the observations to the state, and to one another. K itself is
    never formed: the kernels solve with the right factor, and then multiply by the left one.
    """

    localizes = True

    @abstractmethod
    def departures(self, predicted: States, observations: Observations) -> States:
        """Return what the gain multiplies, with a row for each member."""

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 48 * setup.localization.is_active * setup.observations.most_at_once**2

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        if not self.setup.localization.is_active:
            self.analyse_globally(ensemble, *observations.decorrelated(predicted))
            return
        to_state, among = self.setup.localization.tapers(observations.sites, ensemble)
        covariance, directions = tapered_covariance(predicted, among.matrix)  # ρ ∘ HPHᵀ
        increments = self.increments(covariance, predicted, observations)
        regress_together(ensemble, ensemble, directions, increments, to_state)  # times ρ ∘ PHᵀ

    def analyse_globally(
        self, ensemble: States, predicted: States, observations: Observations
    ) -> None:
        right = self.departures(predicted, observations)
        add_gain(ensemble, predicted, observations.variances, right)

    def increments(self, covariance: Array, predicted: States, observations: Observations) -> Array:
        """Return what PHᵀ multiplies, with a column for each member. `covariance` is HPHᵀ."""
        right = self.departures(predicted, observations)
        return solve_innovations(covariance, observations, right, self.setup.notices)

    def kernel_for(
        self, sites: Sites, ensemble: States, share: float, rng: Generator | None
    ) -> Kernel | None:
        """Return `analyse` as one kernel, for y − Hx̄ − share × Hx′ and any draws from `rng`."""
        if not self.setup.localization.is_active:
            fast = gain_kernel(len(ensemble), len(sites))
            return Kernel(with_departures(fast), (share, rng, ())) if fast else None
        if len(sites) >= _LAPACK_IS_FASTER:
            return None
        to_state, among = self.setup.localization.tapers(sites, ensemble)
        tapers = arrays_of(to_state), among.matrix
        return Kernel(with_departures(add_tapered_gain), (share, rng, tapers))


def solve_innovations(
    covariance: Array, observations: Observations, right: States, notices: set[str]
) -> Array:
    """Return (covariance + R)⁻¹ rightᵀ. It may have spare columns at the end."""
    if observations.correlation is None and len(covariance) < _LAPACK_IS_FASTER:
        solution = solve_small(covariance, observations.variances, right)
        if len(solution):
            return solution
    errors = observations.covariance()
    try:
        factors = scipy.linalg.cho_factor(covariance + errors, check_finite=False)
        solution = scipy.linalg.cho_solve(factors, right.T, check_finite=False)
    except np.linalg.LinAlgError:
        notices.add(CLIPPED)
        values, vectors = scipy.linalg.eigh(covariance, errors, check_finite=False)
        solution = vectors / (1 + np.maximum(values, 0)) @ (vectors.T @ right.T)
    return np.ascontiguousarray(solution)
