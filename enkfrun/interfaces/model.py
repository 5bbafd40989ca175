"""The interface of a forecast model. abilities.py has what only some models can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.component import Component, Context, declared
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.layout import Layout


@dataclass(kw_only=True)
class ModelSetup(Context):
    names: tuple[str, ...]
    """Of the variables; empty if they have none."""
    estimated: dict[str, Array]
    """The parameters that have a value for each member, with two values to try them at."""
    bounds: tuple[Array, Array] | None
    draws: int
    """How many independent initial states the run will ask for."""
    is_truth: bool = False
    clock: Clock = field(default_factory=lambda: Clock(1.0))
    """This and `last_time` may depend on a file, and are set once it has been read."""
    last_time: float = 0.0


class Model(Component[ModelSetup], ABC):
    """A model of your own, for when one function is not enough.

    It needs `size` (the number of variables), `dt` (the length of a step), `advance` and `sample`.
    To allow localization, also give it a `geometry`.

    >>> import enkfrun
    >>> class Decay(enkfrun.Model):
    ...     size, dt = 3, 1.0
    ...     def advance(self, states, steps):
    ...         states *= 0.99**steps
    ...     def sample(self, count, rng):
    ...         return rng.normal(size=(count, self.size))
    >>> len(enkfrun.run(model=Decay(), cycles=20, spinup=0).series)
    20
    """

    size: int
    dt: float

    @abstractmethod
    def advance(self, states: States, steps: int) -> States | None:
        """Move each row of `states` forward by `steps` × dt, in place, or return the moved rows."""

    @abstractmethod
    def sample(self, count: int, rng: Generator) -> States:
        """Draw `count` independent initial states, as an array of (count, size)."""

    @cached_property
    def geometry(self) -> Geometry | None:
        return None

    def describe_layout(self) -> Layout:
        """Return the fields of the state. `rmse` is that of the first.

        By default there is one field. A class may define `fields`, a dict of consecutive slices,
        and `weights`, each variable's weight in the scores.
        """
        fields, weights = declared(self, "fields"), declared(self, "weights")
        return Layout.flat(self.size, fields, weights, lambda: self.geometry)
