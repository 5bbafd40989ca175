"""Maps of fields that are known functions of the position."""

import re
from pathlib import Path

import gridded_models
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import normal, states
from PIL import Image
from stand_ins import holding, short_run

import enkfrun
from enkfrun.grids.fields_file import FieldsFile, open_fields
from enkfrun.grids.reading import read_fields
from enkfrun.plots.animation import write_gif
from enkfrun.plots.atlas import Atlas, Choice

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
DEPTHS = ("depth", [500.0, 100, 5], {"units": "m"})


def height(lon, lat):
    return (lon + 180) % 360 - 180 + 2 * lat


def grids():
    """The same region, across the meridian of Greenwich, on each kind of grid."""
    lon, lat = np.arange(-10.0, 11) % 360, np.arange(60.0, 39, -1)
    i, j = np.indices((21, 21))
    curved = (-10 + i + 0.1 * j) % 360, 40 + j + 0.005 * i**2
    scattered = np.ravel(curved[0]) + 0.1 * normal(441), np.ravel(curved[1])
    places = {
        "axes": {"lon": ("lon", np.sort(lon), EAST), "lat": ("lat", lat, NORTH)},
        "curved": {"lon": (("i", "j"), curved[0], EAST), "lat": (("i", "j"), curved[1], NORTH)},
        "mesh": {"lon": ("node", scattered[0], EAST), "lat": ("node", scattered[1], NORTH)},
    }
    return {kind: xr.Dataset(coords=coordinates) for kind, coordinates in places.items()}


def stored(data, has_truth=True, time_attributes=None, **tables):
    """The mean exceeds the truth by 1 + the time's number before an analysis, and by half after."""
    layout, arrays = read_fields(data)
    truth = layout.pack(arrays)
    statistics = ("mean", "spread", "truth")[: 2 + has_truth]
    options = {"statistics": statistics, "time_attributes": time_attributes}
    with FieldsFile("fields.nc", layout, [0, 10, 20, 30], **options) as file:
        for time in range(3):  # The run stopped before its last time.
            for stage, share in (("forecast", 1), ("analysis", 0.5)):
                file.write("mean", truth + share * (1 + time), time, stage)
                file.write("spread", np.full_like(truth, share), time, stage)
            if has_truth:
                file.write("truth", truth, time)
    with open_fields("fields.nc") as fields:
        return holding(fields.load(), **tables)


def ocean(**options):
    data = grids()["axes"].assign_coords(depth=DEPTHS)
    data["temp"] = (height(data["lon"], data["lat"]) + data["depth"]).assign_attrs(units="K")
    return stored(data.assign(ssh=height(data["lon"], data["lat"])), **options)


def meshes(figure):
    """Return each map's axis and its values, by the first word of its title."""
    axes = [axis for axis in figure.axes if axis.collections and axis.get_title()]
    return {a.get_title().split()[0]: (a, a.collections[0].get_array()) for a in axes}


@pytest.mark.parametrize("kind", ["axes", "curved", "mesh"])
def test_each_pixel_has_the_value_of_its_place_and_the_mask_is_blank(kind):
    data = grids()[kind]
    east = (data["lon"] + 180) % 360 - 180
    is_land = (abs(east - 4) < 2.5) & (abs(data["lat"] - 50) < 2.5)
    seen = pd.DataFrame({"time": 20.0, "lon": [355.0, 3], "lat": [45.0, 55], "status": "used"})
    seen = pd.concat([seen, seen.assign(time=10.0, lat=50)], ignore_index=True)
    result = stored(data.assign(h=height(east, data["lat"]).where(~is_land)), departures=seen)
    drawn = meshes(result.plot(field="h"))
    axis, truth = drawn["truth"]
    corners = axis.collections[0].get_coordinates()
    lon, lat = np.moveaxis(corners[1:, 1:] + corners[:-1, :-1], -1, 0) / 2
    assert -12 < lon.min() < lon.max() < 14
    assert np.abs(truth - height(lon, lat)).max() < (1e-4 if kind == "axes" else 3)
    assert truth.mask[np.hypot(lon - 4, lat - 50) < 1].all()
    assert not truth.mask[np.hypot(lon + 3, lat - 50) < 3].any()
    assert np.allclose(drawn["error"][1].compressed(), 1.5, atol=1e-4)
    assert np.allclose(drawn["spread"][0].lines[0].get_data(), [[-5, 3], [45, 55]])
    assert axis.get_xlabel() == "longitude (°E)"


def test_field_level_time_and_stage_can_be_chosen():
    result = ocean(time_attributes={"units": "days since 2024-01-01"})
    figure = result.plot(field="temp", level=90, time="2024-01-12", stage="forecast")
    assert (
        figure.subfigs[0].get_suptitle() == "temp (K), depth 100 m: 2024-01-11, before the analysis"
    )
    assert meshes(figure)["mean"][1][0, 0] == height(-10, 40) + 100 + 2


def test_the_defaults_are_the_surface_and_the_last_time_that_the_run_reached():
    atlas = Atlas(ocean(has_truth=False))
    sheet, frame = atlas.sheet("temp"), atlas.frame()
    assert (sheet.title, atlas.caption(frame)) == (
        "temp (K), depth 5 m",
        "time 20, after the analysis",
    )
    maps = {view.title: view.values[0] for view in atlas.maps(sheet, [frame])}
    assert np.allclose(maps["increment"], -1.5) and np.allclose(maps["spread"], 0.5)


def test_a_choice_that_cannot_be_met_says_what_there_is():
    result = ocean()
    refusals = {
        "Did you mean temp": {"field": "tmp"},
        "run from 5 to 500": {"level": 5000},
        "no levels to choose in ssh": {"field": "ssh", "level": 5},
        "run from 0 to 20": {"time": 99},
        "Give one like 20": {"time": "2024-01-01"},
        "There are: forecast, analysis": {"stage": "smoothed"},
    }
    for message, choice in refusals.items():
        with pytest.raises(enkfrun.InputError, match=re.escape(message)):
            result.plot(**choice)
    with pytest.raises(enkfrun.InputError, match="saved no fields"):
        short_run().plot(field="x")


def test_a_line_is_a_curve_and_a_line_with_levels_is_a_section_with_depth_downwards():
    data = xr.Dataset(coords={"x": ("x", [3.0, 2, 1], {"units": "km"}), "depth": DEPTHS})
    result = stored(data.assign(flow=data["x"] ** 2, heat=data["x"] + data["depth"]))
    assert result.plot(field="flow").axes[1].lines[0].get_xydata().tolist() == [
        [1, 1],
        [2, 4],
        [3, 9],
    ]
    axis, truth = meshes(result.plot(field="heat"))["truth"]
    assert axis.yaxis_inverted() and truth[0].tolist() == [6, 7, 8]


@pytest.mark.slow
def test_the_gif_has_a_frame_for_each_time_and_stage():
    write_gif(ocean(), Path("maps.gif"), Choice("ssh"))
    with Image.open("maps.gif") as gif:
        assert gif.n_frames == 6


def test_a_run_s_fields_and_their_maps_outlast_its_temporary_folder():
    result = gridded_models.run("save.fields=true", "save.states=ensemble", "save.departures=true")
    spread = meshes(result.plot(stage="analysis"))["spread"]
    expected = states(result)[-10:].std(axis=0, ddof=1)
    assert np.allclose(spread[1].T.compressed(), expected, rtol=1e-5)
    assert len(spread[0].lines[0].get_xdata()) == len(expected)
