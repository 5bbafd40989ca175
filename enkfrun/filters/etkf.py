"""The ensemble transform Kalman filter, or ETKF (Bishop et al. 2001).

The equations are numbered as in Sakov and Oke (2008a), "Implications of the form of the ensemble
transformation in the ensemble square root filters". Members are columns there, and rows here.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.ensemble_space import one_sided_transform, symmetric_kernel, transform, whiten
from enkfrun.numerics.rotation import rotate, rotate_about_mean


def update(
    ensemble: States, predicted: States, values: Array, variances: Array, one_sided: bool = False
) -> States:
    """`predicted` is Hx of each member, `values` is d, and `variances` is the diagonal of R."""
    mean, obs_mean = ensemble.mean(axis=0), predicted.mean(axis=0)  # eq. 5
    scale = 1 / np.sqrt((len(ensemble) - 1) * variances)  # R^(−1/2)/√(m − 1)
    obs_anomalies, innovation = (predicted - obs_mean) * scale, (values - obs_mean) * scale
    gamma, modes = np.linalg.eigh(np.eye(len(ensemble)) + obs_anomalies @ obs_anomalies.T)  # eq. 12
    gamma, modes = gamma[::-1], modes[:, ::-1]  # Γ and C, with the largest eigenvalue first
    # By the Woodbury identity, the K of eq. 3 is ACΓ⁻¹Cᵀ(HA)ᵀR⁻¹/(m − 1).
    weights = modes / gamma @ modes.T @ obs_anomalies @ innovation  # K(d − Hx) = A × weights
    matrix = modes / np.sqrt(gamma)  # the one-sided T = CΓ^(−1/2), eq. 22
    if not one_sided:
        matrix = matrix @ modes.T  # the symmetric T = CΓ^(−1/2)Cᵀ, eq. 13
    anomalies = ensemble - mean  # A
    return mean + weights @ anomalies + matrix.T @ anomalies  # eqs. 1 and 7


@dataclass
class ETKF(Filter):
    """Computes what `update` does, by the faster `transform` and `one_sided_transform`.

    The rotations multiply the symmetric T by a random orthogonal U (eq. 9). `one_sided` and
    `random_rotation` move the mean, and are here for comparison. So is `linearized`, which takes
    too much spread.
    """

    transform: Literal[
        "symmetric", "one_sided", "random_rotation", "mean_preserving_rotation", "linearized"
    ] = "symmetric"

    @property
    def numerics_revision(self) -> int:
        return 2 if self.transform == "one_sided" else 1

    @property
    def shuffles_members(self) -> bool:
        return self.transform not in ("symmetric", "linearized")

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        predicted, observations = observations.decorrelated(predicted)
        values, variances, members = observations.values, observations.variances, len(ensemble)
        if self.transform == "symmetric":
            transform(ensemble, predicted, values, variances)
        elif self.transform == "one_sided":
            one_sided_transform(ensemble, predicted, values, variances)
        elif self.transform == "linearized":  # two terms of Sakov and Oke (2008b), eq. 21
            anomalies, scaled = anomalies_of(ensemble), whiten(anomalies_of(predicted), variances)
            transform(ensemble, predicted, values, variances)
            ensemble[:] = ensemble.mean(axis=0) + anomalies - scaled @ scaled.T @ anomalies / 2
        else:
            transform(ensemble, predicted, values, variances)
            anomalies = anomalies_of(ensemble)
            ensemble -= anomalies
            # Any U gives eq. 23. One that preserves the mean (eqs. 17 to 19) gives eq. 16.
            turn = rotate if self.transform == "random_rotation" else rotate_about_mean
            turn(anomalies, self.rng.standard_normal(members * (members + 1) // 2))
            ensemble += anomalies

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        is_symmetric = self.transform == "symmetric"
        return symmetric_kernel(len(ensemble), len(sites)) if is_symmetric else None
