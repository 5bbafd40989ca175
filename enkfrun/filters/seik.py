"""The singular evolutive interpolated Kalman filter (Pham 2001; Sakov and Oke 2008a, section 2)."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of


@dataclass
class SEIK(Filter):
    """Analyses in a basis L of N − 1 anomalies, with P = LULᵀ, and then draws the members anew.

    They have exactly the Kalman filter's mean and covariance, so in law this is the ETKF with
    mean-preserving rotations. Pham's forgetting factor is 1/r² of multiplicative inflation.
    """

    @property
    def shuffles_members(self) -> bool:
        return True

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        members = len(ensemble)
        basis = anomalies_of(ensemble)[:-1]  # L = XT
        obs_basis = observations.whiten(anomalies_of(predicted)[:-1])  # R^(−1/2)HL
        innovation = observations.whiten(observations.values - predicted.mean(axis=0))
        # CᵀC = U⁻¹ = (N − 1)TᵀT + (HL)ᵀR⁻¹HL. QR finds C accurately even for a tiny R.
        centring = np.eye(members, members - 1) - 1 / members  # T
        turn, root = np.linalg.qr(np.vstack([obs_basis.T, np.sqrt(members - 1) * centring]))
        posterior = scipy.linalg.solve_triangular(root, basis, trans="T", check_finite=False)
        shift = innovation @ turn[: len(innovation)]  # times C⁻ᵀL, this is LU(HL)ᵀR⁻¹d
        # Second-order exact sampling: Ω is random, with orthonormal columns that sum to zero.
        draws = self.rng.standard_normal((members, members - 1))
        omega = scipy.linalg.polar(draws - draws.mean(axis=0))[0]
        ensemble[:] = ensemble.mean(axis=0) + (shift + np.sqrt(members - 1) * omega) @ posterior
