"""3D-Var (Peña, Toth and Wei 2010, 3a)."""

from dataclasses import dataclass

from scipy.sparse.linalg import cg

from enkfrun.filters._covariance import Reading, plus_identity
from enkfrun.filters._nmc import WithStaticCovariance
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.estimate import OneState
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations


@dataclass(kw_only=True)
class Var3D(WithStaticCovariance, Filter):
    """One state, and a covariance that never changes.

    With G = R^(−1/2)H, the solution of their eq. 6 is δx = BGᵀw, where (I + GBGᵀ)w = R^(−1/2)d.
    """

    estimate_kind = OneState

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        static = self.static_seen_by(Reading.at(ensemble[0], observations))
        innovation = observations.whiten(observations.values - predicted[0])
        weights = self.solve(cg, plus_identity((1, static.matrix)), innovation)
        ensemble += static.increments(weights[None])
        if self.setup.saves_states and ensemble.size <= LARGEST_DENSE_STATE:
            self._last_covariance = self.static
