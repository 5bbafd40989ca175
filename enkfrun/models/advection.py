"""Linear advection round a ring (Evensen 2004, as set up by Sakov and Oke 2008)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.abilities import Linear, OwnEnsemble, OwnTruth
from enkfrun.interfaces.annotations import Array, Bound, Count, States
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.model import ModelSetup
from enkfrun.models._ring import RingModel


@dataclass
class LinearAdvection(RingModel, Linear, OwnTruth, OwnEnsemble):
    """The signal moves one point a step. All states lie in a space of 2 × waves + 1 dimensions."""

    size: Annotated[int, Bound(at_least=3)]
    waves: Count

    dt = 1.0
    is_linear = True

    @property
    def numerics_revision(self) -> int:
        return 2

    def check(self, setup: ModelSetup) -> None:
        if 2 * self.waves >= self.size:
            raise InputError(
                f"model.waves={self.waves} do not fit on model.size={self.size} points. "
                f"Use model.waves={(self.size - 1) // 2} or fewer."
            )

    def advance(self, states: States, steps: int) -> None:
        states[:] = np.roll(states, steps, axis=1)

    def sample(self, count: int, rng: Generator) -> States:
        """Sines of random amplitude and phase plus an offset, scaled to unit variance."""
        amplitudes, turns = np.moveaxis(rng.random((count, 2, self.waves + 1)), 1, 0)
        # The FFT sums the waves without BLAS, whose rounding depends on the processor.
        sums = np.fft.ifft(amplitudes * np.exp(2j * np.pi * turns), self.size).imag
        sums = np.roll(sums, -1, axis=1)  # The paper counts its points from 1.
        return sums / sums.std(axis=1, keepdims=True)

    def initial_truth(self, rng: Generator) -> Array:
        climatology = self.sample(1, rng)
        return (climatology + self.sample(1, rng))[0]

    def initial_ensemble(self, members: int, rng: Generator, truth_rng: Generator) -> States:
        climatology, samples = self.sample(1, truth_rng), self.sample(members, rng)
        return climatology + samples - samples.mean(axis=0)

    def describe_appearance(self) -> Appearance:
        return Appearance(shape=(self.size,), time_unit="steps")
