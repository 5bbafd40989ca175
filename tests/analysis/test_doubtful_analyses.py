"""Slips that would give a wrong analysis, or none, are refused or mentioned."""

import re
import warnings

import lake
import pytest

import enkfrun
from enkfrun.analysis.request import read_request

PRIOR, ROWS = lake.members(4), lake.table()
KELVIN = (PRIOR["temp"] + 273.15).assign_attrs(units="K")


def analyse(prior=PRIOR, rows=ROWS, **settings):
    return enkfrun.analyse(prior, rows, **{"length": lake.LENGTH} | settings)


def dated(day):
    return PRIOR.assign_coords(time=((), day, {"units": "days since 2000-01-01"}))


def test_a_member_or_a_background_in_another_unit_is_refused():
    lake.write(PRIOR)
    other = PRIOR.assign(temp=KELVIN).isel(member=2)
    other.to_netcdf("prior/m2.nc")
    with pytest.raises(enkfrun.InputError, match=r"m2\.nc is in K, where degC"):
        lake.of_files()
    with pytest.raises(enkfrun.InputError, match="background is in K"):
        analyse(background=other)


def test_levels_in_two_units_have_no_vertical_distance():
    faces = ("z", 100 * lake.DEPTH, {"units": "cm"})
    prior = PRIOR.assign(w=PRIOR["temp"].rename(depth="z").assign_coords(z=faces))
    with pytest.raises(enkfrun.InputError, match="temp has depth in m and w has z in cm"):
        analyse(prior, vertical_length=10)


def test_an_array_that_the_first_member_lacks_is_not_passed_over():
    lake.write(PRIOR).isel(member=0).drop_vars("level").to_netcdf("prior/m0.nc")
    with pytest.raises(enkfrun.InputError, match=r"no array named level in prior.m0"):
        lake.of_files()
    assert lake.of_files(names=["temp"]).summary["status"][0] == "ok"


def test_one_member_of_another_time_is_mentioned_and_past_years_are_not():
    lake.write(dated(5.0))
    dated(4.0).isel(member=1).to_netcdf("prior/m1.nc")
    with pytest.warns(UserWarning, match=r"m1\.nc is 4 days since"):
        lake.of_files()
    dated(3.0).isel(member=2).to_netcdf("prior/m2.nc")
    dated(2.0).isel(member=3).to_netcdf("prior/m3.nc")
    with warnings.catch_warnings(action="error", category=UserWarning):
        lake.of_files(stride=2, inflation=1.1)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"prior": PRIOR.isel(member=[0, 1, 2, 1])}, "Members 2 and 4"),
        ({"prior": PRIOR.assign(temp=KELVIN)}, "observations of temp are over 10"),
        ({"length": 0.01, "inflation": 1.1}, "12 of 12 observations changed nothing"),
        ({"stride": 4}, "about 8 apart"),
        ({"variance": 4}, "observations.variance is not used"),
        ({"background": PRIOR.isel(member=0), "inflation": "rtps"}, "only the reported spread"),
    ],
)
def test_a_doubtful_analysis_is_mentioned(settings, said):
    with pytest.warns(UserWarning, match=said):
        analyse(**settings)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("inflation=1.1", "Did you mean inflation.r=1.1?"),
        ("localization=500", "Did you mean localization.length=500?"),
        ("observations=seen.csv", "Did you mean observations.path=seen.csv?"),
        ("inflation.alpha=0.5", "It needs inflation=rtps or inflation=rtpp."),
        ("localization.vertical_length=5", "It needs a localization.length"),
        ("withhold=0.1", "Did you mean observations.withhold?"),
        ("length=5", "Did you mean localization.length?"),
    ],
)
def test_a_misplaced_key_is_shown_its_place(line, said):
    with pytest.raises(enkfrun.InputError, match=re.escape(said)):
        read_request([line])


def test_a_valid_range_is_blamed_and_only_its_own_bound_is_offered():
    least = float(PRIOR["temp"].min().round(1)) - 0.5
    prior = PRIOR.assign(temp=PRIOR["temp"].assign_attrs(valid_min=least))
    with pytest.raises(enkfrun.InputError, match=rf"valid range.* add lower.temp={least:g}$"):
        analyse(prior, ROWS.assign(value=least - 2))
