"""3D-Var on the climate's covariance."""

from dataclasses import dataclass

from enkfrun.filters._climate import ClimateFilter
from enkfrun.interfaces.annotations import Positive


@dataclass(kw_only=True)
class ClimateVar3D(ClimateFilter):
    """One forecast, whose errors are taken to be a small copy of the climate's variability.

    Choose it to show what an ensemble's changing covariance is worth.
    """

    scale: Positive

    forms_state_matrix = linearizes_operator = True

    @property
    def share_of_climate(self) -> float:
        return self.scale
