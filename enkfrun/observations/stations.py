"""The geodesic station network of Whitaker and Hamill (2002, Fig. 5)."""

import itertools
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.abilities import Spherical
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.component import Need
from enkfrun.interfaces.geometry import on_sphere
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.network import Network
from enkfrun.interfaces.sites import Sites


def geodesic_stations() -> tuple[Array, Array]:
    """Latitudes and longitudes of the 46 northern points of an icosahedron cut in three."""
    ring = np.degrees(np.arctan(0.5))
    latitudes = np.array([90, -90, *[ring, -ring] * 5])
    corners = on_sphere(latitudes, np.array([0, 0, *range(0, 360, 36)]), 1.0)
    points: list[Any] = []
    for face in itertools.combinations(corners, 3):
        if all(a @ b > 0.4 for a, b in itertools.combinations(face, 2)):
            points += map(sum, itertools.combinations_with_replacement(face, 3))
    x, y, z = np.transpose(points)
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y))).round(6)
    longitude = np.degrees(np.arctan2(y, x)).round(6) % 360 * (latitude < 90)
    places = np.unique(np.column_stack([latitude, longitude.round(6)])[latitude > 0], axis=0)
    return places[:, 0], places[:, 1]


@dataclass(kw_only=True)
class Stations(Network):
    """Each station observes every field."""

    needs_of_model = (Need(Spherical, "model=gcm, which lies on a sphere"),)

    def sites(self, model: Model, rng: Generator) -> Sites:
        latitudes, longitudes = geodesic_stations()
        fields = len(self.setup.layout.fields)
        numbers = np.repeat(np.arange(fields), len(latitudes))
        return cast(Spherical, model).sites_at(
            numbers, np.tile(latitudes, fields), np.tile(longitudes, fields)
        )
