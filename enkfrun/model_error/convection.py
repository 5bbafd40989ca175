"""A dry analogue of stochastic convection (Plant and Craig 2008)."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from enkfrun.interfaces.abilities import Convecting
from enkfrun.interfaces.annotations import Array, NonNegative, Positive, States
from enkfrun.interfaces.component import Need
from enkfrun.interfaces.model_error import ModelError


@dataclass(kw_only=True)
class Convection(ModelError):
    """Plumes arise at random in rising air, and each releases its heat over `timescale`.

    Their number is Poisson and their strength exponential. The model's own heating stands for their
    average, so the same heat is taken away from where they were likely: the mean never changes.
    """

    amplitude: NonNegative
    rate: Positive
    length: Positive
    timescale: Positive

    needs_of_model = (Need(Convecting, "model=gcm"),)

    def start(self) -> None:
        model = self.setup.model
        layout = model.describe_layout()
        areas = layout.weights[next(iter(layout.fields.values()))]
        self._areas = areas / areas.sum()
        self._unreleased = np.zeros((self.setup.members, len(areas)))

    def advance(self, states: States, steps: int, time: float) -> None:
        if not self.amplitude:
            super().advance(states, steps, time)
            return
        model = cast(Convecting, self.setup.model)
        model.advance_with_heating(states, steps, self.heating, self.length)

    def heating(self, ascent: Array) -> Array:
        """One step's. A plume lies on one point, and its strength is the area mean of its heat."""
        dt = self.setup.model.dt
        for unreleased, chances in zip(
            self._unreleased, np.maximum(ascent, 0) * self._areas, strict=True
        ):
            if (total := chances.sum()) > 0:
                heat = self.amplitude * self.rng.exponential(size=self.rng.poisson(self.rate * dt))
                places = self.rng.choice(len(chances), len(heat), p=chances / total)
                unreleased += np.bincount(places, heat, len(chances)) - heat.sum() * chances / total
        released = -np.expm1(-dt / self.timescale) * self._unreleased
        self._unreleased -= released
        return released / self._areas
