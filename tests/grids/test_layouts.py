"""Packing, and interpolation on every kind of grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from enkfrun import Geometry, InputError, Layout
from enkfrun.interfaces.geometry import on_sphere
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field

axis = Coordinate.axis


def layout_of(grid, active=None):
    return Layout((Field("a", grid.shape, grid, active),))


def interpolated(layout, values, **positions):
    count = len(next(iter(positions.values())))
    sites, inside = layout.sites_at(np.zeros(count, int), positions)
    found = np.full(count, np.nan)
    found[inside] = sites.observe(layout.pack({"a": values[None]}))[0]
    return found


def globe(lat, lon, **more):
    return Grid.of_axes(axis("lat", lat, "latitude"), axis("lon", lon, "longitude"), **more)


def scattered(dims, first, second, roles=("latitude", "longitude")):
    pair = zip(roles, (first, second), strict=True)
    return Grid(dims, first.shape, tuple(Coordinate(r, dims, v, role=r) for r, v in pair))


@given(st.integers(0, 10**6))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_a_masked_grid_agrees_with_scipy_and_unpacks_what_it_packed(seed):
    rng = np.random.default_rng(seed)
    z, y, x = (np.cumsum(rng.uniform(0.5, 2, n))[:: rng.choice([1, -1])] for n in (3, 5, 7))
    grid = Grid.of_axes(axis("y", y), axis("x", x), vertical=axis("z", z))
    values, active = rng.normal(size=grid.shape), rng.random(grid.shape) < 0.6
    layout, at = layout_of(grid, active), rng.uniform(0, [4, 6, 9], (60, 3))
    top, bottom = (
        RegularGridInterpolator((z, y, x), each, bounds_error=False)(at)
        for each in (values * active, 1.0 * active)
    )
    found = interpolated(layout, values, z=at[:, 0], y=at[:, 1], x=at[:, 2])
    np.testing.assert_allclose(found, top / np.where(bottom > 0, bottom, np.nan), atol=1e-9)
    back = layout.unpack(layout.pack({"a": values[None]}))["a"][0]
    np.testing.assert_array_equal(back, np.where(active, values, np.nan))
    np.testing.assert_array_equal(layout.levels, z[np.nonzero(active)[0]])
    np.testing.assert_array_equal(layout.geometry.coordinates[:, 1], x[np.nonzero(active)[2]])


@pytest.mark.parametrize("start", [0, -180, 20])
@pytest.mark.parametrize("as_arrays", [False, True])
def test_longitudes_wrap_wherever_they_start(start, as_arrays):
    lat, lon = np.arange(60, -61, -20.0), (start + np.arange(0, 360, 10.0) + 180) % 360 - 180
    mesh = np.meshgrid(lat, lon, indexing="ij")
    layout = layout_of(scattered(("j", "i"), *mesh) if as_arrays else globe(lat, lon))
    values = mesh[0] + np.abs(mesh[1])
    found = interpolated(layout, values, lat=[5, 5, -60, 12, 61], lon=[355, -175, 15, 535, 0])
    np.testing.assert_allclose(found, [10, 180, -45, 187, np.nan])


def test_a_region_across_the_date_line_does_not_wrap():
    layout = layout_of(globe([0, 1], [170, 180, -170]))
    found = interpolated(layout, np.array([[1.0, 2, 3]] * 2), lat=[0] * 3, lon=[185, -175, 0])
    np.testing.assert_allclose(found, [2.5, 2.5, np.nan])


def test_curved_grids_and_meshes_reproduce_a_linear_field():
    j, i = np.mgrid[:12, :15].astype(float)
    x, y = i + 0.8 * j + 0.02 * i * j, j + np.sin(i / 3)
    at = np.random.default_rng(0).uniform([9, 3], [14, 8], (50, 2))
    at = np.vstack([at, [[-3, 0], [np.nan, 1]]])
    expected = np.append(at[:-2] @ [2, -3], [np.nan] * 2)
    for dims, a, b in [(("j", "i"), x, y), (("node",), x.ravel(), y.ravel())]:
        layout = layout_of(scattered(dims, a, b, "xy"))
        found = interpolated(layout, 2 * a - 3 * b, x=at[:, 0], y=at[:, 1])
        np.testing.assert_allclose(found, expected, atol=1e-8)


def test_a_global_mesh_and_a_polar_grid_have_no_holes():
    rng, k = np.random.default_rng(0), np.arange(2000)
    lat, lon = np.degrees(np.arcsin((k + 0.5) / 1000 - 1)), k * 137.50776 % 360
    v, u = np.mgrid[-10.5:11, -10.5:11]
    polar = scattered(("j", "i"), 90 - np.hypot(u, v), np.degrees(np.arctan2(v, u)))
    for grid, south in [(scattered(("node",), lat, lon), -90), (polar, 81)]:
        at = np.append(rng.uniform(south, 90, 300), 90), rng.uniform(-180, 180, 301)
        values = on_sphere(grid.places[..., 0], grid.places[..., 1], 1).sum(axis=-1)
        found = interpolated(layout_of(grid), values, lat=at[0], lon=at[1])
        np.testing.assert_allclose(found, on_sphere(*at, 1).sum(axis=-1), atol=5e-3)


def test_joined_fields_keep_their_own_grids_and_distances_are_in_km():
    deep = globe([0, 10], [0, 90], vertical=axis("z", [5, 20], "depth"))
    both = layout_of(deep).joined(Layout((Field("b", (2, 2), globe([0, 90], [0, 90])),)))
    assert both.fields == {"a": slice(0, 8), "b": slice(8, 12)}
    sites, inside = both.sites_at(
        [0, 1, 0], {"lat": [0, 90, 0], "lon": [0] * 3, "depth": [0, np.nan, 21]}
    )
    assert (inside.tolist(), sites.anchors.tolist()) == ([True, True, False], [0, 10])
    distances = both.geometry.distances(sites.coordinates, both.geometry.coordinates)
    assert distances[0, 10] == pytest.approx(6371 * np.pi / 2)
    assert len(both.sites_at([], {"lat": [], "lon": []})[0]) == 0
    with pytest.raises(InputError, match="observations of a do not give their z"):
        both.sites_at([0], {"lat": [0], "lon": [0]})


def test_a_flat_layout_asks_for_its_geometry_only_when_it_is_needed():
    calls, fields = [], {"u": slice(0, 3), "v": slice(3, 4)}
    layout = Layout.flat(4, fields, None, lambda: calls.append(1) or Geometry.ring(4), [0, 0, 0, 7])
    assert (layout.size, layout.fields, calls) == (4, fields, [])
    assert layout.geometry.periods == (4,)
    assert (layout.levels.tolist(), layout.weights.tolist()) == ([0, 0, 0, 7], [1] * 4)
