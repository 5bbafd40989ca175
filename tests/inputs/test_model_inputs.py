"""Tables over time that drive a model."""

from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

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
