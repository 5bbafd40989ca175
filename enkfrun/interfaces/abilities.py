"""What a model may offer beyond `Model`, and who uses it.

A model has an ability only if it lists that class among its bases, so a method or a setting of
the same name means nothing. A component that cannot do without one names it in `needs_of_model`.
"""

# mypy: disable-error-code="empty-body"

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.layout import Field
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.sites import Sites


@dataclass(frozen=True, slots=True)
class Leg:
    """A stretch of a forecast, and all that a model may depend on there."""

    time: float
    """At its beginning."""
    steps: int
    rng: Generator
    parameters: Mapping[str, Array]
    """The estimated ones, with a value for each state."""
    bounds: tuple[Array, Array] | None


class Driven:
    """It depends on the time, on chance, or on each member's parameters. Used by each forecast."""

    def advance_over(self, states: States, leg: Leg) -> int:
        """In place of `advance`. Returns how many values it had to bring within the bounds."""

    def is_random(self) -> bool: ...


class Parameterized:
    """Used by `estimate`. Other models' parameters are their settings with a decimal value."""

    def parameter_values(self) -> dict[str, float]: ...

    def parameter_arrays(self) -> dict[str, tuple[Field, Array]]:
        """Return the shape and the packed values of each parameter that is an array."""

    def unused_parameters(self) -> set[str]:
        """Return the parameters that the model's own function does not ask for."""


class OnFields:
    """Used for the user's operators and scores, which get states in the same form as the model."""

    def takes_fields(self) -> bool:
        """Whether that form is a dict of arrays."""


class Switched:
    """One setting turns others off. Used to refuse a `truth` setting that would do nothing."""

    def idle_settings(self) -> dict[str, str]:
        """Each key that has no effect, and the setting that makes it so."""


class Constrained:
    """Not every vector is a state. Used after each analysis, and on random noise."""

    def constrain(self, states: States) -> None:
        """Remove, in place, whatever the model cannot represent. It must be linear."""


class Linear:
    """Used by the Kalman filter, which then needs no finite differences."""

    is_linear: ClassVar[bool]


class Tangent(Protocol):
    """The derivative M of a stretch of one forecast."""

    def forward(self, change: Array) -> Array:
        """M times a change of the state at its beginning."""

    def backward(self, gradient: Array) -> Array:
        """Mᵀ times a gradient with respect to the state at its end."""


class Differentiable:
    """Used by 4D-Var, which then needs no finite differences."""

    def tangent(self, state: Array, steps: int) -> Tangent: ...


class OwnTruth:
    """The truth does not start like a member. Used by the twin experiment."""

    def initial_truth(self, rng: Generator) -> Array: ...


class OwnEnsemble:
    """The members are not independent samples. Used at the start of a run."""

    def initial_ensemble(self, members: int, rng: Generator, truth_rng: Generator) -> States:
        """`truth_rng` replays the truth's stream, for what truth and ensemble have in common."""


class GaussianPrior:
    """`sample` draws normal values. Used by filters that start from exact moments, and by noise."""

    def prior_moments(self) -> tuple[Array, Array]:
        """Return each variable's mean and standard deviation."""

    def random_fields(self) -> Any:
        """Return the `RandomFields` by which the prior and the noise correlate, or None."""


class KnownClimate:
    """Used by the divergence threshold, static covariances and additive noise."""

    def climate(self, count: int, rng: Generator) -> States:
        """Independent states with the model's natural variability."""


class SeveralClimates:
    """Used by the twin experiment, to keep the truth in the usual one for `climate_horizon`."""

    climate_horizon: ClassVar[float]

    def in_usual_climate(self, states: States) -> bool: ...


class FastTrajectory:
    """A step costs less than a call. Used to run the truth."""

    def trajectory(self, state: States, steps: int, count: int) -> States:
        """Advance a (1, size) state by `steps`, `count` times, and return each result."""


class Adopting:
    """The truth may have other variables than the ensemble. Used by the twin experiment."""

    def adopt(self, states: States, source: Model) -> States:
        """Express states of the truth's model in this model's variables."""


class Diagnosed:
    """Used by the series, which gets a column for each name."""

    diagnostic_names: ClassVar[tuple[str, ...]]

    def diagnose(self, states: States) -> tuple[float, ...]: ...


class Described:
    """Used by tables and pictures."""

    def describe_appearance(self) -> Appearance: ...


class Spherical:
    """Used by station networks, and by files with latitudes and longitudes."""

    def sites_at(self, fields: Array, latitudes: Array, longitudes: Array) -> Sites: ...


class Patterns:
    """Used by stochastic physics."""

    def smooth_noise(self, shape: tuple[int, ...], length: float, rng: Generator) -> Array:
        """Random fields with unit variance and a Gaussian correlation of that length."""


class SeparatePhysics(Patterns):
    """Used by SPPT."""

    def advance_with_physics(self, states: States, factors: Array) -> None:
        """One step for each of `factors`, which multiply the forcing and the damping."""


class Convecting:
    """Used by stochastic convection. Its fields are like the model's first."""

    def advance_with_heating(
        self, states: States, steps: int, heating: Callable[[Array], Array], length: float
    ) -> None:
        """Before each step, add heating(ascent), smoothed over `length`, to the temperature."""


class Balanced:
    """Used by balanced localization. Both maps are linear, and keep the fields' layout."""

    def to_potentials(self, states: States) -> States:
        """With streamfunction and velocity potential in place of the winds."""

    def from_potentials(self, potentials: States) -> States: ...


class Backscattering(Patterns):
    """Used by SKEB."""

    def advance_with_backscatter(
        self, states: States, patterns: Array, length: float, timescale: float
    ) -> None: ...
