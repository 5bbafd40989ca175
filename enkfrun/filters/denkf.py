"""The deterministic EnKF, or DEnKF.

It is section 3 of Sakov and Oke (2008b), "A deterministic formulation of the ensemble Kalman
filter". Members are columns there, and rows here.
"""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._gain import GainFilter
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.gain import departures


def update(
    ensemble: States, predicted: States, values: Array, errors: Array, tapers: list[Array]
) -> States:
    """`predicted` is Hx of each member, `values` is d, and `errors` is R.

    `tapers` are the weights from the observations to the variables, and to one another. They
    localize the two covariances, and are all 1 in the equations as cited.
    """
    mean, obs_mean = ensemble.mean(axis=0), predicted.mean(axis=0)  # eq. 4
    anomalies, obs_anomalies = ensemble - mean, predicted - obs_mean  # A and HA, eq. 5
    across = tapers[0].T * (anomalies.T @ obs_anomalies) / (len(ensemble) - 1)  # PHᵀ, by eq. 3
    among = tapers[1] * (obs_anomalies.T @ obs_anomalies) / (len(ensemble) - 1)  # HPHᵀ
    gain = across @ np.linalg.inv(among + errors)  # K, eq. 2
    mean = mean + gain @ (values - obs_mean)  # eq. 1
    anomalies = anomalies - obs_anomalies @ gain.T / 2  # eq. 15
    return mean + anomalies  # eq. 16


@dataclass
class DEnKF(GainFilter):
    """Computes what `update` does, by `GainFilter`'s faster kernels."""

    def departures(self, predicted: States, observations: Observations) -> States:
        return departures(predicted, observations.values, 0.5)  # d − Hx̄ − ½HA

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        return self.kernel_for(sites, ensemble, 0.5, None)
