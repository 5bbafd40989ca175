"""Where a model's variables lie, and how far apart."""

from dataclasses import dataclass

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError


@dataclass(frozen=True, eq=False)
class Geometry:
    """Positions in a space that is flat, periodic along some axes, or a sphere.

    `coordinates` has the shape (variables, axes). If an axis wraps round, give `periods`, with the
    length of each axis that wraps and 0 for the others.

    With a `radius`, the points lie on a sphere, and distances are along great circles in the
    radius's unit. Give each point as (latitude, longitude) in degrees, or as (x, y, z).

    >>> earth = Geometry([(0, 0), (0, 1)], radius=6371)
    >>> round(float(earth.distances(earth.coordinates, earth.coordinates)[0, 1]))
    111
    """

    coordinates: Array
    periods: tuple[float, ...] | None = None
    radius: float = 0.0

    def __post_init__(self) -> None:
        """Accept a plain list for one axis, and bring periodic coordinates into one period."""
        points = np.array(self.coordinates, dtype=float)
        points = points if points.ndim == 2 else points.reshape(len(points), -1)
        if self.radius and not _lie_at(points, self.radius):
            points = _from_degrees(points, self.radius)
            # Longitudes wrap by themselves.
            object.__setattr__(self, "periods", None)
        for axis, period in enumerate(self.periods or ()):
            if period:
                points[:, axis] %= period
        object.__setattr__(self, "coordinates", points)

    @classmethod
    def ring(cls, size: int) -> "Geometry":
        """Return so many points round a ring, one unit apart."""
        return cls(np.arange(size, dtype=float)[:, None], periods=(size,))

    @property
    def period_array(self) -> Array:
        return np.array(self.periods or (0,) * self.coordinates.shape[1], dtype=float)

    def distances(self, first: Array, second: Array) -> Array:
        """The matrix of distances between two lists of coordinates."""
        squares = np.zeros((len(first), len(second)))
        for axis, period in enumerate(self.period_array):
            gaps = np.abs(first[:, None, axis] - second[None, :, axis])
            squares += (np.minimum(gaps, period - gaps) if period else gaps) ** 2
        return self.distance_of_chord(np.sqrt(squares))

    def distance_of_chord(self, chord: Array) -> Array:
        if not self.radius:
            return chord
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1))


def _lie_at(points: Array, radius: float) -> bool:
    """Whether these are Cartesian points on the sphere. The Earth's flattening is allowed for."""
    return not (np.abs(np.sqrt(np.einsum("ij,ij->i", points, points)) / radius - 1) > 0.01).any()


def _from_degrees(points: Array, radius: float) -> Array:
    if points.shape[1] != 2 or (np.abs(points[:, 0]) > 90.001).any():
        raise InputError(
            f"These positions are not on a sphere of radius {radius:g}. Give each as (latitude, "
            "longitude) in degrees, in that order, or as (x, y, z) in the unit of the radius."
        )
    return on_sphere(points[:, 0], points[:, 1], radius)


def on_sphere(latitude: Array, longitude: Array, radius: float) -> Array:
    """Cartesian coordinates of points given in degrees."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    axes = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    return radius * np.stack(axes, axis=-1)
