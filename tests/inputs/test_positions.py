"""Observations that name a field and a position, and tables with no times."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from reading import listed, read
from test_formats import obs_seq

from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.observations.file import FromFile

LAT, LON, LEVELS = np.arange(-60.0, 61, 20), np.arange(0.0, 101, 10), np.array([500.0, 1000])
AXES = Coordinate.axis("yt", LAT, "latitude"), Coordinate.axis("xt", LON, "longitude")
PRESSURE = Coordinate.axis("p", LEVELS, "pressure", units="hPa")
SURFACE, VOLUME = Grid.of_axes(*AXES), Grid.of_axes(*AXES, vertical=PRESSURE)
LAYOUT = Layout((Field("ps", SURFACE.shape, SURFACE), Field("u", VOLUME.shape, VOLUME)))
# Linear interpolation is exact for these.
PLANE = LAT[:, None] + 2 * LON
STATE = LAYOUT.pack({"ps": PLANE[None], "u": (LEVELS[:, None, None] + PLANE)[None]})


def seen(content, **keys):
    """Each observed value, with what the state gives at its place; and the rows left outside."""
    content("data") if callable(content) else Path("data").write_text(content)
    observations, outside = FromFile(path="data", variance=1, **keys).at_one_time(LAYOUT, True)
    predicted = observations.sites.observe(STATE)[0].round(6)
    return dict(zip(observations.values, predicted, strict=True)), outside


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("variable,lat,lon,p,value\nu,5,15,750,2\nps,-7,33,,1\n", {}),
        ("field;Latitude;Longitude;pressure (Pa);value\nu;5;15;75000;2\nps;-7;33;;1\n", {}),
        ("xt,yt,p,ps,u\n15,5,750,,2\n33,-7,,1,\n", {}),
        (
            "N,E,z,A,B\n5,15,750,,2\n-7,33,,1,\n",
            {"lat": "N", "lon": "E", "p": 3, "ps": "A", "u": "B"},
        ),
        ("variable,lat,lon,p,value\nW,5,15,750,2\nP,-7,33,,1\n", {"u": "W", "ps": "P"}),
    ],
)
def test_a_row_names_its_field_and_its_position(content, columns):
    assert seen(content, columns=columns)[0] == {1: -7 + 66, 2: 750 + 5 + 30}


def test_a_gridded_state_can_still_be_observed_by_index():
    assert seen("variable,value\n12,1\n")[0] == {1: STATE[0, 12]}


def test_rows_outside_the_grid_are_set_aside():
    inside, outside = seen("lat,lon,ps,std\n0,10,1,2\n80,10,2,3\n0,20,3,2\n")
    assert list(inside) == [1, 3]
    assert pd.DataFrame(outside).values.tolist() == [["ps", 80, 10, 2, 9]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("lat,lon,ps\n70,-10,1\n80,-20,2\n", "2 of the 2 observations of ps .* lat=70.* swapped"),
        ("lat,lon,ps\n170,10,1\n", "row 2: lat is '170', and a latitude must be from -90 to 90"),
        ("lat,lon,p,u\n0,10,85000,1\n", "of u .* p=85000.* p from 500 to 1000 hPa"),
        ("lat,lon,u\n0,10,1\n", "of u do not give their p"),
        ("lat,latitude,lon,ps\n0,1,10,1\n", "gives the lat in lat, latitude"),
    ],
)
def test_positions_that_make_no_sense_stop_the_analysis(content, words):
    with pytest.raises(InputError, match=words):
        seen(content)


@pytest.mark.parametrize("is_mapped", [False, True])
def test_netcdf_gives_positions_as_points_or_as_a_map(is_mapped):
    points = {"lat": ("obs", [5.0, -7]), "lon": ("obs", [15.0, 33]), "ps": ("obs", [1.0, 2])}
    data = xarray.Dataset(points)
    if is_mapped:
        data = data.set_index(obs=["lat", "lon"]).unstack()
    assert seen(data.to_netcdf)[0] == {1: 5 + 30, 2: -7 + 66}


def test_positions_that_huddle_at_the_origin_get_a_notice():
    heard, listener = [], progress.Listener()
    listener.notice = heard.append
    degrees = pd.DataFrame({"lat": np.linspace(-50, 50, 10), "lon": np.linspace(5, 95, 10)})
    with progress.listening(listener):
        seen(degrees.assign(ps=1).to_csv(index=False))
        assert not any("units" in each for each in heard)
        seen(np.radians(degrees).assign(ps=1).to_csv(index=False))
    assert "of ps lie close to the origin" in heard[-1]


def test_messages_name_the_keys_of_the_file_s_own_network():
    source = FromFile(path="data", variance=1)
    source.key = "networks.sondes"
    for content in ("lat,lon,u\n0,10,1\n", "lat,lon,ps,err\n0,10,1,2\n", "lat,lon,ps\n0,9,-9999\n"):
        Path("data").write_text(content)
        with pytest.raises(InputError, match=r"networks\.sondes\.") as caught:
            source.at_one_time(LAYOUT)
        assert "observations." not in str(caught.value)


def test_a_global_file_may_serve_a_region():
    content = "lat,lon,ps\n0,10,1\n0,200,2\n0,210,3\n"
    with pytest.raises(InputError, match="allow_outside=true"):
        seen(content)
    assert seen(content, allow_outside=True)[0] == {1: 20}


def test_dart_s_kinds_on_the_sphere_are_mapped_to_fields():
    place = "{} {} 85000.0 2".format(*np.radians([25, -10]))
    content = obs_seq((5, place, 0, 153221, 4), (1, place, 0, 153221, 3), location="loc3d")
    assert seen(content, columns={"u": "RADIOSONDE_U_WIND"})[0] == {4: 850 - 10 + 50}
    with pytest.raises(InputError, match="ps=RADIOSONDE_U_WIND"):
        seen(content)


def test_shifted_times_and_the_steps_of_empty_rows():
    content = "date,flow\n2024-01-01,\n2024-01-02,5\n2024-01-03,\n2024-01-04,6\nEnd,\n"
    rows = read(content, unit="day", shift=1)
    assert listed(rows) == [(2, 0, 5), (4, 0, 6)]
    assert rows.empty_steps.tolist() == [1, 3]
