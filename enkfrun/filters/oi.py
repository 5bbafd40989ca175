"""Optimal interpolation."""

from dataclasses import dataclass

from enkfrun.filters._climate import WithoutForecast
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.observations import Observations


@dataclass(kw_only=True)
class OptimalInterpolation(WithoutForecast):
    """The Kalman update of the climate: what one time's observations give with no forecast."""

    forms_state_matrix = linearizes_operator = True

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        ensemble[0] += self.increment(ensemble[0], observations)
