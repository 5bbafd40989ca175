"""The gain form of the ETKF, localized in model space (Whitaker, Developments, 2.2)."""

from dataclasses import dataclass

from enkfrun.filters._model_space import ModelSpaceFilter, anomaly_gain, mean_gain
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations


@dataclass(kw_only=True)
class GETKF(ModelSpaceFilter, Filter):
    """H acts after the taper, so observations need no position (Bishop et al. 2017).

    With B = ρ ∘ P, G = R^(−1/2)H and A = I + GBGᵀ, the mean's gain is BGᵀA⁻¹ and the anomalies' is
    BGᵀ(A + √A)⁻¹. That is the update of their modulated ensemble, which need not be formed.
    """

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        seen = self.see([(ensemble, predicted, observations)], ensemble)
        times = self.gains(seen.covariance)
        weights = times(mean_gain, seen.innovation[None]) - times(anomaly_gain, seen.anomalies)
        ensemble += seen.covariance.increments(weights)
