"""The double square-root filter (Whitaker and Hamill 2002, appendix)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._double import DoubleFilter
from enkfrun.filters._gain import solve_innovations
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.gain import departures, tapered_covariance
from enkfrun.numerics.recolour import recolour


@dataclass
class DoubleEnSRF(DoubleFilter):
    """The anomalies are multiplied by √Pa (√Pb)⁻¹, with Cholesky roots and Pa from (A1)."""

    localizes_state = forms_state_matrix = linearizes_operator = True
    for_large_states = "filter=double_enkf"
    updates_past = "never"

    def check(self, setup: FilterSetup) -> None:
        super().check(setup)
        if not setup.localization.is_active and setup.members // 2 <= setup.dynamics.size:
            raise InputError(
                "filter=double_ensrf inverts each half's covariance, which is singular here. "
                f"Localize, or use members={2 * setup.dynamics.size + 2} or more."
            )

    def start(self) -> None:
        self._taper = self.setup.localization.state_matrix()
        self._identity = np.eye(len(self._taper))

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        halves, errors = self.halves(), observations.covariance()
        operator = observations.sites.jacobian(ensemble.mean(axis=0))
        priors = [tapered_covariance(ensemble[half], self._taper)[0] for half in halves]
        for half, own, other in zip(halves, priors, priors[::-1], strict=True):
            across = other @ operator.T
            solution = solve_innovations(
                operator @ across, observations, across, self.setup.notices
            )
            gain = solution[:, : len(own)].T
            remainder = self._identity - gain @ operator
            posterior = remainder @ own @ remainder.T + gain @ errors @ gain.T  # (A1)
            anomalies = anomalies_of(ensemble[half])
            increment = gain @ departures(predicted[half], observations.values, 0.0)[0]
            ensemble[half] += increment + recolour(anomalies, own, posterior) - anomalies
