"""Constant multiplicative inflation (Anderson and Anderson 1999)."""

from dataclasses import dataclass
from typing import Literal

from enkfrun.interfaces.annotations import Positive, States
from enkfrun.interfaces.inflation import Inflation
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import scale_anomalies


@dataclass
class Multiplicative(Inflation):
    """Multiply the anomalies by `r`, and so the variance by r²."""

    r: Positive
    stage: Literal["prior", "posterior"]

    @property
    def changes_prior(self) -> bool:
        return self.stage == "prior"

    def before_analysis(self, ensemble: States, observations: Observations) -> float:
        return self._inflate(ensemble) if self.stage == "prior" else 1.0

    def after_analysis(self, ensemble: States) -> float:
        return self._inflate(ensemble) if self.stage == "posterior" else 1.0

    def _inflate(self, ensemble: States) -> float:
        scale_anomalies(ensemble, self.r)
        return self.r

    def constant_factors(self) -> tuple[float, float]:
        """Return the factors before and after each analysis, for a compiled stretch of cycles."""
        return (self.r, 1.0) if self.stage == "prior" else (1.0, self.r)
