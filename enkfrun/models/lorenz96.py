"""The model of Lorenz (1996): dx_i/dt = (x_{i+1} − x_{i−2}) x_{i−1} − x_i + F on a ring."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.abilities import Differentiable, FastTrajectory, SeparatePhysics, Tangent
from enkfrun.interfaces.annotations import Array, Bound, Positive, States
from enkfrun.interfaces.kernel import Kernel
from enkfrun.models._ring import RingModel
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.ring_advection import NO_HISTORY, integrate_ring
from enkfrun.numerics.tangent import Linearized, RungeKuttaTangent


@dataclass
class Lorenz96(RingModel, FastTrajectory, SeparatePhysics, Differentiable):
    size: Annotated[int, Bound(at_least=4)]
    forcing: float
    dt: Positive

    def advance(self, states: States, steps: int) -> None:
        integrate_ring(states, steps, self.dt, self.forcing, None, NO_HISTORY)

    def as_kernel(self) -> Kernel:
        return Kernel(integrate_ring, (self.dt, self.forcing, None, NO_HISTORY))

    def tangent(self, state: Array, steps: int) -> Tangent:
        return RungeKuttaTangent(self._linearized, state, steps, self.dt)

    @cached_property
    def _neighbours(self) -> list[Array]:
        return [(np.arange(self.size) + offset) % self.size for offset in (-2, -1, 1, 2)]

    def _linearized(self, x: Array) -> Linearized:
        left2, left, right, right2 = self._neighbours
        gap, carrier = x[right] - x[left2], x[left]

        def derivative(change: Array) -> Array:
            return (change[right] - change[left2]) * carrier + gap * change[left] - change

        def transpose(gradient: Array) -> Array:
            carried = carrier * gradient
            return carried[left] - carried[right2] + (gap * gradient)[right] - gradient

        return gap * carrier - x + self.forcing, derivative, transpose

    def advance_with_physics(self, states: States, factors: Array) -> None:
        integrate_ring(states, len(factors), self.dt, self.forcing, factors, NO_HISTORY)

    def smooth_noise(self, shape: tuple[int, ...], length: float, rng: Generator) -> Array:
        wavenumbers = 2 * np.pi * np.fft.fftfreq(self.size)
        response = np.exp(-((wavenumbers * length) ** 2) / 4)
        response /= np.sqrt(np.mean(response**2))
        white = np.fft.rfft(rng.standard_normal((*shape, self.size)))
        return np.fft.irfft(white * response[: white.shape[-1]], self.size)

    def trajectory(self, state: States, steps: int, count: int) -> States:
        history = np.empty((count, self.size))
        integrate_ring(state, steps, self.dt, self.forcing, None, history)
        return history

    def sample(self, count: int, rng: Generator) -> States:
        states = as_states(self.forcing + rng.standard_normal((count, self.size)))
        # The spin-up has its own safe step, so that even an unstable dt starts from the attractor.
        safe_dt = 0.05 * min(1, 8 / max(abs(self.forcing), 1)) / 2
        integrate_ring(states, 1200, safe_dt, self.forcing, None, NO_HISTORY)
        return states
