"""The GCM as the filters see it: θ and the winds of both levels, on the grid."""

import dataclasses
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.abilities import (
    Adopting,
    Backscattering,
    Balanced,
    Convecting,
    Described,
    Diagnosed,
    SeparatePhysics,
    SeveralClimates,
    Spherical,
)
from enkfrun.interfaces.annotations import Array, Bound, Positive, States
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import RunError
from enkfrun.interfaces.geometry import Geometry, on_sphere
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.sites import Sites
from enkfrun.models._pooled import PooledModel
from enkfrun.models.gcm import dynamics, stochastic
from enkfrun.models.gcm.dynamics import DIVERGENCE, GRID_FIELDS, PARITIES, Physics
from enkfrun.models.gcm.sphere import RADIUS, Sphere
from enkfrun.numerics.streams import stream
from enkfrun.numerics.threads import in_parallel

DAY = 86400.0
_SAFE_DT, _SPINUP_DAYS, _DAYS_BETWEEN_SAMPLES = 0.05, 200, 4
_DAYS_TO_SLIP, _MOST_STARTS = 60, 50
_FIELDS = (
    ("potential temperature", "K", 500),
    ("lower eastward wind", "m s-1", 750),
    ("lower northward wind", "m s-1", 750),
    ("upper eastward wind", "m s-1", 250),
    ("upper northward wind", "m s-1", 250),
)
"""The meaning, the unit and the pressure in hPa of each of `GRID_FIELDS`."""
_sphere = cache(Sphere)


@dataclass
class TwoLevelGCM(
    PooledModel,
    SeveralClimates,
    Adopting,
    Diagnosed,
    Described,
    Spherical,
    SeparatePhysics,
    Backscattering,
    Convecting,
    Balanced,
):
    """Each field is (latitudes, longitudes), longitude fastest, from the equator to the pole."""

    truncation: Annotated[int, Bound(at_least=10, at_most=127)]
    dt: Positive
    drag_days: Positive
    relaxation_days: Positive
    diffusion_hours: Positive
    contrast: Positive
    samples: Annotated[int, Bound(at_least=5, at_most=10_000)]

    name = "gcm"
    climate_horizon = 200
    diagnostic_names = ("gravity_noise",)

    def __post_init__(self) -> None:
        self.sphere = _sphere(self.truncation)
        self.size = len(GRID_FIELDS) * math.prod(self.sphere.shape)

    @property
    def numerics_revision(self) -> int:
        return 2

    @cached_property
    def physics(self) -> Physics:
        sphere, top = self.sphere, self.truncation
        n = sphere.n[PARITIES]
        diffusion = (n * (n + 1) / (top * (top + 1))) ** 4 / (self.diffusion_hours * 3600)
        return Physics(
            coriolis=2 * dynamics.ROTATION * sphere.sines,
            equilibrium=self.contrast / 2 * (1 - 2 * sphere.sines**2),
            drag=1 / (self.drag_days * DAY),
            relaxation=1 / (self.relaxation_days * DAY),
            diffusion=np.repeat(diffusion, 2, axis=0).ravel(),
        )

    def to_spectral(self, states: States) -> Array:
        return self.sphere.to_spectral(dynamics.transforms(self.sphere).from_state, states)

    def to_states(self, spectral: Array) -> States:
        grids = self.sphere.to_grid(dynamics.transforms(self.sphere).to_state, spectral)
        return grids.reshape(len(spectral), self.size)

    def step(self, spectral: Array, steps: int, factors: Array | None = None) -> None:
        # Above T31 each step is split, so that dt and observations.every keep their meaning.
        split = -(-self.truncation // 31)
        maps, seconds = dynamics.transforms(self.sphere), self.dt * DAY / split
        work = partial(
            dynamics.integrate, spectral, steps * split, seconds, maps, self.physics, factors
        )
        in_parallel(work, len(spectral))

    def advance(self, states: States, steps: int) -> None:
        spectral = self.to_spectral(states)
        self.step(spectral, steps)
        states[:] = self.to_states(spectral)

    def constrain(self, states: States) -> None:
        states[:] = self.to_states(self.to_spectral(states))

    def diagnose(self, states: States) -> tuple[float, ...]:
        """The rms of ∂D/∂t, per day². Gravity waves dominate it when the flow is out of balance."""
        maps = dynamics.transforms(self.sphere)
        change = dynamics.tendencies(self.to_spectral(states), maps, self.physics)[:, DIVERGENCE]
        squares = change**2 * np.where(self.sphere.m > 0, 2, 1)
        return (math.sqrt(squares.sum() / len(states)) * DAY**2,)

    def smooth_noise(self, shape: tuple[int, ...], length: float, rng: Generator) -> Array:
        return stochastic.smooth_noise(self.sphere, shape, length * 1e3, rng)

    def advance_with_physics(self, states: States, factors: Array) -> None:
        spectral = self.to_spectral(states)
        for factor in factors:
            self.step(spectral, 1, np.ascontiguousarray(factor.swapaxes(1, 2)))
        states[:] = self.to_states(spectral)

    def advance_with_backscatter(
        self, states: States, patterns: Array, length: float, timescale: float
    ) -> None:
        spectral, scale = self.to_spectral(states), length * 1e3 / math.sqrt(timescale * DAY)
        for pattern in patterns:
            kick = scale * self.dt * DAY * pattern
            stochastic.backscatter(self.sphere, self.physics, spectral, kick, length * 1e3)
            self.step(spectral, 1)
        states[:] = self.to_states(spectral)

    def advance_with_heating(
        self, states: States, steps: int, heating: Callable[[Array], Array], length: float
    ) -> None:
        spectral = self.to_spectral(states)
        for _ in range(steps):
            added = heating(stochastic.ascent(self.sphere, spectral))
            stochastic.heat(self.sphere, spectral, added, length * 1e3)
            self.step(spectral, 1)
        states[:] = self.to_states(spectral)

    def to_potentials(self, states: States) -> States:
        plan = dynamics.potential_plans(self.sphere)[0]
        return self.sphere.to_grid(plan, self.to_spectral(states)).reshape(states.shape)

    def from_potentials(self, potentials: States) -> States:
        plan = dynamics.potential_plans(self.sphere)[1]
        return self.to_states(self.sphere.to_spectral(plan, potentials))

    def describe_appearance(self) -> Appearance:
        axes, extent = ("longitude (°E)", "latitude (°N)"), (0, 360, 0, 90)
        return Appearance(self.sphere.shape, (), "θ, K", "days", "km", axes, extent)

    def describe_layout(self) -> Layout:
        latitude = Coordinate.axis("latitude", self.sphere.latitudes, "latitude")
        longitude = Coordinate.axis("longitude", self.sphere.longitudes, "longitude")
        parts = []
        for name, (meaning, units, level) in zip(GRID_FIELDS, _FIELDS, strict=True):
            pressure = Coordinate(
                "pressure", (), np.array(float(level)), {"units": "hPa"}, "pressure"
            )
            grid = Grid.of_axes(latitude, longitude, vertical=pressure)
            grid = dataclasses.replace(grid, radius=RADIUS / 1e3)
            parts.append(
                Field(name, grid.shape, grid, None, {"long_name": meaning, "units": units})
            )
        return Layout(tuple(parts)).with_weights(lambda: self.weights)

    def adopt(self, states: States, source: Model) -> States:
        assert isinstance(source, TwoLevelGCM)
        if source.truncation == self.truncation:
            return states
        theirs, ours = (model.sphere.m * 1000 + model.sphere.n[0] for model in (source, self))
        _, taken, placed = np.intersect1d(theirs, ours, return_indices=True)
        spectral = np.zeros((len(states), len(PARITIES), 2, len(ours)))
        spectral[..., placed] = source.to_spectral(states)[..., taken]
        return self.to_states(spectral)

    @cached_property
    def fields(self) -> dict[str, slice]:
        points = math.prod(self.sphere.shape)
        return {name: slice(i * points, (i + 1) * points) for i, name in enumerate(GRID_FIELDS)}

    @cached_property
    def weights(self) -> Array:
        return np.tile(np.repeat(self.sphere.areas, self.sphere.shape[1]), len(GRID_FIELDS))

    @cached_property
    def geometry(self) -> Geometry | None:
        return self.describe_layout().geometry

    def sites_at(self, fields: Array, latitudes: Array, longitudes: Array) -> Sites:
        """Bilinear interpolation; beyond the first or last row of the grid, along that row."""
        rows, columns = self.sphere.shape
        y = np.interp(latitudes, self.sphere.latitudes, np.arange(rows))
        x = longitudes % 360 / 360 * columns
        south, west = np.minimum(y.astype(int), rows - 2), x.astype(int)
        up, right = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
        row, column = south[:, None] + up, west[:, None] + right
        weights = (1 - np.abs(y[:, None] - row)) * (1 - np.abs(x[:, None] - column))
        variables = (fields[:, None] * rows + row) * columns + column % columns
        labels = {
            "field": np.array(GRID_FIELDS)[fields],
            "latitude": latitudes,
            "longitude": longitudes,
        }
        return Sites(
            variables, weights, on_sphere(latitudes, longitudes, RADIUS / 1e3), labels=labels
        )

    @property
    def recipe(self) -> dict[str, Any]:
        settings = {
            name: getattr(self, name)
            for name in (
                "truncation",
                "drag_days",
                "relaxation_days",
                "diffusion_hours",
                "contrast",
            )
        }
        return settings | {"days": [_SAFE_DT, _SPINUP_DAYS, _DAYS_BETWEEN_SAMPLES, _DAYS_TO_SLIP]}

    def jet(self, rng: Generator) -> States:
        """A perturbed mid-latitude jet with tropical easterlies, in thermal-wind balance.

        From rest the model often settles in a second climate, with westerlies on the equator.
        """
        sphere, latitude = self.sphere, self.sphere.latitudes
        upper = 45 * np.exp(-(((latitude - 48) / 15) ** 2)) - 10 * np.exp(-((latitude / 15) ** 2))
        upper *= np.minimum(1, 3 * sphere.cosines)
        slope = -self.physics.coriolis * 0.8 * upper * RADIUS / dynamics.EXNER_GAP
        theta = np.cumsum(slope * np.gradient(np.radians(latitude)))
        grids = np.zeros((len(GRID_FIELDS), *sphere.shape))
        # A dot product would go through BLAS, whose rounding depends on the processor.
        offset = math.fsum((self.physics.equilibrium - theta) * sphere.areas)
        grids[0] = (theta + offset)[:, None]
        grids[0] += rng.standard_normal(sphere.shape)
        grids[1], grids[3] = 0.2 * upper[:, None], upper[:, None]
        return grids.reshape(1, -1)

    def in_usual_climate(self, states: States) -> bool:
        """The upper wind on the equator is about −10 m/s in this climate, and 80 in the other."""
        equator = states[:, self.fields["u2"]][:, : self.sphere.shape[1]]
        return not (equator.mean(axis=1) > 0).any()

    def free_run(self) -> Iterator[tuple[int, Array]]:
        """The flow slips into the other climate every several years; then it starts afresh."""
        model, rng = dataclasses.replace(self, dt=_SAFE_DT), stream(0, 0, "free run")
        number = -_SPINUP_DAYS // _DAYS_BETWEEN_SAMPLES
        for _ in range(_MOST_STARTS):
            state, recent = self.jet(rng), deque[Array]()
            for day in itertools.count(0, _DAYS_BETWEEN_SAMPLES):
                model.advance(state, round(_DAYS_BETWEEN_SAMPLES / _SAFE_DT))
                if not self.in_usual_climate(state):
                    break
                # A state counts only once the flow has stayed for a while after it.
                recent.append(state[0].copy())
                if len(recent) > _DAYS_TO_SLIP // _DAYS_BETWEEN_SAMPLES:
                    oldest = recent.popleft()
                    if number < 0 or day >= _SPINUP_DAYS + _DAYS_TO_SLIP:
                        yield number, oldest
                        number += 1
        raise RunError(f"The GCM will not stay in its mid-latitude-jet climate with {self.recipe}.")

    def initial_truth(self, rng: Generator) -> Array:
        """A stored state, nudged so that each seed soon has weather of its own."""
        nudge = 0.01 * rng.standard_normal((1, self.size))
        self.constrain(nudge)
        return super().initial_truth(rng) + nudge[0]
