"""Random fields of unit variance that correlate as exp(−d²/2L²).

They are white noise on a lattice, smoothed by the kernel exp(−d²/L²): a process convolution. Each
place feels only the few nodes around it, so time and memory are linear in the number of places.
The smoothing is a sparse matrix S, and S Sᵀ is the correlation.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.grid import Grid
from enkfrun.interfaces.layout import Layout

Sparse = Any
_MOST_WEIGHTS = 5e6
_MOST_TO_FACTOR = 2000
_NUMBERS_AT_ONCE = 1 << 22


class RandomFields:
    """Fields are independent of each other. One that has no length is white noise."""

    def __init__(
        self, layout: Layout, lengths: Mapping[str, float], vertical_lengths: Mapping[str, float]
    ) -> None:
        self._layout = layout
        self._smoothers: dict[str, _Smoother] = {}
        for part in layout.parts:
            length, vertical = lengths.get(part.name), vertical_lengths.get(part.name)
            if part.grid and (length or vertical):
                self._smoothers[part.name] = _on_grid(part.grid, length, vertical)
            elif length and (whole := layout.geometry):
                own = whole.coordinates[layout.fields[part.name]]
                root = _root(Geometry(own, whole.periods), length)
                self._smoothers[part.name] = _Smoother([root], part.shape, [0])

    def draw(self, count: int, rng: Generator) -> States:
        draws = np.empty((count, self._layout.size))
        for part in self._layout.parts:
            own, smoother = draws[:, self._layout.fields[part.name]], self._smoothers.get(part.name)
            if smoother is None:
                own[:] = rng.standard_normal(own.shape)
                continue
            at_once = max(1, _NUMBERS_AT_ONCE // max(smoother.nodes, part.size))
            for rows in np.split(own, range(at_once, count, at_once)):
                rows[:] = part.pack(smoother(rng.standard_normal((len(rows), smoother.nodes))))
        return draws

    def root(self) -> Array:
        """A dense matrix whose rootᵀ root is the correlation. Only a small state can afford it."""
        blocks = [
            part.pack(smoother(np.eye(smoother.nodes)))
            if (smoother := self._smoothers.get(part.name))
            else np.eye(part.size)
            for part in self._layout.parts
        ]
        return scipy.linalg.block_diag(*blocks)


class _Smoother:
    """A Kronecker product. Its result has `shape`, and `order` puts those axes in the grid's."""

    def __init__(self, roots: list[Sparse], shape: tuple[int, ...], order: list[int]) -> None:
        self._roots, self._shape, self._order = roots, shape, order
        self.nodes = math.prod(root.shape[1] for root in roots)

    def __call__(self, white: Array) -> Array:
        values = white.T
        for root in self._roots:
            # Smooth the first axis and move it to the end, until the members come first.
            values = (root @ values.reshape(root.shape[1], -1)).T
        return values.reshape(-1, *self._shape).transpose(0, *(1 + k for k in self._order))


def _on_grid(grid: Grid, length: float | None, vertical_length: float | None) -> _Smoother:
    """The Gaussian is a product over the axes of a plane, so each is smoothed on its own."""
    sizes, roots = dict(zip(grid.dims, grid.shape, strict=True)), {}
    if length and grid.is_spherical:
        latitude, longitude = np.radians(grid.places.reshape(-1, 2)).T
        roots[grid.horizontal_dims] = _root_on_sphere(latitude, longitude, length / grid.radius)
    elif length and grid.has_axes:
        for axis in grid.horizontal:
            roots[axis.dims] = _root(Geometry(axis.values, (axis.period,)), length)
    elif length:
        roots[grid.horizontal_dims] = _root(grid.columns, length)
    if (levels := grid.vertical) and levels.dims:
        together = scipy.sparse.csr_array(np.ones((levels.values.size, 1)))
        roots[levels.dims] = (
            _root(Geometry(levels.values), vertical_length) if vertical_length else together
        )
    for dim in grid.dims:
        if not any(dim in dims for dims in roots):
            roots[dim,] = scipy.sparse.eye_array(sizes[dim], format="csr")
    dims = [dim for group in roots for dim in group]
    shape = tuple(sizes[dim] for dim in dims)
    return _Smoother(list(roots.values()), shape, [dims.index(dim) for dim in grid.dims])


def _lattice(places: int, axes: int) -> tuple[int, float]:
    """Return how many nodes a place feels along each axis, and their spacing in lengths.

    The spacing makes the errors of cutting the kernel off and of sampling it equal. They are about
    1e-6 with 13 nodes, and 1% with the 5 that very many scattered places get.
    """
    width = 13 if axes == 1 else int(np.clip((_MOST_WEIGHTS / places) ** (1 / axes), 5, 13))
    return width, math.sqrt(math.pi * math.sqrt(2) / width)


def _nearest(position: Array, width: int) -> Array:
    """The first of the `width` whole numbers that are nearest to each position."""
    return np.ceil(position - width / 2).astype(np.int64)


def _root(geometry: Geometry, length: float) -> Sparse:
    count, axes = geometry.coordinates.shape
    width, spacing = _lattice(count, axes)
    nodes, weights = np.zeros((count, 1), np.int64), np.ones((count, 1))
    for along, period in zip(geometry.coordinates.T, geometry.period_array, strict=True):
        around = max(round(period / (spacing * length)), 1)
        step = period / around if period else spacing * length
        position = (along - along.min()) / step
        own = _nearest(position, width)[:, None] + np.arange(width)
        kernel = np.exp(-(((own - position[:, None]) * step / length) ** 2))
        if period and around < width:
            # The kernel reaches round the whole period, and feels some nodes more than once.
            kernel = kernel @ (np.arange(width)[:, None] % around == np.arange(around))
            own = own[:, :around]
        own = own % around if period else own - own.min()
        nodes = (nodes[:, :, None] * (own.max() + 1) + own[:, None]).reshape(count, -1)
        weights = (weights[:, :, None] * kernel[:, None]).reshape(count, -1)
    return _matrix(nodes.ravel(), weights.ravel(), np.full(count, nodes.shape[1]))


def _root_on_sphere(latitude: Array, longitude: Array, length: float) -> Sparse:
    """All in radians. The nodes lie on rings of latitude, and are evenly spaced along each."""
    width, spacing = _lattice(len(latitude), 2)
    rings = max(round(math.pi / (spacing * length)), width)
    south = np.clip(_nearest((latitude / math.pi + 0.5) * rings - 0.5, width), 0, rings - width)
    latitudes = ((np.arange(south.min(), south.max() + width) + 0.5) / rings - 0.5) * math.pi
    counts = np.ceil(2 * rings * np.cos(latitudes)).astype(np.int64) + 1
    # The sine integral corrects the areas next to a pole, as Fejér's quadrature does.
    areas = np.cos(latitudes) / counts * scipy.special.sici(rings * (np.pi / 2 - abs(latitudes)))[0]

    # A place feels an arc of each ring. A squared chord is across + along × sin²(Δλ / 2).
    ring = (south - south.min())[:, None] + np.arange(width)
    across = 4 * np.sin((latitude[:, None] - latitudes[ring]) / 2) ** 2
    along = 4 * np.cos(latitude)[:, None] * np.cos(latitudes)[ring]
    count, room = counts[ring], (width * spacing * length / 2) ** 2 - across
    middle = longitude[:, None] / (2 * math.pi) * count
    half = np.arcsin(np.sqrt(np.clip(room / along, 0, 1))) / math.pi * count
    first = np.ceil(middle - half).astype(np.int64)
    felt = np.minimum(np.floor(middle + half).astype(np.int64) - first + 1, count)

    def each(of_arcs: Array) -> Array:
        return np.repeat(of_arcs, felt.ravel())

    own = np.arange(felt.sum()) + each(first + felt - felt.cumsum().reshape(felt.shape))
    squares = each(across) + each(along) * np.sin((own - each(middle)) * each(np.pi / count)) ** 2
    weights = np.exp(-squares / length**2) * each(np.sqrt(areas)[ring])
    nodes = each((counts.cumsum() - counts)[ring]) + own % each(count)
    return _matrix(nodes, weights, felt.sum(axis=1))


def _matrix(nodes: Array, weights: Array, per_place: Array) -> Sparse:
    """Keep only the nodes that some place feels, and give each place a variance of 1."""
    if nodes.min() >= 0 and nodes.max() < nodes.size:
        is_used = np.zeros(nodes.max() + 1, bool)
        is_used[nodes] = True
        columns: Array = (np.cumsum(is_used, dtype=np.int32) - 1)[nodes]
    else:
        columns = np.unique(nodes, return_inverse=True)[1]
    count, starts = len(per_place), np.append(0, per_place.cumsum())
    weights /= np.repeat(np.sqrt(np.add.reduceat(weights**2, starts[:-1])), per_place)
    root = scipy.sparse.csr_array((weights, columns, starts))
    if count < root.shape[1] and count <= _MOST_TO_FACTOR:
        # A short length needs more nodes than there are places, and a square root needs fewer.
        correlation = (root @ root.T).toarray() + 1e-10 * np.eye(count)
        return scipy.sparse.csr_array(np.linalg.cholesky(correlation))
    return root
