"""The ensemble transform with a ridge (Peña, Toth and Wei 2010, 3d)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enkfrun.filters._variational import Form, Variational, linearized, transform_about
from enkfrun.interfaces.annotations import Array, NonNegative, States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of, covariance_of


@dataclass(kw_only=True)
class ETR(Variational, Filter):
    """Pf + λI analyses the mean, and gives the Pa to which the anomalies are transformed.

    With `anomalies=etkf` the ridge enters the mean alone: the paper's ridged ETKF.
    """

    ridge: NonNegative
    ridge_is: Literal["fraction", "variance"] = "fraction"
    transform: Form = "symmetric"
    anomalies: Literal["et", "etkf"] = "et"
    recentre: bool = False

    @property
    def numerics_revision(self) -> int:
        return 2 if (self.transform, self.anomalies) == ("one_sided", "etkf") else 1

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return ("recentre",) if self.transform == "symmetric" else ()

    @property
    def shuffles_members(self) -> bool:
        return self.transform != "symmetric"

    def ridged(self, covariance: Array) -> tuple[Array, float]:
        """Eq. 12, and its λ."""
        ridge = self.ridge * (covariance.diagonal().mean() if self.ridge_is == "fraction" else 1)
        return covariance + ridge * np.eye(len(covariance)), ridge

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        prior_mean, anomalies = ensemble.mean(axis=0), anomalies_of(ensemble)
        covariance, ridge = self.ridged(covariance_of(ensemble))
        mean = self.mean_update(prior_mean, covariance, observations)
        if self.anomalies == "etkf":
            transform_about(mean, ensemble, predicted, observations, self.transform)
        else:
            operator = linearized(prior_mean, observations)[0]
            ensemble[:] = mean + self.transformed(anomalies, ridge, operator)
        if self.recentre and self.transform == "one_sided":
            ensemble += mean - ensemble.mean(axis=0)

    def transformed(self, anomalies: States, ridge: float, operator: Array) -> States:
        # Eqs. 11 and 13 in the span of the anomalies: that drops the null eigenvector, and
        # X′(Pf + λI)⁻¹X′ᵀ is diagonal there.
        scaled = anomalies / np.sqrt(len(anomalies) - 1)
        basis, singular, _ = np.linalg.svd(scaled, full_matrices=False)
        spanned = singular > 1e-10 * singular[0]
        basis, variances = basis[:, spanned], singular[spanned] ** 2
        seen = basis.T @ scaled @ operator.T
        values, vectors = np.linalg.eigh(np.diag(variances / (variances + ridge)) + seen @ seen.T)
        vectors = basis @ vectors
        modes = (vectors / np.sqrt(values)).T @ anomalies
        if self.transform == "symmetric":
            return vectors @ modes
        return np.pad(modes, ((0, len(anomalies) - len(modes)), (0, 0)))
