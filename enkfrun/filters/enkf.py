"""The EnKF with perturbed observations (Burgers et al. 1998).

The equations are numbered as in Sakov and Oke (2008b), "A deterministic formulation of the
ensemble Kalman filter". Members are columns there, and rows here.
"""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._gain import GainFilter
from enkfrun.filters._perturbations import Perturbing
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.gain import departures


def update(
    ensemble: States, predicted: States, perturbed: States, errors: Array, tapers: list[Array]
) -> States:
    """`predicted` is Hx and `perturbed` is d + D, with a row for each member. `errors` is R.

    `tapers` are the weights from the observations to the variables, and to one another. They
    localize the two covariances, and are all 1 in the equations as cited.
    """
    anomalies, obs_anomalies = ensemble - ensemble.mean(axis=0), predicted - predicted.mean(axis=0)
    across = tapers[0].T * (anomalies.T @ obs_anomalies) / (len(ensemble) - 1)  # PHᵀ, by eq. 3
    among = tapers[1] * (obs_anomalies.T @ obs_anomalies) / (len(ensemble) - 1)  # HPHᵀ
    gain = across @ np.linalg.inv(among + errors)  # K, eq. 2
    return ensemble + (perturbed - predicted) @ gain.T  # eq. 6


@dataclass
class EnKF(GainFilter, Perturbing):
    """Draws D from N(0, R) and computes what `update` does, by `GainFilter`'s faster kernels."""

    def check(self, setup: FilterSetup) -> None:
        self.check_room(setup)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        self.make_room(ensemble, len(observations.values))
        super().analyse(ensemble, predicted, observations)

    def departures(self, predicted: States, observations: Observations) -> States:
        return self.perturb(departures(predicted, observations.values, 1.0), observations)

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        is_centred = self.perturbations == "centred"
        return self.kernel_for(sites, ensemble, 1.0, self.rng) if is_centred else None
