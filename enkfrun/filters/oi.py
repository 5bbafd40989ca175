"""Optimal interpolation."""

from dataclasses import dataclass

from enkfrun.filters._climate import WithoutForecast


@dataclass(kw_only=True)
class OptimalInterpolation(WithoutForecast):
    """The Kalman update of the climate: what one time's observations give with no forecast."""

    forms_state_matrix = linearizes_operator = True
