"""Random fields have the correlation that they are asked for, on every kind of grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.numerics import random_fields
from enkfrun.numerics.random_fields import RandomFields

axis = Coordinate.axis
RNG = np.random.default_rng(0)
UNEVEN = Grid.of_axes(axis("x", RNG.uniform(0, 9, 9)), axis("y", np.arange(7.0)[::-1]))
RING = Grid.of_axes(axis("x", np.arange(40.0), period=40))
MESH = Grid(("node",), (60,), tuple(Coordinate(k, ("node",), RNG.uniform(0, 9, 60)) for k in "xy"))
GLOBE = Grid.of_axes(
    axis("lon", np.arange(-180, 180, 20), "longitude"), axis("lat", np.arange(90, -91, -10), "latitude")
)  # fmt: skip


def layout_of(grid):
    active = np.arange(grid.size).reshape(grid.shape) % 5 > 0
    return Layout((Field("a", grid.shape, grid, active),))


def gaussian(layout, length):
    places = layout.geometry.coordinates
    return np.exp(-(layout.geometry.distances(places, places) ** 2) / (2 * length**2))


def correlation(layout, length, vertical=None):
    root = RandomFields(layout, {"a": length}, {"a": vertical}).root()
    return root.T @ root


@pytest.mark.parametrize("grid", [UNEVEN, RING, MESH])
@settings(max_examples=10)
@given(length=st.floats(1e-6, 3.5))
def test_on_a_plane_it_is_gaussian(grid, length):
    layout = layout_of(grid)
    assert_allclose(correlation(layout, length), gaussian(layout, length), atol=2e-5)


@pytest.mark.parametrize("length", [300, 1000, 2000])
def test_on_the_sphere_it_is_gaussian_across_the_poles_and_the_date_line(length):
    layout = layout_of(GLOBE)
    assert_allclose(correlation(layout, length), gaussian(layout, length), atol=0.015)


@pytest.mark.parametrize(("grid", "length"), [(MESH, 2), (GLOBE, 1000)])
def test_the_coarse_lattice_of_very_many_places_is_close(grid, length, monkeypatch):
    monkeypatch.setattr(random_fields, "_MOST_WEIGHTS", 1)
    layout = layout_of(grid)
    assert_allclose(correlation(layout, length), gaussian(layout, length), atol=0.04)


@pytest.mark.parametrize("vertical", [None, 20])
def test_levels_move_together_unless_they_have_a_length(vertical):
    depth = axis("depth", [0.0, 10, 50], "depth")
    grid = Grid(("x", "depth", "y"), (9, 3, 7), UNEVEN.horizontal, depth)
    layout = layout_of(grid)
    apart = np.subtract.outer(layout.levels, layout.levels) / (vertical or np.inf)
    expected = gaussian(layout, 2) * np.exp(-(apart**2) / 2)
    assert_allclose(correlation(layout, 2, vertical), expected, atol=2e-5)


def test_draws_have_that_correlation():
    layout = layout_of(UNEVEN)
    draws = RandomFields(layout, {"a": 2}, {}).draw(20_000, np.random.default_rng(1))
    assert_allclose(draws.T @ draws / len(draws), gaussian(layout, 2), atol=0.04)
