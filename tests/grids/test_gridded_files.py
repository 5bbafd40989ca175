"""Layouts and members from NetCDF, and fields.nc."""

import numpy as np
import pytest
import xarray as xr

from enkfrun import InputError, Layout
from enkfrun.grids.fields_file import FieldsFile, open_fields
from enkfrun.grids.reading import read_fields, read_members

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


def ocean(seed=0):
    temp = np.random.default_rng(seed).normal(size=(1, 2, 3, 4))
    temp[0, 1, 0] = np.nan
    return xr.Dataset(
        {"temp": (("time", "k", "j", "i"), temp, {"units": "K"}), "u": (("j", "iu"), temp[0, 0])},
        {
            "time": ("time", [3.0], {"units": "days since 2020-01-01"}),
            "k": ("k", [5.0, 50], {"units": "m", "positive": "down"}),
            "j": ("j", [40.0, 0, -40], NORTH),
            "i": ("i", [0.0, 90, 180, 270], EAST),
            "iu": ("iu", [-135.0, -45, 45, 135], EAST),
        },
    )


def value_at(layout, arrays, name, **place):
    number = list(layout.fields).index(name)
    sites, _ = layout.sites_at([number], {key: np.array([at]) for key, at in place.items()})
    return sites.observe(layout.pack(arrays)[None]).item()


def test_a_packed_file_gives_masks_and_a_grid_for_each_field(tmp_path):
    packed = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 1.0, "_FillValue": -32768}
    data = ocean()
    data.to_netcdf(tmp_path / "a.nc", encoding={"temp": packed})
    layout, arrays = read_fields(tmp_path / "a.nc")
    assert layout.fields == {"temp": slice(0, 20), "u": slice(20, 32)}
    np.testing.assert_allclose(arrays["temp"], data.temp, atol=5e-4)
    assert value_at(layout, arrays, "temp", lat=-20, lon=-45, depth=50) == pytest.approx(
        data.temp.values[0, 1, 1:][:, [0, 3]].mean(), abs=5e-4
    )
    assert value_at(layout, arrays, "u", lat=40, lon=180) == data.u.values[0, [0, 3]].mean()


Y, X = np.mgrid[:3, :4].astype(float)
PLANES = {
    "axes": xr.Dataset({"a": (("x", "y"), (X + 2 * Y).T)}, {"x": X[0], "y": Y[:, 0]}),
    "no coordinates": xr.Dataset({"a": (("y", "x"), X + 2 * Y)}),
    "mesh": xr.Dataset({k: ("n", v.ravel()) for k, v in {"a": X + 2 * Y, "x": X, "y": Y}.items()}),
    "curvilinear": xr.Dataset(
        {"a": (("y", "x"), X + 2 * Y), "p": (("y", "x"), Y, NORTH), "q": (("y", "x"), X, EAST)}
    ),
    "named": xr.Dataset({"a": (("lat", "lon"), X + 2 * Y)}, {"lon": X[0], "lat": Y[:, 0]}),
}


@pytest.mark.parametrize("kind", PLANES)
def test_each_kind_of_grid_is_found_and_written_again(kind, tmp_path):
    layout, arrays = read_fields(PLANES[kind])
    assert list(arrays) == ["a"]
    is_sphere = kind in ("curvilinear", "named")
    assert bool(layout.geometry.radius) == is_sphere
    place = {"lon": 1.25, "lat": 0.5} if is_sphere else {"x": 1.25, "y": 0.5}
    assert value_at(layout, arrays, "a", **place) == pytest.approx(2.25)
    with FieldsFile(tmp_path / "fields.nc", layout, [0]) as file:
        file.write("mean", layout.pack(arrays), 0, "analysis")
    with open_fields(tmp_path / "fields.nc") as fields:
        again, values = read_fields(fields.sel(stage="analysis", time=0), ["a_mean"])
    np.testing.assert_array_equal(values["a_mean"], arrays["a"])
    np.testing.assert_array_equal(again.geometry.coordinates, layout.geometry.coordinates)


def test_coordinates_that_cannot_be_told_apart_are_named_with_their_field():
    cube = xr.Dataset({"a": (("p", "q", "r"), np.ones((2, 3, 4)))})
    with pytest.raises(InputError, match=r"a in the Dataset: .* among p, q, r"):
        read_fields(cube)
    data = PLANES["curvilinear"].assign(p2=(("y", "x"), Y + 0.5, NORTH)).copy(deep=True)
    with pytest.raises(InputError, match=r"a in the Dataset: p and p2 could each be its latitude"):
        read_fields(data)
    data["a"].attrs["coordinates"] = "p2 q"
    assert read_fields(data)[0].axes["lat"].name == "p2"
    with pytest.raises(InputError, match="i is not a latitude"):
        read_fields(ocean().assign_coords(i=("i", X[0] * 90, NORTH), j=("j", Y[:, 0], EAST)))


def test_members_come_in_the_order_of_their_numbers_and_must_be_alike(tmp_path):
    for number in (1, 2, 10):
        ocean(number).transpose("i", ...).to_netcdf(tmp_path / f"m{number}.nc")
    layout, _ = read_fields(ocean())
    expected = [layout.pack(ocean(number)) for number in (1, 2, 10)]
    np.testing.assert_array_equal(read_members(tmp_path / "m*.nc", layout), expected)
    stacked = xr.concat([ocean(1), ocean(2)], "member")
    np.testing.assert_array_equal(read_members(stacked, layout), expected[:2])
    for bad, message in [
        (ocean().assign_coords(j=("j", [41.0, 0, -40], NORTH)), "its j has other values"),
        (ocean().isel(i=[0, 1]), "different grid"),
        (ocean().where(ocean().j != 0), "is NaN or masked at j=0, i=0, k=5"),
        (ocean().fillna(0), "has a value at j=40, i=0, k=50"),
    ]:
        bad.to_netcdf(tmp_path / "m2.nc")
        with pytest.raises(InputError, match=rf"temp in .*m2.nc .*{message}"):
            read_members(tmp_path / "m*.nc", layout)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_a_file_that_lacks_its_last_value_is_refused(form, tmp_path):
    path = tmp_path / "a.nc"
    ocean().to_netcdf(path, format=form, unlimited_dims=["time"], engine="netcdf4")
    read_fields(path)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match=r"a\.nc is cut short"):
        read_fields(path)


def test_the_fields_file_has_dates_stages_and_grids_of_one_name(tmp_path):
    other = ocean().isel(j=[0, 1]).rename(u="k0")
    layout = read_fields(ocean())[0].joined(read_fields(other, ["k0"])[0])
    layout = layout.joined(Layout.flat(2))
    state, dates = np.arange(layout.size, dtype=float), {"units": "days since 2020-01-01"}
    options = {"time_attributes": dates, "statistics": ("mean", "spread", "truth")}
    with FieldsFile(tmp_path / "fields.nc", layout, [1, 2], **options) as file:
        file.write("spread", state, 1, "forecast")
        file.write("truth", state, 0)
    with open_fields(tmp_path / "fields.nc") as fields:
        assert fields.temp_spread.dims == ("stage", "time", "k", "j", "i")
        assert (fields.temp_spread.units, fields.Conventions) == ("K", "CF-1.8")
        assert fields.temp_spread.sel(stage="analysis").isnull().all()
        for name, array in layout.unpack(state).items():
            found = fields[f"{name}_spread"].sel(stage="forecast", time="2020-01-03")
            np.testing.assert_array_equal(found, array.squeeze())
            np.testing.assert_array_equal(fields[f"{name}_truth"][0], array.squeeze())
