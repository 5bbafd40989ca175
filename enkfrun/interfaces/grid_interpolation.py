"""Linear interpolation along an axis, on a curvilinear grid, and on a mesh of points."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.geometry import on_sphere

_EDGE = 1e-4
"""A position this share of a cell beyond the edge is on it, since files round their numbers."""


class Stencil(NamedTuple):
    """Cells and their weights, as (positions, neighbours). Outside the grid, all weights are 0."""

    cells: Array
    weights: Array

    def times(self, other: "Stencil") -> "Stencil":
        """Combine the interpolations along two different dimensions."""
        shape = len(self.cells), self.cells.shape[1] * other.cells.shape[1]
        cells = self.cells[:, :, None] + other.cells[:, None]
        weights = self.weights[:, :, None] * other.weights[:, None]
        return Stencil(cells.reshape(shape), weights.reshape(shape))


def along_axis(values: Array, wanted: Array, period: float = 0.0) -> Stencil:
    """Interpolate along an axis whose values may be in any order."""
    order = np.argsort(values, kind="stable")
    rising = values[order]
    if period:
        wanted = rising[0] + (wanted - rising[0]) % period
        if rising[-1] < rising[0] + period:
            order, rising = np.append(order, order[0]), np.append(rising, rising[0] + period)
    left = np.clip(np.searchsorted(rising, wanted, side="right") - 1, 0, len(rising) - 2)
    share = (wanted - rising[left]) / (rising[left + 1] - rising[left])
    return Stencil(order[np.stack([left, left + 1], axis=1)], _pair(share))


def _pair(share: Array) -> Array:
    """Return the weights of the two ends of an interval, or zeros beyond it."""
    inside = (share >= -_EDGE) & (share <= 1 + _EDGE)
    # On a node to within rounding, the next node must not stand in for a masked one.
    share = np.where(share < 1e-9, 0, np.where(share > 1 - 1e-9, 1, share))
    return np.where(inside[:, None], np.stack([1 - share, share], axis=1), 0)


def along_longitudes(values: Array, wanted: Array) -> Stencil:
    """The axis may start anywhere and cross the date line. It wraps if it goes round the globe."""
    values = np.unwrap(values, period=360)
    if 360 - np.ptp(values) < 1.5 * np.abs(np.diff(values)).max():
        return along_axis(values, wanted, 360)
    middle = (values.min() + values.max()) / 2
    return along_axis(values, middle + _short_way(wanted - middle))


def _short_way(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def _points(places: Array, is_spherical: bool) -> Array:
    return on_sphere(places[..., 0], places[..., 1], 1.0) if is_spherical else places


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)


class Quadrilaterals:
    """Bilinear interpolation where the coordinates are two-dimensional arrays."""

    _CANDIDATES = 16
    """So many of the nearest cells are tried, since in a skewed grid the nearest may be wrong."""

    def __init__(self, places: Array, is_spherical: bool) -> None:
        self.places, self.is_spherical = places.reshape(-1, 2), is_spherical
        points = _points(places, is_spherical)
        numbers = np.arange(len(self.places)).reshape(places.shape[:2])
        for axis in (0, 1):
            if self._closes(np.moveaxis(points, axis, 0)):
                numbers = np.concatenate([numbers, numbers.take([0], axis)], axis)
        corners = numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, :-1], numbers[1:, 1:]
        self.corners = np.stack(corners, axis=-1).reshape(-1, 4)
        flat = points.reshape(len(self.places), -1)
        centres = np.asarray(sum(flat[each] for each in self.corners.T)) / 4
        known = np.isfinite(centres).all(axis=1)
        self.corners, self.tree = self.corners[known], _tree(centres[known])

    @staticmethod
    def _closes(lines: Array) -> bool:
        """Whether the last line of the grid is a neighbour of the first."""
        if len(lines) < 4:
            return False
        gap, step = (np.linalg.norm(lines[-1] - lines[k], axis=-1) for k in (0, -2))
        return bool(np.mean(gap <= 1.5 * step) > 0.9)

    def __call__(self, wanted: Array) -> Stencil:
        cells, weights = np.zeros((len(wanted), 4), dtype=np.intp), np.zeros((len(wanted), 4))
        rows = np.flatnonzero(np.isfinite(wanted).all(axis=1))
        ranks = range(1, min(self._CANDIDATES, len(self.corners)) + 1)
        # Polar cells and the others leave slivers between them, which the second round fills.
        for polar_width, rank in product((45, 10) if self.is_spherical else (0,), ranks):
            nearest = self.tree.query(_points(wanted[rows], self.is_spherical), [rank])[1][:, 0]
            cells[rows] = self.corners[nearest]
            offsets = self._offsets(self.places[cells[rows]], wanted[rows, None], polar_width)
            weights[rows] = _bilinear(offsets)
            rows = rows[~weights[rows].any(axis=1)]
        return Stencil(cells, weights)

    def _offsets(self, corners: Array, wanted: Array, polar_width: float) -> Array:
        """Return the corners as complex numbers, in a plane whose origin is the wanted position."""
        if not self.is_spherical:
            return (corners - wanted) @ np.array([1, 1j])
        turn = _short_way(corners[..., 1] - wanted[..., 1])
        offsets = turn + 1j * (corners[..., 0] - wanted[..., 0])
        # Degrees are no plane in a cell near the pole, so that one is seen from above the pole.
        pole = np.copysign(90, wanted[..., 0])
        polar = np.abs(pole - corners[..., 0]) * np.exp(1j * np.radians(turn))
        is_polar = np.ptp(turn, axis=1, keepdims=True) > polar_width
        return np.where(is_polar, polar - np.abs(pole - wanted[..., 0]), offsets)


def _bilinear(corners: Array) -> Array:
    """Solve a + s b + t c + s t d = 0 by Newton's method, and return the corners' weights."""
    a, b, c = corners[:, 0], corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    d = corners[:, 3] - a - b - c
    s, t = np.full((2, len(a)), 0.5)
    with np.errstate(all="ignore"):
        for _ in range(10):
            miss, along_s, along_t = a + s * b + t * c + s * t * d, b + t * d, c + s * d
            area = (along_s.conj() * along_t).imag
            s, t = s - (miss.conj() * along_t).imag / area, t - (along_s.conj() * miss).imag / area
        found = np.abs(miss) <= _EDGE * (np.abs(b) + np.abs(c))
    return (_pair(t)[:, :, None] * _pair(s)[:, None]).reshape(-1, 4) * found[:, None]


class Triangles:
    """Linear interpolation in the Delaunay triangles of a list of points."""

    def __init__(self, places: Array, is_spherical: bool) -> None:
        self.is_spherical = is_spherical
        self.points = _points(places, is_spherical)
        self.tree = _tree(self.points)
        self._triangulations: dict[int, Any] = {}

    def __call__(self, wanted: Array) -> Stencil:
        shape = len(wanted), wanted.shape[1] + 1
        cells, weights = np.zeros(shape, dtype=np.intp), np.zeros(shape)
        rows = np.flatnonzero(np.isfinite(wanted).all(axis=1))
        points = _points(wanted[rows], self.is_spherical)
        distance, nearest = self.tree.query(points)
        spacing = self.tree.query(self.points[nearest], [2, min(9, len(self.points))])[0]
        on_node = distance <= _EDGE * spacing[:, 0]
        cells[rows[on_node], 0], weights[rows[on_node], 0] = nearest[on_node], 1
        # Triangles also span the holes of a mesh, such as the land in an ocean's.
        between = ~on_node & (distance <= spacing[:, 1])
        sides = self._sides(points)
        for side in np.unique(sides[between]):
            chosen = between & (sides == side)
            if found := self._barycentric(side, points[chosen]):
                cells[rows[chosen]], weights[rows[chosen]] = found
        return Stencil(cells, weights)

    def _sides(self, points: Array) -> Array:
        """A global mesh is projected twice, for the north (1) and the south (-1); others once."""
        if self.is_spherical and np.linalg.norm(self.points.mean(axis=0)) < 0.5:
            return np.where(points[:, 2] < 0, -1, 1)
        return np.zeros(len(points), dtype=int)

    def _projected(self, side: int, points: Array) -> Array:
        """The stereographic projection keeps circles, and so it keeps the Delaunay triangles."""
        if not self.is_spherical:
            return points - self.points[0]
        centre = np.array([0.0, 0.0, side]) if side else self.points.mean(axis=0)
        centre /= np.linalg.norm(centre)
        across = np.linalg.svd(centre[None])[2][1:]
        return points @ across.T / np.maximum(1 + points @ centre, 1e-6)[:, None]

    def _barycentric(self, side: int, points: Array) -> Stencil | None:
        from scipy.spatial import Delaunay, QhullError

        if side not in self._triangulations:
            try:
                self._triangulations[side] = Delaunay(self._projected(side, self.points))
            except QhullError:  # The points lie on a line, so nothing is between them.
                return None
        mesh, flat = self._triangulations[side], self._projected(side, points)
        triangle = mesh.find_simplex(flat, tol=1e-9)
        transform = mesh.transform[triangle]
        shares = np.einsum("nij,nj->ni", transform[:, :-1], flat - transform[:, -1])
        weights = np.column_stack([shares, 1 - shares.sum(axis=1)])
        is_used = (triangle >= 0)[:, None] & (weights > 1e-9)
        return Stencil(mesh.simplices[triangle], np.where(is_used, weights, 0))
