"""No assimilation."""

from dataclasses import dataclass

from enkfrun.interfaces.filter import BaseFilter
from enkfrun.interfaces.window import WindowPlan


@dataclass
class Free(BaseFilter):
    """The ensemble runs on unobserved: the error that any filter has to beat."""

    localized_alternative = "ensrf"

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return ("observations.assumed_correlation_length",)

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(times=0)
