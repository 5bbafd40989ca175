"""The EnKF with perturbed observations, one at a time (Whitaker and Hamill 2002, section 2a)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._gain import solve_innovations
from enkfrun.filters._perturbations import Perturbing
from enkfrun.filters._serial import SerialFilter
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.localization import Tapers
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.gain import departures
from enkfrun.numerics.serial import serial_kernel, serial_update


def update(
    ensemble: States, prior: Array, perturbed: Array, variance: float, taper: Array
) -> States:
    """Assimilate one observation. `prior` is Hx and `perturbed` is y + y′, for each member."""
    anomalies, obs_anomalies = ensemble - ensemble.mean(axis=0), prior - prior.mean()
    total = obs_anomalies.var(ddof=1) + variance  # HPHᵀ + R
    gain = taper * (obs_anomalies @ anomalies) / (len(ensemble) - 1) / total  # K, eq. 2
    return ensemble + np.outer(perturbed - prior, gain)  # eqs. 4 and 5, with K̃ = K


@dataclass
class SerialEnKF(SerialFilter, Perturbing):
    """Applies `update` for each observation in turn. The kernel `serial_update` does the work."""

    def check(self, setup: FilterSetup) -> None:
        super().check(setup)
        self.check_room(setup)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        self.make_room(ensemble, len(observations.values))
        super().analyse(ensemble, predicted, observations)

    def one_by_one(
        self, ensemble: States, predicted: States, observations: Observations, tapers: Tapers
    ) -> None:
        values, variances = observations.values, observations.variances
        noise = self.perturb(np.zeros(predicted.shape), observations)  # y′
        correction = self.setup.localization.correction
        serial_update(ensemble, predicted, values, variances, noise, tapers, correction)

    def increments(self, covariance: Array, predicted: States, observations: Observations) -> Array:
        perturbed = self.perturb(departures(predicted, observations.values, 1.0), observations)
        return solve_innovations(covariance, observations, perturbed, self.setup.notices)

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        if self.order != "given" or self.batch > 1 or self.perturbations != "centred":
            return None
        return serial_kernel(self.setup.localization.tapers(sites, ensemble), self.rng)
