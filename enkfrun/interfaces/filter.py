"""The interface of a filter. It may change only the estimate and the window's frames."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.component import Component, Context
from enkfrun.interfaces.dynamics import Advance, Dynamics
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.localization import BaseLocalization
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.observations import Moment, Observations, Schedule
from enkfrun.interfaces.window import Window, WindowPlan


@dataclass(kw_only=True)
class FilterSetup(Context):
    members: int
    layout: Layout
    """The model's fields, and then any estimated fields of parameters."""
    model: Model
    """A single analysis has none, so only a filter with `runs_model` may count on it."""
    dynamics: Dynamics
    observations: Schedule
    localization: BaseLocalization
    saves_states: bool = False
    starts_from_file: bool = False
    """Whether initial.path gives the prior, other than to go on from an earlier run."""
    taper_of_length: Callable[[float | None], BaseLocalization] = field(init=False)
    """Makes a Gaspari–Cohn taper, or none, for a covariance other than the ensemble's."""
    window: Window = field(init=False)
    """It is set when the run begins."""


class BaseFilter(Component[FilterSetup], ABC):
    """What the run asks of any method. experiment/pairings.py checks what goes with its traits."""

    estimate_kind: ClassVar[type[Estimate]] = Estimate
    localizes: ClassVar[bool] = False
    localizes_state: ClassVar[bool] = False
    """It tapers the state's own covariance, so it needs weights that never change."""
    corrects_sampling_error: ClassVar[bool] = False
    linearizes_operator: ClassVar[bool] = False
    """It asks the sites for H, so `predicted` alone is not enough."""
    runs_model: ClassVar[bool] = False
    """It runs the model for a covariance of its own, which knows nothing of parameters."""
    updates_past: ClassVar[Literal["linearly", "otherwise", "never"]] = "linearly"
    """How it treats the past states that smoother.lag sets beside the present one."""

    localized_alternative: ClassVar[str] = "letkf"
    """The filter that a message recommends if this one cannot localize."""
    against_runaway: ClassVar[str] = "inflation=none with model.noise, or inflation=rtps"
    """What a message recommends if the spread grows without end."""
    series_columns: ClassVar[tuple[str, ...]] = ()
    own_inflation: float = 0.0
    """The logarithm of the factor by which it has itself widened the members so far."""

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan()

    @property
    def shuffles_members(self) -> bool:
        """Whether an analysis member is unrelated to the forecast member of the same number."""
        return False

    @property
    def misses_prior_inflation(self) -> bool:
        """Whether it analyses other states than the forecast that prior inflation acts on."""
        return self.window_plan.needs_past

    def initial_states(self, prior: States) -> States:
        """Return the rows of the first estimate, given states that sample or encode the prior."""
        return prior.mean(axis=0, keepdims=True) if self.setup.members == 1 else prior

    def advance_estimate(
        self, estimate: Estimate, moment: Moment, advance: Advance, past: Sequence[Estimate]
    ) -> None:
        """Forecast to the moment. A smoother's `past` must stay consistent with the estimate."""
        advance(estimate.states, moment.steps, moment.previous_time)

    def expected_values(self, estimate: Estimate, seen: Observations) -> tuple[Array, Array]:
        """Return the forecast's mean and variance of what is observed, by which it is screened."""
        mean, variance = estimate.of(seen.sites.observe(estimate.states)).moments()
        return mean, np.nan_to_num(variance)

    def evenly_weighted(self, estimate: Estimate) -> States:
        """Return a copy of the rows, or equally likely members in place of weighted ones."""
        return estimate.states.copy()

    def series_values(self, estimate: Estimate) -> tuple[float, ...]:
        """Return the values of `series_columns` for the cycle that has just ended."""
        return ()

    def learned_tables(self) -> dict[str, dict[str, Any]]:
        """Return what this realization has learned that is worth saving."""
        return {}


class Filter(BaseFilter):
    """A filter of your own needs only `analyse`.

    To use `self.setup.localization`, it also sets `localizes = True`.

    >>> import enkfrun
    >>> class Nudging(enkfrun.Filter):
    ...     def analyse(self, ensemble, predicted, observations):
    ...         ensemble[:, observations.sites.anchors] += 0.5 * (observations.values - predicted)
    >>> enkfrun.run(filter=Nudging(), cycles=20, spinup=0).summary["status"][0]
    'ok'
    """

    @abstractmethod
    def analyse(
        self, ensemble: States, predicted: States, observations: Observations
    ) -> States | None:
        """Update the (members, variables) `ensemble` in place, or return the updated one.

        `predicted` is H of each member, as (members, observations), and may be overwritten.
        """


class EstimateFilter(BaseFilter):
    """A method that needs more than one array: the members' weights, or a window of times."""

    @abstractmethod
    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        """Assimilate `window.waiting`. `predicted` is None if `window.now` has no observations."""
