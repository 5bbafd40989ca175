"""The square-root filter for all observations at once (Whitaker and Hamill 2002, section 3)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._gain import CLIPPED, GainFilter
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble_space import transform
from enkfrun.numerics.gain import departures


def square_root_increments(
    covariance: Array, predicted: States, observations: Observations, notices: set[str]
) -> Array:
    """Return what PHᵀ multiplies, with a column for each member. `covariance` is HPHᵀ."""
    # In the basis `modes`, R is the identity and HPHᵀ is diag(signal), so roots are of numbers.
    whiten = observations.whiten(np.eye(len(covariance)))
    signal, vectors = np.linalg.eigh(whiten.T @ covariance @ whiten)
    if signal[0] < -1e-8 * signal[-1]:
        notices.add(CLIPPED)
    modes, total = whiten @ vectors, 1 + np.maximum(signal, 0)  # HPHᵀ + R
    obs_mean = predicted.mean(axis=0)
    for_mean = (observations.values - obs_mean) @ modes / total  # eqs. 2 and 4
    for_anomalies = (predicted - obs_mean) @ modes / (total + np.sqrt(total))  # eqs. 5 and 10
    return modes @ (for_mean - for_anomalies).T


@dataclass
class BatchEnSRF(GainFilter):
    """Uses the Kalman gain for the mean, and the reduced gain of eq. 10 for the anomalies.

    The square roots are symmetric where R is the identity, so without a taper this is the ETKF.
    """

    def departures(self, predicted: States, observations: Observations) -> States:
        return departures(predicted, observations.values, 0.0)

    def analyse_globally(
        self, ensemble: States, predicted: States, observations: Observations
    ) -> None:
        transform(ensemble, predicted, observations.values, observations.variances)

    def increments(self, covariance: Array, predicted: States, observations: Observations) -> Array:
        return square_root_increments(covariance, predicted, observations, self.setup.notices)
