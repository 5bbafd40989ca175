"""The hemisphere: its Gaussian grid, its harmonics, and transforms of whole ensembles."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.harmonics import LATITUDE_BLOCK, Plan, analyse, synthesise, workspace
from enkfrun.numerics.jit import kernel
from enkfrun.numerics.lanes import WIDTH
from enkfrun.numerics.matrix import empty, padded

RADIUS = 6.37122e6
_NEWTON_STEPS = 6
EVEN, ODD = 0, 1
"""The parity of n − m: symmetric or antisymmetric about the equator."""


class Term(NamedTuple):
    """Links a spectral field to a grid field through P, i m P, or H = cos φ dP/dφ."""

    spectral: int
    grid: int
    parity: int
    through: str = "P"
    factor: Array | float = 1.0


@dataclass(frozen=True)
class Sphere:
    """Triangular truncation. Each P has a mean square of 1, and a field is Σ_±m Σ_n c P e^(imλ)."""

    truncation: int

    @cached_property
    def shape(self) -> tuple[int, int]:
        """(latitudes, longitudes): enough that products of two fields do not alias."""
        latitudes = padded(-(-(3 * self.truncation + 1) // 4))
        return latitudes, 4 * latitudes

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        """The positive roots of a Legendre polynomial, by Newton's method, and their weights.

        NumPy's leggauss starts from LAPACK's eigenvalues, whose rounding depends on the processor.
        """
        degree = 2 * self.shape[0]
        sines = np.cos(np.pi * (np.arange(degree // 2, 0, -1) - 0.25) / (degree + 0.5))
        for _ in range(_NEWTON_STEPS):
            below, value = np.ones_like(sines), sines
            for n in range(2, degree + 1):
                below, value = value, ((2 * n - 1) * sines * value - (n - 1) * below) / n
            slope = degree * (below - sines * value) / (1 - sines**2)
            sines = sines - value / slope
        return sines, 2 / ((1 - sines**2) * slope**2)

    @property
    def sines(self) -> Array:
        return self._quadrature[0]

    @property
    def cosines(self) -> Array:
        return np.sqrt(1 - self.sines**2)

    @property
    def areas(self) -> Array:
        """Each latitude's share of the hemisphere."""
        return self._quadrature[1]

    @property
    def latitudes(self) -> Array:
        """Degrees, from the equator northwards."""
        return np.degrees(np.arcsin(self.sines))

    @property
    def longitudes(self) -> Array:
        return np.arange(self.shape[1]) * 360 / self.shape[1]

    @cached_property
    def m(self) -> Array:
        orders = np.arange(self.truncation + 1)
        return np.repeat(orders, (self.truncation - orders) // 2 + 1)

    @cached_property
    def n(self) -> Array:
        """Each mode's degree, for both parities. An odd slot past the truncation stays empty."""
        even = self.m + 2 * (np.arange(len(self.m)) - np.searchsorted(self.m, self.m))
        return np.array([even, even + 1])

    @cached_property
    def laplacian(self) -> Array:
        return -self.n * (self.n + 1) / RADIUS**2

    @cached_property
    def inverse_laplacian(self) -> Array:
        return (self.n > 0) / np.where(self.n > 0, self.laplacian, 1)

    @cached_property
    def tables(self) -> Array:
        """P for both parities, then H for both: (4, modes, latitudes)."""
        top, mu = self.truncation + 3, self.sines
        order, degree = np.arange(top)[:, None], np.arange(top)
        eps = np.sqrt(np.maximum(degree**2 - order**2, 0) / np.abs(4 * degree**2 - 1))[..., None]
        p, diagonal = np.zeros((top, top, len(mu))), np.ones(len(mu))
        for m in range(top):
            p[m, m], diagonal = (
                diagonal,
                diagonal * self.cosines * np.sqrt((2 * m + 3) / (2 * m + 2)),
            )
            for n in range(m + 1, top):
                p[m, n] = (mu * p[m, n - 1] - eps[m, n - 1] * p[m, n - 2]) / eps[m, n]
        ms, ns = self.m, self.n
        h = (ns + 1)[..., None] * eps[ms, ns] * p[ms, ns - 1] - ns[..., None] * eps[ms, ns + 1] * p[
            ms, ns + 1
        ]
        kept = (ns <= self.truncation)[..., None]
        return np.concatenate([p[ms, ns] * kept, h * kept])

    def synthesis(self, terms: list[Term]) -> Plan:
        latitudes = self.shape[0]
        tables = np.pad(self.tables, ((0, 0), (0, 0), (0, -latitudes % LATITUDE_BLOCK)))
        waves = self._waves() * np.where(self._orders() > 0, 2, 1)[:, None]
        return self._plan(terms, tables, waves, np.ones(latitudes))

    def analysis(self, terms: list[Term]) -> Plan:
        tables = np.pad(self.tables.swapaxes(1, 2), ((0, 0), (0, 0), (0, WIDTH)))
        waves = self._waves() / self.shape[1]
        # The quarter circle's two ends are each met twice.
        waves[:, [0, -1]] /= 2
        return self._plan(terms, tables, waves.swapaxes(1, 2), self.areas)

    def _orders(self) -> Array:
        even = 2 * np.arange(self.truncation // 2 + 1)
        return np.array([even, even, even + 1, even + 1])

    def _waves(self) -> Array:
        orders, quarter = self._orders()[:, None], self.longitudes[: self.shape[1] // 4 + 1, None]
        angles = orders * np.radians(quarter)
        waves = np.where(np.arange(4)[:, None, None] % 2, -np.sin(angles), np.cos(angles))
        return waves * (orders <= self.truncation)

    def _plan(self, terms: list[Term], tables: Array, waves: Array, by_latitude: Array) -> Plan:
        scale = np.tile(by_latitude, (max(term.grid for term in terms) + 1, 1))
        rows, factors = [], []
        for term in terms:
            turned = term.through == "imP"
            rows.append((term.spectral, term.grid, term.parity + 2 * (term.through == "H"), turned))
            factors.append(term.factor * (self.m if turned else np.ones(len(self.m))))
            if term.through != "P":
                scale[term.grid] = by_latitude / (RADIUS * self.cosines)
        starts = np.searchsorted(self.m, np.arange(self.truncation + 2))
        aligned = as_states(tables.reshape(-1, tables.shape[-1])).reshape(tables.shape)
        return Plan(
            np.array(rows), np.array(factors, dtype=float), aligned, starts,
            np.ascontiguousarray(waves), scale.ravel(), self.shape[0],
        )  # fmt: skip

    def to_grid(self, plan: Plan, coefficients: Array) -> Array:
        """(members, spectral fields, 2, modes) → (members, grid fields, latitudes, longitudes)."""
        grids = np.empty((len(coefficients), len(plan.scale), self.shape[1]))
        _synthesise_all(plan, np.ascontiguousarray(coefficients), grids)
        return grids.reshape(len(grids), -1, *self.shape)

    def to_spectral(self, plan: Plan, grids: Array) -> Array:
        coefficients = np.zeros((len(grids), plan.terms[:, 0].max() + 1, 2, len(self.m)))
        flat = np.ascontiguousarray(grids).reshape(len(grids), len(plan.scale), self.shape[1])
        _analyse_all(plan, flat, coefficients)
        return coefficients


@kernel
def _synthesise_all(plan: Plan, coefficients: Array, grids: Array) -> None:
    members, rows, longitudes = grids.shape
    grid, work = empty(longitudes, rows), workspace(plan)
    for member in range(members):
        synthesise(plan, coefficients[member], grid, work)
        for row in range(rows):
            for i in range(longitudes):
                grids[member, row, i] = grid[i, row]


@kernel
def _analyse_all(plan: Plan, grids: Array, coefficients: Array) -> None:
    members, rows, longitudes = grids.shape
    grid, work = empty(longitudes, rows), workspace(plan)
    for member in range(members):
        for i in range(longitudes):
            for row in range(rows):
                grid[i, row] = grids[member, row, i]
        analyse(plan, grid, coefficients[member], work)
