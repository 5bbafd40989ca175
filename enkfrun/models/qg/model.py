"""A wind-driven double gyre in one and a half layers."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Annotated, Any

import numpy as np

from enkfrun.interfaces.abilities import Described, Differentiable, Tangent
from enkfrun.interfaces.annotations import Array, Bound, NonNegative, Positive, States
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.models._pooled import PooledModel
from enkfrun.models.qg.dynamics import FROUDE, integrate
from enkfrun.models.qg.tangent import QGTangent
from enkfrun.numerics.helmholtz import POINTS, helmholtz_solver
from enkfrun.numerics.threads import in_parallel

_solver = cache(helmholtz_solver)
_FREE_RUN = {"friction": 2e-12, "dt": 1.25, "steps": 200, "spinup": 40}


@dataclass
class QuasiGeostrophic(PooledModel, Described, Differentiable):
    """The state is ψ on all 129 × 129 points, x fastest.

    Truth and ensemble start from the same free run, with the paper's friction of 2e-12 and a state
    every 250 time units, whatever their own friction and step.
    """

    friction: NonNegative
    dt: Positive
    samples: Annotated[int, Bound(at_least=5, at_most=10_000)]

    name = "qg"
    size = POINTS * POINTS

    def advance(self, states: States, steps: int) -> None:
        in_parallel(
            partial(integrate, states, steps, self.dt, self.friction, _solver(FROUDE)), len(states)
        )

    def tangent(self, state: Array, steps: int) -> Tangent:
        return QGTangent(state, steps, self.dt, self.friction, _solver(FROUDE))

    def constrain(self, states: States) -> None:
        grids = states.reshape(-1, POINTS, POINTS)
        grids[:, [0, -1]] = grids[:, :, [0, -1]] = 0

    def describe_appearance(self) -> Appearance:
        return Appearance((POINTS, POINTS), unit="ψ", axes=("x", "y"), extent=(0, 1, 0, 1))

    def describe_layout(self) -> Layout:
        x, y = (
            Coordinate.axis(
                name, np.arange(POINTS, dtype=float), name, long_name=f"{name} in grid points"
            )
            for name in "xy"
        )
        grid = Grid(("y", "x"), (POINTS, POINTS), (x, y))
        return Layout((Field("x", grid.shape, grid, attributes={"long_name": "streamfunction"}),))

    @cached_property
    def geometry(self) -> Geometry | None:
        return self.describe_layout().geometry

    @property
    def recipe(self) -> dict[str, Any]:
        return _FREE_RUN

    def free_run(self) -> Iterator[tuple[int, Array]]:
        model = QuasiGeostrophic(_FREE_RUN["friction"], _FREE_RUN["dt"], self.samples)
        state = np.zeros((1, self.size))
        for number in itertools.count(-int(_FREE_RUN["spinup"])):
            model.advance(state, int(_FREE_RUN["steps"]))
            yield number, state[0]
