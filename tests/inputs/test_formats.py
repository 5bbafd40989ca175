"""Workbooks, NetCDF, DART's observation sequences, and what cannot be read."""

import gzip
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from reading import ANIMALS, listed, read, said

from enkfrun.inputs.ensemble import read_ensemble
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book.save


SHEET = [
    ["Pelts"],
    [],
    [None, "Date", "Lynx", "Hare"],
    [None, datetime(2024, 1, 2), 4, 30.5],
    [None, datetime(2024, 1, 4, 12), None, 1.234],
]


def test_a_workbook():
    rows = read(workbook(about=[["Counted by hand"]], pelts=SHEET), ANIMALS, unit="day", dt=0.5)
    assert listed(rows) == [(0, 0, 30.5), (0, 1, 4), (5, 0, 1.234)]
    assert "only pelts is read" in said(rows)
    with pytest.raises(InputError, match="row 5: Date"):
        read(workbook(pelts=SHEET), ANIMALS, unit="day")


def test_one_of_several_sheets_is_asked_for():
    save = workbook(a=SHEET, b=[["time", "hare"], [0, 1], [1, 2]])
    with pytest.raises(InputError, match=r"observations\.sheet=a"):
        read(save, ANIMALS)
    assert list(read(save, ANIMALS, sheet="b").value) == [1, 2]


def netcdf(variables, times=(0, 6, 24), encoding=None, coords=(), **attributes):
    time = ("time", list(times), {"units": "hours since 2024-02-28 01:00 +01:00"} | attributes)
    data = xarray.Dataset(variables, {"time": time, **dict(coords)})
    return lambda path: data.to_netcdf(path, engine="netcdf4", encoding=encoding)


def test_netcdf_is_unpacked_and_masked():
    variables = {
        "hare": (("time", "lat"), [[30.5], [np.nan], [47.25]]),
        "hare_std": ("time", [1, 2, 3]),
        "lynx": ("time", [4.0, -5, 6], {"valid_min": 0.0}),
        "depth": 3,
    }
    packed = {"hare": {"dtype": "int16", "scale_factor": 0.25, "add_offset": 9, "_FillValue": -7}}
    rows = read(netcdf(variables, encoding=packed), ANIMALS, unit="hour")
    assert listed(rows) == [(0, 0, 30.5, 1), (0, 1, 4), (24, 0, 47.25, 9), (24, 1, 6)]
    assert rows.clock.origin == np.datetime64("2024-02-28")
    assert "not used: depth" in said(rows)


def test_a_netcdf_array_over_the_variables():
    values = {
        "n": (("kind", "time"), [[1, 2], [3, 4]]),
        "n_var": (("time", "kind"), [[5, 6], [7, 8]]),
    }
    save = netcdf(values, (0, 1), coords={"kind": ["lynx", "hare"]})
    assert listed(read(save, ANIMALS, unit="hour")) == [
        (0, 0, 3, 6),
        (0, 1, 1, 5),
        (1, 0, 4, 8),
        (1, 1, 2, 7),
    ]
    assert list(read(netcdf(values, (0, 1)), 2, unit="hour").value) == [1, 3, 2, 4]
    with pytest.raises(InputError, match="2 values at each time"):
        read(netcdf(values, (0, 1)), 3, unit="hour")


def test_netcdf_calendars():
    flow = {"flow": ("time", [1, 2, 3])}
    assert list(read(netcdf(flow, units="months since 1960-1-1"), unit="year", dt=0.5).step) == [
        0,
        1,
        4,
    ]
    thirty = netcdf(flow, (0, 30, 360), units="days since 2000-01-01", calendar="360_day")
    assert list(read(thirty, unit="month").step) == [0, 1, 12]
    with pytest.raises(InputError, match="360_day"):
        read(thirty, unit="day")


def obs_seq(*observations, copies=("truth", "observations"), location="loc1d"):
    head = [
        " obs_sequence\nobs_type_definitions\n  2\n  1 RAW_STATE_VARIABLE\n  5 RADIOSONDE_U_WIND",
        f"  num_copies:  {len(copies)}  num_qc:  1",
        f"  num_obs:  {len(observations)}  max_num_obs:  9",
        *copies,
        f"Quality Control\n  first:  1  last:  {len(observations)}",
    ]
    for number, (kind, position, seconds, days, value) in enumerate(observations, 1):
        head += [f" OBS  {number}", *["  7.0", f"  {value}"][: len(copies)], "  0.0\n  -1  -1  -1"]
        head += [f"obdef\n{location}\n  {position}\nkind\n  {kind}\n  {seconds}  {days}\n  0.5D+00"]
    return "\n".join(head) + "\n"


def test_dart_s_identity_observations_and_positions_on_a_ring():
    content = obs_seq(
        (1, 0.99, 3600, 0, 2.5), (-3, 0.7, 3600, 0, 3), (1, 0.25, 0, 1, 4), (1, 0, 0, 2, -888888.0)
    )
    rows = read(content, 40, dt=0.05, step_seconds=3600)
    assert listed(rows) == [(1, 2, 3, 0.5), (1, 39.6, 2.5, 0.5), (24, 10, 4, 0.5)]
    assert "not used: truth" in said(rows)
    assert read(obs_seq((-1, 0, 0, 153221, 1)), unit="day").clock.origin == np.datetime64(
        "2020-07-04"
    )


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "time,value\n0,1\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (obs_seq((1, 0.5, 3600, 0, 1)), "observations.step_seconds=3600"),
        (obs_seq((-1, 0, 0, 0, 1), copies=()), "template"),
        (obs_seq((5, 0.3, 0, 0, 1)), "row 12: RADIOSONDE_U_WIND"),
        (obs_seq((1, 0.5, 0, 0, 1))[:-22], "row 12.*damaged"),
        (b"\x0c\0\0\0obs_sequence\x0c\0\0\0", "binary DART"),
        (b"GRIB\0\0\0\x02", "is GRIB"),
        (b"CDF\x01\xff\xff", "not a NetCDF"),
        (b"\x01\x02\x03\x04\x05" * 9, "binary file"),
        ('[{"time": 0, "value": 1}]', "is JSON"),
        ("<!DOCTYPE html><html>", "web page"),
        (zipped, "archive"),
        (gzip.compress(b"time,value\n0,1\n", mtime=0)[:-6], "damaged gzip"),
        ("", "empty"),
        ("time,value\n0,1\0\n", "row 2.*control character"),
    ],
    ids=range(14),
)
def test_what_cannot_be_read_is_refused_by_name(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_gzip():
    assert listed(read(gzip.compress(b"time,value\n0,1\n"))) == [(0, 0, 1)]


MEMBERS = pd.DataFrame({"hare": [1.5, 2, 3], "lynx": [4, 5.5, 6], "alpha": [0.1, 0.2, 0.3]})


def ensemble(save, size=2, names=tuple(MEMBERS)):
    save(path := Path("members").absolute())
    return read_ensemble(str(path), size, 0, names)


def as_netcdf(data):
    return lambda path: xarray.Dataset(*data).to_netcdf(path, engine="netcdf4")


@pytest.mark.parametrize(
    "save",
    [
        MEMBERS.iloc[:, ::-1].rename(columns=str.upper).to_csv,
        MEMBERS.rename(columns={"hare": "0", "lynx": "1"}).iloc[:, ::-1].to_parquet,
        workbook(members=[list(MEMBERS), *MEMBERS.to_numpy().tolist()]),
        as_netcdf([{name: ("member", MEMBERS[name]) for name in ("alpha", "lynx", "hare")}]),
        as_netcdf(
            [
                {
                    "state": (("x", "ens"), MEMBERS.to_numpy().T[:2]),
                    "alpha": ("ens", MEMBERS["alpha"]),
                }
            ]
        ),
        as_netcdf(
            [{"state": (("member", "v"), MEMBERS.to_numpy()[:, ::-1])}, {"v": list(MEMBERS)[::-1]}]
        ),
    ],
)
def test_an_ensemble_s_columns_are_matched_by_name(save):
    assert_allclose(ensemble(save), MEMBERS)


def test_an_ensemble_s_other_columns_are_named():
    heard = []
    listener = progress.Listener()
    listener.notice = heard.append
    with progress.listening(listener):
        states = ensemble(MEMBERS.to_csv, names=(*ANIMALS, "beta"))
        ensemble(MEMBERS.to_csv, 3, ("x", "y", "z"))
    assert_array_equal(states, MEMBERS.assign(alpha=np.nan))
    assert "not used: alpha" in heard[0]
    assert "hare, lynx, alpha are taken, in that order, for x, y, z" in heard[1]
    with pytest.raises(InputError, match="no column called fox"):
        ensemble(MEMBERS.to_csv, 3, (*ANIMALS, "fox"))


def test_a_fill_value_in_an_ensemble_is_refused():
    with pytest.raises(InputError, match="row 3: lynx is '-9999'"):
        ensemble(
            lambda path: Path(path).write_text("hare,lynx\n1,10\n2,-9999\n3,31\n"), names=ANIMALS
        )


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    """1/3, 2/3 and 13/3 were typed where the month comes first."""
    rows = [
        ["date", "flow"],
        [datetime(2024, 1, 3), 1],
        [datetime(2024, 2, 3), 2],
        ["13/3/2024", 3],
    ]
    with pytest.raises(InputError, match=r"row 4.*swapped"):
        read(workbook(a=rows), unit="day")
    rows[2][0] = datetime(2024, 1, 14)
    assert list(read(workbook(a=rows), unit="day").step) == [0, 11, 70]


@pytest.mark.parametrize(("coords", "second"), [({"station": ["A", "B"]}, "B"), ({}, 1)])
def test_a_netcdf_variable_at_several_stations_is_not_the_whole_state(coords, second):
    save = netcdf({"lynx": (("time", "station"), [[1, 2], [3, 4]])}, (0, 1), coords=coords)
    with pytest.raises(InputError, match=r"observations\.rows\.station="):
        read(save, ANIMALS, unit="hour")
    rows = read(save, ANIMALS, unit="hour", rows={"station": second})
    assert listed(rows) == [(0, 1, 2), (1, 1, 4)]
    grid = netcdf({"lynx": (("time", "y", "x"), np.ones((3, 2, 2)))})
    with pytest.raises(InputError, match="Select one point"):
        read(grid, (*ANIMALS, "fox", "owl"), unit="hour")


def test_netcdf_errors_that_hold_at_all_times():
    save = netcdf({"hare": ("time", [1, 2]), "hare_std": 3, "sigma": 10}, (0, 1))
    rows = read(save, ANIMALS, unit="hour")
    assert listed(rows) == [(0, 0, 1, 9), (1, 0, 2, 9)]
    assert "not used: sigma" in said(rows)
    values = {"n": (("kind", "time"), [[1, 2], [3, 4]]), "std": ("kind", [5, 6])}
    save = netcdf(values, (0, 1), coords={"kind": ["lynx", "hare"]})
    assert list(read(save, ANIMALS, unit="hour").variance) == [36, 25, 36, 25]


def test_dart_s_quality_control_rejects_what_is_above_3():
    content = obs_seq(*((-1, 0, 0, day, day) for day in range(3)))
    content = content.replace("1\n  0.0\n", "1\n  3.0\n").replace("2\n  0.0\n", "2\n  4.0\n")
    rows = read(content, unit="day")
    assert list(rows.value) == [0, 1]
    assert "above 3 (1)" in said(rows)
    assert list(read(content, unit="day", quality={"quality_control": [0, 4]}).value) == [0, 2]


def formatted(rows, change):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    return book.save


def shown_as(form, *ranges):
    def change(sheet):
        for (cell,) in (row for cells in ranges for row in sheet[cells]):
            cell.number_format = form

    return change


def test_an_error_that_is_shown_as_a_percentage_is_no_absolute_error():
    rows = [["time", "level", "std"], [0, 0.4, 0.05], [1, 0.6, 0.05]]
    with pytest.raises(InputError, match="percentage of each value"):
        read(formatted(rows, shown_as("0%", "C2:C3")))
    both = read(formatted(rows, shown_as("0%", "B2:B3", "C2:C3")))
    assert listed(both) == [(0, 0, 0.4, 0.0025), (1, 0, 0.6, 0.0025)]


def test_a_hidden_sheet_does_not_count():
    def change(sheet):
        hidden = sheet.parent.copy_worksheet(sheet)
        hidden["B2"], hidden.sheet_state = 7, "hidden"

    save = formatted([["time", "level"], [0, 1], [1, 2]], change)
    assert list(read(save).value) == [1, 2]
    assert list(read(save, sheet="Sheet Copy").value) == [7, 2]


def test_a_merged_date_holds_for_its_rows_and_a_merged_value_counts_once():
    rows = [["date", "hour", "level"], [datetime(2024, 1, 1), 6, 1], [None, 9, 2], [None, 12]]
    save = formatted(rows, lambda sheet: [*map(sheet.merge_cells, ("A2:A4", "C3:C4"))])
    assert listed(read(save, unit="hour")) == [(0, 0, 1), (3, 0, 2)]


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_hours_past_24_stay_hours(form):
    rows = [["time", "level"], *([days, 1] for days in (0.5, 1, 1.25, 2.5, 70))]
    save = formatted(rows, shown_as(form, "A2:A6"))
    assert list(read(save, unit="hour").step) == [12, 24, 30, 60, 1680]
