"""The model as a run uses it: with the time, bounds, noise and estimated parameters."""

from collections.abc import Callable, Mapping

from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States

Advance = Callable[[States, int, float], None]
"""Moves states forward in place, by so many steps from a time."""


class Dynamics:
    """Its states have `size` variables, and then the estimated parameters, up to `width`.

    This class has no model, as in a single analysis. experiment/dynamics.py has that of a run.
    """

    is_linear = False
    bounds: tuple[Array, Array] | None = None
    noise: Array | None = None
    """Each column's standard deviation per √(time unit)."""

    def __init__(self, size: int, width: int) -> None:
        self.size, self.width = size, width

    def bound(self, ensemble: States) -> None:
        """Bring states within the bounds."""

    def project(self, states: States) -> None:
        """Remove from states, or from perturbations, whatever the model cannot represent."""

    def noise_root(self) -> Array:
        """Return a matrix whose rootᵀ root is the covariance of the noise per time unit."""
        raise NotImplementedError

    def run(self, states: States, steps: int, time: float) -> None:
        """Run the model alone, within the bounds: with no noise and no model error."""
        raise NotImplementedError

    def run_with(
        self, parameters: Mapping[str, Array], states: States, steps: int, time: float
    ) -> None:
        """Do the same for the model's variables alone, with parameters for each row."""
        raise NotImplementedError

    def trajectory(self, state: States, steps: int, count: int, time: float) -> States:
        """Advance a (1, width) state by `steps`, `count` times, and return each result."""
        raise NotImplementedError

    def climate(self, count: int, rng: Generator) -> States:
        """Return independent states, without parameters, with the model's natural variability."""
        raise NotImplementedError

    def free_states(self, count: int, rng: Generator) -> States:
        """Return the climate as this run has it: with its noise, bounds and period's forcing."""
        raise NotImplementedError
