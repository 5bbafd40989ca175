"""The serial ensemble square-root filter, or EnSRF (Whitaker and Hamill 2002, section 3)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._serial import SerialFilter
from enkfrun.filters.ensrf_batch import square_root_increments
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.localization import Tapers
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.serial import serial_kernel, serial_update


def update(ensemble: States, prior: Array, value: float, variance: float, taper: Array) -> States:
    """Assimilate one observation. `prior` is Hx of each member, `value` is y and `variance` is R.

    `taper` is the observation's weight on each variable. Members are rows.
    """
    mean, obs_mean = ensemble.mean(axis=0), prior.mean()
    anomalies, obs_anomalies = ensemble - mean, prior - obs_mean
    total = obs_anomalies.var(ddof=1) + variance  # HPHᵀ + R
    gain = taper * (obs_anomalies @ anomalies) / (len(ensemble) - 1) / total  # K, eq. 2
    alpha = 1 / (1 + np.sqrt(variance / total))  # eq. 13
    mean = mean + gain * (value - obs_mean)  # eq. 4
    anomalies = anomalies - np.outer(obs_anomalies, alpha * gain)  # eq. 5, with y′ = 0 and K̃ = αK
    return mean + anomalies


@dataclass
class EnSRF(SerialFilter):
    """Computes what `update` does for each observation in turn, by the faster `serial_update`."""

    def one_by_one(
        self, ensemble: States, predicted: States, observations: Observations, tapers: Tapers
    ) -> None:
        values, variances = observations.values, observations.variances
        correction = self.setup.localization.correction
        serial_update(ensemble, predicted, values, variances, None, tapers, correction)

    def increments(self, covariance: Array, predicted: States, observations: Observations) -> Array:
        return square_root_increments(covariance, predicted, observations, self.setup.notices)

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        if self.order != "given" or self.batch > 1:
            return None
        return serial_kernel(self.setup.localization.tapers(sites, ensemble))
