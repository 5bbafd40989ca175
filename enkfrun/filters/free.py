"""No assimilation."""

from dataclasses import dataclass

from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.window import WindowPlan


@dataclass
class Free(Filter):
    """The ensemble runs on unobserved: the error that any filter has to beat."""

    localized_alternative = "ensrf"

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return ("observations.assumed_correlation_length",)

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(times=0)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        """It is never called, since the plan has no analysis."""
