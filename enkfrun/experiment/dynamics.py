"""A model with what a run adds to it: the time, bounds, noise, angles and parameters."""

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy
from numpy.random import Generator

from enkfrun.experiment.parameters import Parameters
from enkfrun.experiment.parts import ModelPart
from enkfrun.interfaces.abilities import (
    Constrained,
    Driven,
    FastTrajectory,
    GaussianPrior,
    KnownClimate,
    Leg,
    Linear,
)
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.dynamics import Advance, Dynamics
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.sites import nearest_turn
from enkfrun.numerics.ensemble import as_states, clip

_STEPS_TO_CLIMATE = 2000
_FREE_RUNS = 50


def _advance(model: Model, states: States, steps: int) -> None:
    """Advance the states in place, even if a user's model returns new ones."""
    moved = model.advance(states, steps)
    if isinstance(moved, np.ndarray) and moved.shape == states.shape:
        states[:] = moved


class ModelDynamics(Dynamics):
    """The ensemble has one, and so has the truth, whose parameters are fixed."""

    def __init__(
        self, part: ModelPart, parameters: Parameters, rng: Generator, has_members: bool = True
    ) -> None:
        model = self.model = part.component
        super().__init__(model.size, model.size + parameters.count)
        self.parameters, self.rng, self._has_members = parameters, rng, has_members
        self._variant = lru_cache(maxsize=256)(lambda values: part.variant(dict(values)))
        self.bounds = self._bounds(part)
        self.variable_bounds = self.bounds and (
            self.bounds[0][: self.size],
            self.bounds[1][: self.size],
        )
        self.noise = self._noise(part)
        self.periods = part.per_variable("angles", 0) if part.extras.angles else None
        """For each variable that is an angle, the full turn; 0 for the others."""
        self.fixed: dict[str, Array] = {}
        """Values of parameters that all states have, in place of the model's own."""
        self.bounds_acted = 0
        """How many values were brought within the bounds."""
        self._driven = model if isinstance(model, Driven) else None
        self._constrained = model if isinstance(model, Constrained) else None
        self.is_plain = not (self._driven or parameters.count or self.bounds or part.extras.angles)
        self.is_linear = self.is_plain and isinstance(model, Linear) and model.is_linear

    def _bounds(self, part: ModelPart) -> tuple[Array, Array] | None:
        parameters = self.parameters
        if part.extras.lower is None and part.extras.upper is None and not parameters.is_bounded:
            return None
        lower, upper = part.per_variable("lower", -np.inf), part.per_variable("upper", np.inf)
        if (lower > upper).any():
            raise InputError("model.lower must not be above model.upper.")
        if np.isfinite([lower, upper])[:, part.per_variable("angles", 0) > 0].any():
            raise InputError("An angle has no bounds. Give model.lower and model.upper by name.")
        return np.append(lower, parameters.lower), np.append(upper, parameters.upper)

    def _noise(self, part: ModelPart) -> Array | None:
        if not (part.extras.noise or self.parameters.drifts.any()):
            return None
        if ((noise := part.per_variable("noise", 0)) < 0).any():
            raise InputError("model.noise is a standard deviation, and must not be negative.")
        noise = np.append(noise, self.parameters.drifts)
        return noise if noise.any() else None

    def run(self, states: States, steps: int, time: float) -> None:
        if self.is_plain:
            _advance(self.model, states, steps)
            return
        self._clip(states)
        fixed = {name: np.tile(values, (len(states), 1)) for name, values in self.fixed.items()}
        with self._variables_of(states) as variables:
            before = None if self.periods is None else variables.mean(axis=0)
            self.run_with(self.parameters.values(states) | fixed, variables, steps, time)
            if before is not None:
                self.gather_angles(variables, before)

    def gather_angles(self, variables: States, near: Array) -> None:
        """Put the members on one turn of each angle, so that plain means and anomalies hold."""
        if self.periods is not None:
            radians = 2 * np.pi / np.where(self.periods, self.periods, 1)
            centre = np.angle(np.exp(1j * radians * variables).sum(axis=0)) / radians
            centre = nearest_turn(centre, near, self.periods)
            variables[:] = nearest_turn(variables, centre, self.periods)

    def run_with(
        self, parameters: Mapping[str, Array], states: States, steps: int, time: float
    ) -> None:
        bounds = self.variable_bounds
        if self._driven:
            leg = Leg(time, steps, self.rng, parameters, bounds)
            self.bounds_acted += self._driven.advance_over(states, leg)
            return
        parts = [(self.model, states)]
        if parameters:
            rows = enumerate(zip(*(values.tolist() for values in parameters.values()), strict=True))
            parts = [
                (self._variant(tuple(zip(parameters, values, strict=True))), states[at : at + 1])
                for at, values in rows
            ]
        for stretch in [1] * steps if bounds else [steps]:
            for model, part in parts:
                _advance(model, part, stretch)
            self.bounds_acted += clip(states, bounds)

    def with_noise(self, advance: Advance) -> Advance:
        """Add noise after each step, as the Euler–Maruyama scheme does."""
        if self.noise is None or not self._has_members:
            return advance
        dt, deviations = self.model.dt, self.noise * math.sqrt(self.model.dt)

        def advance_noisily(states: States, steps: int, time: float) -> None:
            for step in range(steps):
                advance(states, 1, time + step * dt)
                draws = deviations * self._unit_noise(len(states))
                self.project(draws)
                states += draws
                self._clip(states)

        return advance_noisily

    def _unit_noise(self, count: int) -> States:
        fields = self.model.random_fields() if isinstance(self.model, GaussianPrior) else None
        if not (fields or self.parameters.is_correlated):
            return self.rng.standard_normal((count, self.width))
        own = fields.draw(count, self.rng) if fields else self.rng.normal(size=(count, self.size))
        return np.hstack([own, self.parameters.unit_noise(count, self.rng)])

    def unit_root(self) -> Array:
        """Return a matrix whose rootᵀ root is the correlation of the prior and of the noise."""
        fields = self.model.random_fields() if isinstance(self.model, GaussianPrior) else None
        own = fields.root() if fields else np.eye(self.size)
        return np.asarray(scipy.linalg.block_diag(own, self.parameters.unit_root()))

    def noise_root(self) -> Array:
        return self.unit_root() * self.noise

    def trajectory(self, state: States, steps: int, count: int, time: float) -> States:
        if self.is_plain and self.noise is None and isinstance(self.model, FastTrajectory):
            return self.model.trajectory(state, steps, count)
        # A nature run has the noise, even where the filter's one state is spared it.
        nature = self if self._has_members else self._aside(self.rng)
        states, advance = np.empty((count, self.width)), nature.with_noise(nature.run)
        for number, row in enumerate(states):
            advance(state, steps, time + number * steps * self.model.dt)
            row[:] = state[0]
        return states

    def climate(self, count: int, rng: Generator) -> States:
        if isinstance(self.model, KnownClimate):
            return self.model.climate(count, rng)
        states = as_states(self.model.sample(count, rng))
        start = states.copy()
        self._aside(self.rng).run_with({}, states, _STEPS_TO_CLIMATE, self.model.setup.clock.start)
        # Use the larger of the initial and the climatological variance.
        return states if states.var(axis=0).sum() > start.var(axis=0).sum() else start

    def free_states(self, count: int, rng: Generator) -> States:
        """Unless the model knows its climate, sample a few runs evenly over the whole period."""
        model, runs = self.model, min(count, _FREE_RUNS)
        if isinstance(model, KnownClimate) and self.noise is None and not self.bounds:
            return model.climate(count, rng)
        draw = model.climate if isinstance(model, KnownClimate) else model.sample
        states, free, start = as_states(draw(runs, rng)), self._aside(rng), model.setup.clock.start
        advance, steps = free.with_noise(free.run), (model.setup.last_time - start) / model.dt
        stops = np.linspace(0, steps, math.ceil(count / runs) + 1).round().astype(int).tolist()
        seen = []
        for done, stop in pairwise(stops):
            advance(states, stop - done, start + done * model.dt)
            free.bound(states)
            seen.append(states.copy())
        return np.concatenate(seen)[-count:]

    def _aside(self, rng: Generator) -> "ModelDynamics":
        """Return a copy for states outside the run, which do not count in `bounds_acted`."""
        other = copy.copy(self)
        other.rng, other._has_members = rng, True
        return other

    def project(self, states: States) -> None:
        if self._constrained:
            with self._variables_of(states) as variables:
                self._constrained.constrain(variables)

    def bound(self, ensemble: States) -> None:
        """States that only encode moments keep their covariance, and their mean is bounded."""
        if self.bounds is None:
            return
        if self._has_members:
            self._clip(ensemble)
        else:
            mean = ensemble.mean(axis=0)
            ensemble -= mean
            self._clip(mean)
            ensemble += mean

    def constrain(self, ensemble: States) -> None:
        if self._constrained or self.bounds:
            self.project(ensemble)
            self.bound(ensemble)

    def _clip(self, states: Array) -> None:
        self.bounds_acted += clip(states, self.bounds)

    @contextmanager
    def _variables_of(self, states: States) -> Iterator[States]:
        """Yield the model's own columns, laid out as its kernels want them."""
        size = self.model.size
        if states.shape[1] == size:
            yield states
        else:
            yield (variables := as_states(states[:, :size]))
            states[:, :size] = variables
