"""The climate's mean."""

from dataclasses import dataclass

from enkfrun.filters._climate import WithoutForecast
from enkfrun.interfaces.window import WindowPlan


@dataclass(kw_only=True)
class Climatology(WithoutForecast):
    """The same answer at every time: the error of knowing the model and nothing else."""

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return (*super().idle_keys, "observations.assumed_correlation_length")

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(times=0)
