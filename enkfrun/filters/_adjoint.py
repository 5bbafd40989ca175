"""The model and the observations of a window, linearized about a run."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._covariance import Reading
from enkfrun.interfaces.abilities import Differentiable, Tangent
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import RunError
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.observations import Moment
from enkfrun.numerics.moments import along_tangent


def has_own_tangent(setup: FilterSetup) -> bool:
    """A model's own knows nothing of bounds."""
    return isinstance(setup.model, Differentiable) and setup.dynamics.bounds is None


@dataclass
class _Jacobian:
    transposed: Array

    def forward(self, change: Array) -> Array:
        return change @ self.transposed

    def backward(self, gradient: Array) -> Array:
        return self.transposed @ gradient


def _tangent(setup: FilterSetup, state: Array, moment: Moment, deviations: Array) -> Tangent:
    if isinstance(setup.model, Differentiable) and has_own_tangent(setup):
        return setup.model.tangent(state, moment.steps)

    def advanced(states: States) -> States:
        if moment.steps:
            setup.dynamics.run(states, moment.steps, moment.previous_time)
        return states

    sizes = np.where(deviations > 0, deviations, 1e-3 * np.where(state, np.abs(state), 1))
    probes = state + np.vstack([np.diag(sizes), -np.diag(sizes)])
    above, below = np.split(along_tangent(advanced, probes, setup.dynamics.bounds), 2)
    return _Jacobian((above - below) / (2 * sizes[:, None]))


class LinearWindow:
    """G maps a change at the window's start to whitened changes of all its observations.

    `run` has the states at the start and at each of `moments`. `deviations` scale the finite
    differences for a model with no tangent linear.
    """

    def __init__(
        self, setup: FilterSetup, run: States, moments: list[Moment], deviations: Array
    ) -> None:
        if not np.isfinite(run).all():
            raise RunError(f"{setup.option} blew up within its window. Lower filter.window.")
        self._legs, self._size, misfits, count = [], run.shape[1], [], 0
        for before, state, moment in zip(run[:-1], run[1:], moments, strict=True):
            reading, first = None, count
            if seen := moment.observations:
                reading, count = Reading.at(state, seen), count + len(seen.values)
                misfits.append(seen.whiten(seen.values - seen.sites.observe(state[None])[0]))
            tangent = _tangent(setup, before, moment, deviations)
            self._legs.append((tangent, reading, slice(first, count)))
        self.misfit = np.concatenate(misfits)

    def forward(self, change: Array) -> Array:
        seen = np.empty(len(self.misfit))
        for tangent, reading, part in self._legs:
            change = tangent.forward(change)
            if reading:
                seen[part] = reading.matrix @ change[reading.variables]
        return seen

    def backward(self, weights: Array) -> Array:
        gradient = np.zeros(self._size)
        for tangent, reading, part in reversed(self._legs):
            if reading:
                gradient[reading.variables] += weights[part] @ reading.matrix
            gradient = tangent.backward(gradient)
        return gradient
