"""Where observations come from: a simulated `Network`, or a `Record` of real ones."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, Bound, Count, NonNegative, Positive
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.component import Component, Context
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites


@dataclass(frozen=True)
class RelativeError:
    share: float
    floor: float | None
    of_forecast: bool = False
    """The share is of what the ensemble predicts, once that is known."""

    def variances(self, values: Array, default_floors: Array | float) -> Array:
        """`default_floors` are standard deviations for values of zero, if there is no `floor`."""
        deviations = self.share * np.abs(values)
        if self.floor is None:
            return np.where(deviations > 0, deviations, default_floors) ** 2
        return np.maximum(deviations, self.floor) ** 2


@dataclass(kw_only=True)
class ObservationSetup(Context):
    model: Model
    layout: Layout
    size: int
    """How many things can be observed: the model's variables, or the outputs of an operator."""
    names: tuple[str, ...]
    """The names of those things. It is empty if they have none."""
    key: str
    """The section that its settings are typed under: observations, or networks.NAME."""
    has_operator: bool
    start: float | str | None
    time_unit: str | None
    realizations: int
    relative_error: RelativeError | None
    variance_is_given: bool
    """Whether the user has set observations.variance, rather than taken the model's."""
    trial_rng: Generator
    """The same for every seed, for what must be known before the run."""


@dataclass(kw_only=True)
class ObservationSource(Component[ObservationSetup], ABC):
    variance: Positive
    assumed_variance: Positive | None = None
    gross_error: Positive | None = None

    takes_operator: ClassVar[bool] = False
    """This network can observe a custom operator's outputs."""

    @abstractmethod
    def observation_steps(self) -> Sequence[int]:
        """The model step of each observation time, counted from the start, rising."""

    @abstractmethod
    def usual_steps(self) -> int:
        """Model steps between analyses; the fewest, if that varies."""

    @abstractmethod
    def observed_variables(self) -> Array:
        """The variables at which observations lie, as far as is known before the run."""

    @abstractmethod
    def most_at_once(self) -> int:
        """The number of observations at the busiest time."""


@dataclass(kw_only=True)
class Record(ObservationSource):
    """Observations that were made already. There is no truth."""

    key = "observations"
    """The section that its messages name."""

    @abstractmethod
    def record_clock(self) -> Clock: ...

    @abstractmethod
    def observations_at(self, number: int) -> Observations:
        """Those of observation_steps()[number]. The same `Sites` object keeps its tapers."""

    def empty_steps(self) -> Sequence[int]:
        """Return the rising model steps at which the record has rows but no values."""
        return ()

    def outside(self) -> dict[str, Array]:
        """Return the step, field, position, value and variance of the rows that miss the grid."""
        return {}

    def counts(self) -> dict[str, int]:
        """This realization's totals, for the summary."""
        return {}


@dataclass(kw_only=True)
class Network(ObservationSource):
    """Simulated observations of your own. You need only define `sites`, to say what is observed.

    It reports at `every` so many model steps, with errors of the given `variance`. Set
    `moves = True` to be asked for the sites again at every observation time.

    >>> import enkfrun
    >>> class FirstHalf(enkfrun.Network):
    ...     def sites(self, model, rng):
    ...         return enkfrun.Sites.of(range(model.size // 2))
    >>> result = enkfrun.run(observations=FirstHalf(variance=1.0, every=1), cycles=5, spinup=0)
    >>> int(result.series["observations_used"][0])
    20
    """

    every: Count
    power: Annotated[float, Bound(at_least=1)] = 1.0
    correlation_length: NonNegative = 0.0

    moves: ClassVar[bool] = False

    @abstractmethod
    def sites(self, model: Model, rng: Generator) -> Sites:
        """Return what is observed. An empty `Sites` means that there is no analysis."""

    def sites_at_time(self, time: float, model: Model, rng: Generator) -> Sites:
        """For a network that moves by the clock. `sites` then gives its busiest time."""
        return self.sites(model, rng)

    @cached_property
    def example_sites(self) -> Sites:
        return self.within_state(self.sites(self.setup.model, self.setup.trial_rng))

    def within_state(self, sites: Sites) -> Sites:
        size = self.setup.size
        if len(sites) and not 0 <= sites.variables.min() <= sites.variables.max() < size:
            name = type(self).__name__
            raise InputError(f"{name}.sites names a variable outside 0 to {size - 1}.")
        return sites

    def observation_steps(self) -> Sequence[int]:
        return range(0, 1 << 62, self.every)

    def usual_steps(self) -> int:
        return self.every

    def most_at_once(self) -> int:
        return len(self.example_sites)

    def observed_variables(self) -> Array:
        return self.example_sites.anchors
