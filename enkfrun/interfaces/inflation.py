"""The interface of an inflation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from numpy.random import Generator

from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.component import Component, Context
from enkfrun.interfaces.dynamics import Dynamics
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.localization import BaseLocalization
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.observations import Observations, Schedule


@dataclass(kw_only=True)
class InflationSetup(Context):
    members: int
    layout: Layout
    model: Model
    dynamics: Dynamics
    observations: Schedule
    localization: BaseLocalization
    model_errors: Callable[[int, Generator], States] | None = None
    """Draws errors of one-cycle forecasts against the truth's model, if that is another."""


class Inflation(Component[InflationSetup]):
    """An inflation of your own, which changes the ensemble in place before or after each analysis.

    Define either method, or both. Each returns the factor by which it grew the anomalies, and the
    series records that as `inflation_applied`.

    >>> import enkfrun
    >>> class Widen(enkfrun.Inflation):
    ...     def after_analysis(self, ensemble):
    ...         ensemble += 0.05 * (ensemble - ensemble.mean(axis=0))
    ...         return 1.05
    >>> result = enkfrun.run(inflation=Widen(), cycles=20, spinup=0)
    >>> float(result.series["inflation_applied"][0])
    1.05
    """

    does_something: ClassVar[bool] = True
    adds_noise: ClassVar[bool] = False
    pairs_members: ClassVar[bool] = False
    """It needs each analysis member to descend from the forecast member of the same number."""

    @property
    def changes_prior(self) -> bool:
        """Whether `before_analysis` is known to change the ensemble. Where that would go wrong,
        the run also watches for it."""
        return False

    def before_analysis(self, ensemble: States, observations: Observations) -> float:
        return 1.0

    def after_analysis(self, ensemble: States) -> float:
        return 1.0
