"""Where the cells of one array lie."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.geometry import Geometry, on_sphere
from enkfrun.interfaces.grid_interpolation import (
    Quadrilaterals,
    Stencil,
    Triangles,
    along_axis,
    along_longitudes,
)

EARTH_RADIUS = 6371.0
"""In km."""


@dataclass(frozen=True, eq=False)
class Coordinate:
    """A coordinate variable, as a NetCDF file has it. `values` has an axis for each of `dims`."""

    name: str
    dims: tuple[str, ...]
    values: Array
    attributes: Mapping[str, Any] = field(default_factory=dict)
    role: str = ""
    """One of latitude, longitude, x, y, depth, height, pressure and level, if it is known."""
    period: float = 0.0
    """The length after which an axis of a plane wraps, or 0."""

    @classmethod
    def axis(
        cls, name: str, values: Any, role: str = "", period: float = 0.0, **attributes: Any
    ) -> "Coordinate":
        """Make the coordinate of the dimension that has the same name."""
        return cls(name, (name,), np.asarray(values), attributes, role, period)


@dataclass(frozen=True, eq=False)
class Grid:
    """The dimensions of an array, in its own order, and their coordinates.

    The horizontal coordinates are axes, or two-dimensional arrays, or lists along one dimension
    (a mesh). On the sphere they are the latitude and then the longitude, in degrees. A *column*
    is one horizontal place, with all the cells above and below it.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    horizontal: tuple[Coordinate, ...]
    vertical: Coordinate | None = None
    """An axis, or one number for an array that lies on a single level."""
    others: tuple[Coordinate, ...] = ()
    """The axes of any further dimensions that are longer than one, such as classes of ice."""
    labels: tuple[Coordinate, ...] = ()
    """Further coordinates, which are only copied to the files that are written."""
    radius: float = EARTH_RADIUS
    """It applies only on the sphere."""

    @classmethod
    def of_axes(cls, *axes: Coordinate, vertical: Coordinate | None = None) -> "Grid":
        """Make a grid with these horizontal axes. A vertical axis is the first dimension."""
        along = [*([vertical] if vertical and vertical.dims else []), *axes]
        horizontal = sorted(axes, key=lambda axis: axis.role == "longitude")
        dims, shape = zip(*((axis.dims[0], len(axis.values)) for axis in along), strict=True)
        return cls(dims, shape, tuple(horizontal), vertical)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_spherical(self) -> bool:
        return [each.role for each in self.horizontal] == ["latitude", "longitude"]

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return (*self.horizontal, *([self.vertical] if self.vertical else []), *self.others)

    @cached_property
    def horizontal_dims(self) -> tuple[str, ...]:
        return tuple(dim for dim in self.dims if any(dim in each.dims for each in self.horizontal))

    @property
    def has_axes(self) -> bool:
        """Whether each horizontal coordinate runs along a dimension of its own."""
        return sorted(each.dims for each in self.horizontal if each.dims) == sorted(
            (dim,) for dim in self.horizontal_dims
        )

    @property
    def has_rows(self) -> bool:
        """Whether columns with neighbouring indices are neighbours, as those of a mesh are not."""
        return self.has_axes or len(self.horizontal_dims) == 2

    @property
    def position_axes(self) -> tuple[Coordinate, ...]:
        """The coordinates that an observation must give to say where it is."""
        return tuple(each for each in self.coordinates if each.values.size > 1)

    def broadcast(self, values: Array, dims: tuple[str, ...]) -> Array:
        """Return a view, in the grid's shape, of an array that has some of its dimensions."""
        return self._expand(values, dims, self.dims)

    def _expand(self, values: Array, dims: tuple[str, ...], onto: tuple[str, ...]) -> Array:
        ordered = np.transpose(values, [dims.index(dim) for dim in onto if dim in dims])
        whole = ordered[tuple(slice(None) if dim in dims else None for dim in onto)]
        return np.broadcast_to(whole, [self.shape[self.dims.index(dim)] for dim in onto])

    @cached_property
    def places(self) -> Array:
        """The horizontal coordinates of the columns, as (*horizontal dimensions, coordinates)."""
        arrays = [self._expand(c.values, c.dims, self.horizontal_dims) for c in self.horizontal]
        return np.stack(arrays, axis=-1, dtype=float) if arrays else np.zeros(0)

    def geometry_of(self, places: Array) -> Geometry:
        """Give positions, with a column for each horizontal coordinate, this grid's distances."""
        if self.is_spherical:
            return Geometry(on_sphere(places[:, 0], places[:, 1], self.radius), radius=self.radius)
        periods = tuple(each.period for each in self.horizontal)
        return Geometry(places, periods if any(periods) else None)

    @cached_property
    def columns(self) -> Geometry:
        """The positions of the columns, in the order of the horizontal dimensions."""
        return self.geometry_of(self.places.reshape(-1, len(self.horizontal)))

    @property
    def column_of(self) -> Array:
        """The number of each cell's column, as a view in the grid's shape."""
        shape = self.places.shape[:-1]
        return self.broadcast(np.arange(math.prod(shape)).reshape(shape), self.horizontal_dims)

    @property
    def areas(self) -> Array:
        """Relative areas: the cosine of an axis of latitudes, and equal on any other grid."""
        if not (self.is_spherical and self.has_axes):
            return np.broadcast_to(1.0, self.shape)
        latitude = self.horizontal[0]
        return self.broadcast(np.cos(np.radians(latitude.values, dtype=float)), latitude.dims)

    def interpolation(self, positions: Mapping[str, Array], count: int) -> Stencil:
        """Find the cells around `count` positions, which are given for each of `position_axes`."""
        strides = {dim: math.prod(self.shape[k + 1 :]) for k, dim in enumerate(self.dims)}
        stencil = Stencil(np.zeros((count, 1), dtype=np.intp), np.ones((count, 1)))
        axes = list(self.position_axes)
        scattered = [] if self.has_axes else [each for each in axes if each in self.horizontal]
        if scattered:
            wanted = np.stack([positions[each.name] for each in scattered], axis=-1)
            columns, weights = self._among_columns(wanted)
            indices = np.unravel_index(columns, self.places.shape[:-1])
            steps = [strides[dim] for dim in self.horizontal_dims]
            stencil = Stencil(np.tensordot(steps, indices, 1), weights)
        for axis in (each for each in axes if each not in scattered):
            cells, weights = _along(axis, positions[axis.name])
            stencil = stencil.times(Stencil(cells * strides[axis.dims[0]], weights))
        return stencil

    @cached_property
    def _among_columns(self) -> Quadrilaterals | Triangles:
        if len(self.horizontal_dims) == 2:
            return Quadrilaterals(self.places, self.is_spherical)
        return Triangles(self.places, self.is_spherical)


def _along(axis: Coordinate, wanted: Array) -> Stencil:
    values = axis.values.astype(float)
    if axis.role == "longitude":
        return along_longitudes(values, wanted)
    if axis.role == "depth":
        # The top layer of an ocean or a soil reaches up to the surface.
        top, below = np.sort(values)[:2]
        if 0 < top <= below - top:
            wanted = np.where((wanted >= 0) & (wanted < top), top, wanted)
    return along_axis(values, wanted, axis.period)
