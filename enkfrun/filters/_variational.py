"""The variational update of the mean."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import scipy.sparse.linalg

from enkfrun.filters.etkf import ETKF
from enkfrun.interfaces.annotations import Array, Count, Positive, States
from enkfrun.interfaces.errors import RunError
from enkfrun.interfaces.filter import BaseFilter
from enkfrun.interfaces.observations import Observations

Form = Literal["symmetric", "one_sided"]


@dataclass(kw_only=True)
class Variational(BaseFilter):
    tolerance: Positive = 1e-10
    iterations: Count = 1000

    localized_alternative = "envar"
    forms_state_matrix = linearizes_operator = True
    updates_past = "never"

    _last_covariance: Array | None = field(default=None, init=False, repr=False)

    def mean_update(self, mean: Array, covariance: Array, observations: Observations) -> Array:
        """Solve (I + PHᵀR⁻¹H)δx = PHᵀR⁻¹(y − Hx̄) (Peña, Toth and Wei 2010, eq. 6)."""
        self._last_covariance = covariance
        operator, innovation = linearized(mean, observations)
        weighted = covariance @ operator.T
        matrix = np.eye(len(mean)) + weighted @ operator
        return mean + self.solve(scipy.sparse.linalg.bicg, matrix, weighted @ innovation)

    def learned_tables(self) -> dict[str, dict[str, Any]]:
        """With the states goes the last covariance of the mean, which they do not determine."""
        covariance = self._last_covariance
        if covariance is None or not self.setup.saves_states:
            return {}
        rows = np.arange(len(covariance))
        columns = {"realization": np.full(len(rows), self.setup.realization), "variable": rows}
        return {"covariance": columns | {"values": covariance}}

    def solve(
        self, method: Callable[..., Any], matrix: Any, right: Array, guess: Array | None = None
    ) -> Array:
        # SciPy's tests for a breakdown are absolute, so they need a right side of order one.
        scale = np.linalg.norm(right) or 1.0
        guess = None if guess is None else guess / scale
        solution, status = method(
            matrix, right / scale, guess, rtol=self.tolerance, maxiter=self.iterations
        )
        if status:
            raise RunError(
                f"The variational solver did not reach filter.tolerance={self.tolerance:g} in "
                f"filter.iterations={self.iterations}. Raise either."
            )
        return solution * scale


def linearized(mean: Array, observations: Observations) -> tuple[Array, Array]:
    """R^(−1/2)H and R^(−1/2)(y − H(mean)), with H linearized at the mean."""
    sites = observations.sites
    innovation = observations.values - sites.observe(mean[None])[0]
    return observations.whiten(sites.jacobian(mean).T).T, observations.whiten(innovation)


def transform_about(
    mean: Array, ensemble: States, predicted: States, observations: Observations, form: Form
) -> None:
    """Give the ensemble the ETKF's anomalies, about a mean that was analysed some other way."""
    # With no innovation the ETKF leaves the mean where it is.
    quiet = Observations(
        predicted.mean(axis=0), observations.variances, observations.sites, observations.correlation
    )
    shift = mean - ensemble.mean(axis=0)
    ETKF(form).analyse(ensemble, predicted, quiet)
    ensemble += shift
