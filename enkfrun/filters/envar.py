"""Hybrid ensemble-variational analysis over a window of observation times."""

from dataclasses import dataclass

from scipy.sparse.linalg import cg

from enkfrun.filters._covariance import plus_identity
from enkfrun.filters._model_space import ModelSpaceFilter, anomaly_gain, observed_times
from enkfrun.filters._nmc import WithStaticCovariance
from enkfrun.interfaces.annotations import Count, Fraction, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import EstimateFilter, FilterSetup
from enkfrun.interfaces.window import Window, WindowPlan


@dataclass(kw_only=True)
class EnVar(ModelSpaceFilter, WithStaticCovariance, EstimateFilter):
    """Minimizes J(v) = v²/2 + Σ_t |d_t − G_t U_t v|²/2, where G = R^(−1/2)H and d is whitened too.

    B = UUᵀ = weight × static + (1 − weight) × taper ∘ P. The minimum has v = UᵀGᵀw, with
    (I + GBGᵀ)w = d, which conjugate gradients solve. The increment is added at the window's last
    time; the ensemble's covariances across time carry the earlier observations there. The
    anomalies are updated as in the GETKF.
    """

    weight: Fraction
    window: Count = 1

    @property
    def share_of_static(self) -> float:
        return self.weight

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(times=self.window)

    @property
    def numerics_revision(self) -> int:
        return 2 if self.window > 1 else 1

    def bytes_needed(self, setup: FilterSetup) -> float:
        ensemble = (
            ModelSpaceFilter.bytes_needed(self, setup) + 16 * setup.members * setup.dynamics.size
        )
        return self.window * ensemble + WithStaticCovariance.bytes_needed(self, setup)

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        ensemble = estimate.states
        seen = self.see(observed_times(window, ensemble), ensemble)

        parts = [(1 - self.weight, seen.covariance)]
        if self.weight:
            parts.append((self.weight, self.static_seen_by(seen.reading)))
        system = plus_identity(*((share, part.matrix) for share, part in parts))
        weights = self.solve(cg, system, seen.innovation)[None]
        for share, part in parts:
            ensemble += part.increments(share * weights)
        shrinking = self.gains(seen.covariance)(anomaly_gain, seen.anomalies)
        ensemble -= seen.covariance.increments(shrinking)
