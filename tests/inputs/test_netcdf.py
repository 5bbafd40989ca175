"""NetCDF as instruments and archives write it, held against netCDF4's own reading."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reading import listed, read, said

from enkfrun.grids.datasets import import_netcdf4
from enkfrun.interfaces.errors import InputError

DAYS = {"units": "days since 2024-01-01"}


def stored(sizes, **variables):
    """Each variable is (dimensions, numbers as stored, attributes). Later cells are not written."""

    def save(path):
        with import_netcdf4().Dataset(path, "w") as file:
            for name, size in sizes.items():
                file.createDimension(name, size)
            for name, (dims, values, attributes) in variables.items():
                values = np.asarray(values)
                array = file.createVariable(name, values.dtype, dims.split())
                array.set_auto_maskandscale(False)
                array.setncatts(attributes)
                array[: len(values)] = values

    return save


@pytest.mark.filterwarnings("ignore:.*valid_range")
@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        (np.int16([10, 20, 30]), {"scale_factor": 0.001, "add_offset": 20.0}),
        (np.int32([10, 20, 30]), {}),
        (np.float32([10, 20, 30]), {}),
        (np.int16([10, 20, 300]), {"add_offset": 273.0, "valid_range": np.int16([0, 100])}),
        (np.int8([10, -56, -2, 3]), {"_Unsigned": "true", "valid_range": np.int8([0, -6])}),
        (np.float32([1, 2, 30]), {"scale_factor": 100.0, "valid_range": np.float32([0, 10])}),
        (np.int16([1, -20, 30]), {"scale_factor": -2.0, "valid_min": np.int16(0)}),
        (np.float64([1, 2, 3]), {"valid_range": "0, 100"}),
    ],
)
def test_numbers_are_those_that_netcdf4_reads(values, attributes):
    save = stored({"time": 4}, time=("time", range(4), DAYS), level=("time", values, attributes))
    rows = read(save, unit="day")
    with import_netcdf4().Dataset("data") as file:
        expected = file["level"][:]
    assert 1 < expected.count() < 4
    assert_allclose(rows.value, expected.compressed())


def test_a_range_of_floats_on_packed_integers_is_of_the_unpacked_values():
    packing = {"scale_factor": 0.01, "add_offset": 500.0, "valid_range": [185.16, 331.16]}
    level = "time", np.int16([-22000, -21000, 0]), packing
    save = stored({"time": 3}, time=("time", range(3), DAYS), level=level)
    assert_allclose(read(save, unit="day").value, [280, 290])


NAMES = {"name": ("station", ["Aa", "Bb"], {"cf_role": "timeseries_id"})}
HEIGHTS = {"height": ("station", [120.0, 300.0], {})}


@pytest.mark.parametrize("model", [1, ("level",)])
@pytest.mark.parametrize(
    "variables",
    [
        {
            "count": ("station", [3, 2], {"sample_dimension": "obs"}),
            "time": ("obs", [0.0, 1, 2, 0, 2], DAYS),
            "level": ("obs", [1.0, 2, 3, 10, 30], {}),
        },
        {
            "which": ("obs", [0, 1, 0, 1, 0], {"instance_dimension": "station"}),
            "time": ("obs", [0.0, 0, 1, 2, 2], DAYS),
            "level": ("obs", [1.0, 10, 2, 30, 3], {}),
        },
        {
            "time": ("station slot", [[0, 1, 2], [0, 2, np.nan]], DAYS),
            "level": ("station slot", [[1, 2, 3], [10, 30, np.nan]], {}),
        },
    ],
    ids=["contiguous", "indexed", "incomplete"],
)
def test_cf_s_stations_are_kept_apart(variables, model):
    save = stored({"station": 2, "obs": 6, "slot": 3}, **NAMES, **HEIGHTS, **variables)
    with pytest.raises(InputError, match=r"observations\.rows\.station=Aa"):
        read(save, model, unit="day")
    assert listed(read(save, model, unit="day", rows={"station": "Bb"})) == [(0, 0, 10), (2, 0, 30)]


def with_errors(unit, error_unit, name="level_std"):
    level, error = ("time", [1.0, 2], {"units": unit}), ("time", [5.0, 5], {"units": error_unit})
    return stored({"time": 2}, time=("time", [0, 1], DAYS), level=level, **{name: error})


def test_errors_must_be_in_the_values_unit():
    for save in (with_errors("m", "cm"), with_errors("m", "cm2", "level_variance")):
        with pytest.raises(InputError, match="level in m and its error in cm"):
            read(save, unit="day")
    for units in (("m", "meters"), ("degC", "K"), ("degrees_Celsius", "kelvin"), ("m s-1", "m/s")):
        assert list(read(with_errors(*units), unit="day").variance) == [25, 25]
    assert list(read(with_errors("m", "m^2", "level_variance"), unit="day").variance) == [5, 5]


def test_flags_are_mentioned_and_can_choose_rows():
    save = stored(
        {"time": 3},
        time=("time", range(3), DAYS),
        level=("time", [1.0, 2, 3], {"ancillary_variables": "state"}),
        state=("time", np.int8([1, 4, 1]), {"flag_values": [1, 4], "flag_meanings": "good bad"}),
    )
    assert "observations.quality.state=[1]" in said(read(save, unit="day"))
    assert list(read(save, unit="day", quality={"state": [1]}).value) == [1, 3]
