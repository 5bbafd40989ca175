"""Tables over time that drive a model."""

import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reading
from helpers import run
from numpy.testing import assert_allclose, assert_array_equal

from enkfrun.inputs.series import input_names, read_inputs
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError

RAIN = "date,rain,note\n" + "".join(f"2024-03-0{day},{day / 2},x\n" for day in range(1, 8))


def read(content, start="2024-03-01", last_time=7):
    (path := Path("rain.csv").absolute()).write_text(content)
    return read_inputs(path, Clock.of(0.5, start, "day"), last_time, ["rain"])


def test_the_rows_that_span_the_run_are_read():
    times, columns = read(RAIN.replace("07,3.5", "07,"), "2024-03-02T12:00", 2)
    assert_array_equal(times, [-0.5, 0.5, 1.5, 2.5])
    assert_array_equal(columns["rain"], [1, 1.5, 2, 2.5])
    assert input_names("rain.csv") == ["rain", "note"]


def test_the_last_row_of_a_regular_table_holds_for_one_interval():
    assert read(RAIN, last_time=7)[0][-1] == 6
    with pytest.raises(InputError, match=r"row 8: the inputs end at 2024-03-07"):
        read(RAIN, last_time=7.5)


def level_of_tank(kind, times, rain, **model):
    """Return the water that has fallen by the ends of three steps of 1."""
    functions = {
        "step": lambda x, dt, rain: x + dt * rain,
        "tendency": lambda x, rain: 0 * x + rain,
    }
    model |= {kind: functions[kind], "dt": 1, "initial": [0]}
    result = run(
        "filter=kalman inflation=none observations.variance=1e30",
        model=model | {"inputs": pd.DataFrame({"time": times, "rain": rain})},
        observations=pd.DataFrame({"time": [1, 2, 3], "value": 0.0}),
    )
    return result.estimates.query("stage == 'forecast'")["mean"]


@pytest.mark.parametrize("kind", ["step", "tendency"])
def test_inputs_that_are_finer_than_a_step_keep_their_totals(kind):
    hours, rain = np.arange(73) / 24, np.random.default_rng(0).exponential(size=73)
    held, joined = rain[:-1].cumsum() / 24, (rain[:-1] + rain[1:]).cumsum() / 48
    assert_allclose(level_of_tank(kind, hours, rain), held[23::24])
    assert_allclose(level_of_tank(kind, hours, rain, interpolate=True), joined[23::24])


def test_the_run_says_that_it_averages(caplog):
    with caplog.at_level(logging.INFO, "enkfrun"):
        level_of_tank("step", range(4), 1.0)
        assert "averaged" not in caplog.text
        level_of_tank("step", np.arange(7) / 2, 1.0)
    assert "averaged over each step" in caplog.text


def test_an_input_that_is_one_fill_value_throughout_is_refused():
    with pytest.raises(InputError, match=r"row 2: rain is '999.9'.*model\.inputs\.missing=\[\]"):
        read("time,rain\n0,999.9\n1,999.9\n2,999.9\n", 0, 2)


@pytest.mark.parametrize(
    ("heading", "written", "offered"),
    [("time", "+02:00", "+02:00"), ("time (UTC-5)", "Z", "-05:00"), ("time_cet", "Z", "+01:00")],
)
def test_inputs_need_a_zone_if_the_observations_have_one(heading, written, offered):
    clock = reading.read(f"time,value\n2024-06-01T12:00{written},1\n", unit="hour").clock
    hours = pd.date_range("2024-06-01", periods=24, freq="h")
    pd.DataFrame({heading: hours, "rain": hours.hour}).to_csv("rain.csv", index=False)
    with pytest.raises(InputError, match=re.escape(f"model.inputs.time_zone={offered}")):
        read_inputs("rain.csv", clock, 0, ["rain"])
    _, columns = read_inputs({"path": "rain.csv", "time_zone": offered}, clock, 0, ["rain"])
    noon = pd.Timestamp(f"2024-06-01T12:00{written}")
    assert columns["rain"].tolist() == [noon.tz_convert(offered).hour]


def test_an_irregular_table_has_no_gaps():
    assert_array_equal(read("time,rain\n40,3\n0,1\n3,2\n", 0, 40)[1]["rain"], [1, 2, 3])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (RAIN.replace("2024-03-04,2.0,x\n", ""), "row 5: there is a gap from 2024-03-03"),
        (RAIN.replace("2.0", ""), "row 5: rain is empty"),
        (RAIN.replace("2024-03-01,0.5,x\n", ""), "row 2: .* start=2024-03-02"),
        (RAIN.replace("03-04", "03-03"), "rows 4 and 5"),
    ],
)
def test_what_leaves_the_model_without_an_input_is_named(content, words):
    with pytest.raises(InputError, match=words):
        read(content)
