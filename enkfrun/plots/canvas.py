"""A grid of any kind as a rectangle of pixels, which matplotlib and the browser draw alike."""

import math
from dataclasses import dataclass

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.results.stored_fields import in_one_piece

VERTICAL = ("depth", "pressure", "height", "level")
_ON_THE_SPHERE = {"longitude": "longitude (°E)", "latitude": "latitude (°N)"}
_TALLEST, _WIDEST = 0.5, 4


@dataclass(frozen=True)
class Canvas:
    """It has one axis for a field along a line, such as a river, and two for a map or a section."""

    axes: tuple[Coordinate, ...]
    """The grid's coordinates that run across the picture and up it."""
    centres: tuple[Array, ...]
    """The positions of the pixels along each of `axes`, in ascending order."""
    cells: Array
    """The cells that show, as indices into the flattened field."""
    pixels: Array
    """For each (row, column), the number of its cell in `cells`, or -1 outside the grid."""
    is_thinned: bool

    def image(self, values: Array) -> Array:
        """Spread a value for each of `cells` over the pixels."""
        return np.append(values, np.nan)[self.pixels]

    @property
    def labels(self) -> list[str]:
        return [axis_label(axis) for axis in self.axes]

    @property
    def edges(self) -> list[Array]:
        """The borders of the pixels along each axis."""
        extended = (np.pad(each, 1, "reflect", reflect_type="odd") for each in self.centres)
        return [(each[1:] + each[:-1]) / 2 for each in extended]

    @property
    def limits(self) -> list[tuple[float, float]]:
        """The ends of each axis, from the left and from the bottom. Depth increases downwards."""
        ends = [(float(each[0]), float(each[-1])) for each in self.edges]
        if len(ends) == 2 and self.axes[1].role in ("depth", "pressure"):
            ends[1] = ends[1][::-1]
        return ends

    @property
    def shape(self) -> float:
        """The picture's width over its height. A map is to scale unless it is very elongated."""
        roles = [axis.role for axis in self.axes]
        if len(roles) == 1 or roles[1] in VERTICAL:
            return 2.5
        width, height = (abs(high - low) for low, high in self.limits)
        if roles[1] == "latitude" and width < 180:
            width *= math.cos(math.radians(self.centres[1].mean()))
        return float(np.clip(width / height, _TALLEST, _WIDEST))

    def placed(self, number: int, positions: Array) -> Array:
        """Turn positions along an axis into the picture's, whichever way longitudes are counted."""
        axis, start = self.axes[number], self.edges[number][0]
        period = 360 if axis.role == "longitude" else axis.period
        return start + (positions - start) % period if period else positions


def axis_label(axis: Coordinate) -> str:
    units = axis.attributes.get("units", "1")
    return _ON_THE_SPHERE.get(axis.role) or axis.name + f" ({units})" * (units != "1")


def canvas_of(grid: Grid, most: int) -> Canvas:
    """Lay out a grid of one or two dimensions, with at most `most` pixels along each side."""
    axes = sorted(grid.position_axes, key=lambda axis: axis.role not in ("longitude", "x"))
    if len({axis.dims for axis in axes if len(axis.dims) == 1}) == len(axes):
        centres, pixels = _along_axes(grid, axes, most)
    else:
        centres, pixels = _resampled(grid, axes, most)
    cells = np.unique(pixels[pixels >= 0])
    numbers = np.where(pixels >= 0, np.searchsorted(cells, pixels), -1)
    return Canvas(tuple(axes), tuple(centres), cells, numbers, len(cells) < 0.9 * grid.size)


def _along_axes(grid: Grid, axes: list[Coordinate], most: int) -> tuple[list[Array], Array]:
    """Each cell is a pixel, or each n-th of a large grid."""
    centres, offsets = [], []
    for axis in axes:
        values = _unwrapped(axis)
        order = np.argsort(values)[:: math.ceil(len(values) / most)]
        centres.append(values[order])
        offsets.append(order * math.prod(grid.shape[grid.dims.index(axis.dims[0]) + 1 :]))
    return centres, np.sum(np.meshgrid(*offsets), axis=0)


def _resampled(grid: Grid, axes: list[Coordinate], most: int) -> tuple[list[Array], Array]:
    """A pixel of a mesh or a curved grid shows its nearest cell, if it lies within the grid."""
    from scipy.spatial import KDTree

    count = min(most, 12 * math.isqrt(grid.size))
    values = [_unwrapped(axis) for axis in axes]
    centres = [np.linspace(np.nanmin(each), np.nanmax(each), count) for each in values]
    wanted = {axis.name: at.ravel() for axis, at in zip(axes, np.meshgrid(*centres), strict=True)}
    is_inside = grid.interpolation(wanted, count**2)[1].any(axis=1)
    pixels = grid.geometry_of(np.column_stack([wanted[axis.name] for axis in grid.horizontal]))
    placed = np.flatnonzero(np.isfinite(grid.columns.coordinates).all(axis=1))
    nearest = placed[KDTree(grid.columns.coordinates[placed]).query(pixels.coordinates)[1]]
    return centres, np.where(is_inside, nearest, -1).reshape(count, count)


def _unwrapped(axis: Coordinate) -> Array:
    values = axis.values.astype(float)
    return in_one_piece(values) if axis.role == "longitude" else values
