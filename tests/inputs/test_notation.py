"""The settings that say how a table is written, and the stops that offer them."""

import csv
import io
import re
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reading import ANIMALS, read, said
from test_file_times import dates, table

from enkfrun.interfaces.errors import InputError

ZONES = {
    "UTC": UTC,
    "+05:45": timezone(timedelta(hours=5, minutes=45)),
    "-0330": timezone(-timedelta(hours=3, minutes=30)),
    -7: timezone(timedelta(hours=-7)),
    "Europe/Berlin": ZoneInfo("Europe/Berlin"),
    "America/New_York": ZoneInfo("America/New_York"),
    "Australia/Sydney": ZoneInfo("Australia/Sydney"),
}
# A bar separates columns.
FORMATS = [
    "%Y-%m-%d %H:%M",
    "%Y|%j|%H%M",
    "%d.%m.%y|%Hh%M",
    "%y%m%d%H%M%S",
    "%M:%H|%Y/%d/%m",
    "%m/%d/%Y|%I:%M %p",
    "%A %d %B %Y|%H.%M.%S.%f",
    "%G|%V|%u|%H:%M",
    "%Y|%U-%u|%H%M",
    "%Y-%W-%u_%H%M",
]


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(FORMATS),
    st.sampled_from(list(ZONES)),
    st.sampled_from([",", ";", "\t", "|", " ", ":", "~"]),
    st.sampled_from(".,"),
    st.integers(0, 3),
    st.sampled_from([date(2021, 3, 27), date(2021, 10, 30), date(2020, 12, 30), date(2023, 11, 4)]),
    st.lists(st.integers(1000, 9000), min_size=50, max_size=50),
    st.booleans(),
)
def test_a_table_is_read_back_through_the_keys(
    form, zone, separator, decimal, titles, day, thousandths, has_zone_column
):
    first = datetime(day.year, day.month, day.day, 0, 15, tzinfo=UTC)
    moments = [first + timedelta(hours=n) for n in range(len(thousandths))]
    headings = [f"part{n}" for n in range(form.count("|") + 1)]
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerows([["time", "value", 3]] * titles + [[*headings, "tz", "qc", "level"]])
    for n, (moment, number) in enumerate(zip(moments, thousandths, strict=True)):
        cells = moment.astimezone(ZONES[zone]).strftime(form).split("|")
        level = f"{number / 1000:.3f}".replace(".", decimal)
        writer.writerow([*cells, zone, 4 if n == 5 else n % 2 + 1, level])
    rows = read(
        text.getvalue(),
        ("level",),
        unit="hour",
        header=titles + 1,
        separator=separator,
        decimal=decimal,
        columns={"time": headings},
        time_format=form.replace("|", " "),
        time_zone="tz" if has_zone_column else zone,
        quality={"qc": [1, 2, 3]},
    )
    del moments[5], thousandths[5]
    assert dates(rows) == [np.datetime64(moment.replace(tzinfo=None)) for moment in moments]
    assert list(rows.value) == [number / 1000 for number in thousandths]
    assert "fail by qc (1)" in said(rows)


def mended(content, *model, **keys):
    """Read a file with the first setting that its refusal offers."""
    with pytest.raises(InputError) as caught:
        read(content, *model, **keys)
    offer = re.search(
        r"'observations\.(\S+?)=(.+?)'|observations\.(\S+?)=(\S*\w)", str(caught.value)
    )
    key, value = filter(None, offer.groups())
    value = value[1:-1].split(",") if value[0] == "[" else int(value) if key == "header" else value
    key, _, inner = key.partition(".")
    return read(content, *model, **keys | {key: {inner: value} if inner else value})


@pytest.mark.parametrize("heading", ["MST", "Uhrzeit", "Heure", "時刻"])
@pytest.mark.parametrize("cells", ["00:00 01:00 02:00 05:00", "0 1 2 5", "0000 0100 0200 0500"])
def test_rows_that_pile_up_on_a_date_ask_for_their_clock(heading, cells):
    content = f"date,{heading},hare\n" + "".join(f"2018-10-14,{n},1.5\n" for n in cells.split())
    assert list(mended(content, ANIMALS, unit="hour").step) == [0, 1, 2, 5]
    assert list(read(content, ANIMALS, unit="hour", allow_repeats=True).step) == [0] * 4


def test_a_clock_tells_apart_the_rows_of_a_long_table_too():
    rows = [f"2024-01-01,{hour}:00,{name},1" for hour in (6, 9) for name in ANIMALS]
    content = "\n".join(["date,Hora,variable,value", *rows])
    assert list(mended(content, ANIMALS, unit="hour").step) == [0, 0, 3, 3]


def test_repeated_measurements_are_read_and_counted():
    content = "id,time,hare,ph\n" + "".join(f"{n + 1},{n // 4},{n},7.{n}\n" for n in range(8))
    assert "repeat a time (6)" in said(read(content, ANIMALS))
    assert "repeat a time (1)" in said(read("time,variable,value\n0,0,1\n0,1,2\n0,0,1\n", 2))


def test_one_column_or_label_cannot_serve_two_variables():
    with pytest.raises(InputError, match="one column to two variables"):
        read("time,a,b\n0,1,2\n", ANIMALS, columns={"hare": "a", "lynx": "a"})
    with pytest.raises(InputError, match="two columns"):
        read("time,a,b\n0,1,2\n", ANIMALS, columns={"hare": "a", "0": "b"})
    with pytest.raises(InputError, match="rows of H twice"):
        read("time,variable,value\n0,H,2\n", ANIMALS, columns={"hare": "H", "lynx": "H"})


def test_a_column_of_zones_that_changes():
    content = table("2014-03-09 01:00\tEST", "2014-03-09 03:00\tEDT", heading="datetime\ttz_cd")
    rows = mended(content, unit="hour")
    assert dates(rows) == [np.datetime64("2014-03-09T06"), np.datetime64("2014-03-09T07")]
    assert "tz_cd" not in said(rows)
    central = content.replace("\tE", "\tC")
    with pytest.raises(InputError, match=r"row 2.*'CST' is not known"):
        read(central, unit="hour", time_zone="tz_cd")
    assert list(read(central, unit="hour", time_zone="America/Chicago").step) == [0, 1]


def test_the_hour_that_comes_twice_is_told_by_the_order_of_the_rows():
    hours = [f"2023-10-29 0{hour}:00" for hour in (1, 2, 2, 3)]
    berlin = {"unit": "hour", "time_zone": "Europe/Berlin"}
    assert list(read(table(*hours), **berlin).value) == [0, 1, 2, 3]
    assert list(read(table(*hours[::-1]), **berlin).value) == [3, 2, 1, 0]
    for times in (hours[:2], ["2023-03-26 01:00", "2023-03-26 02:00"]):
        with pytest.raises(InputError, match=r"row 3.*skip or repeat"):
            read(table(*times), **berlin)


def test_a_start_with_a_zone_needs_one_in_the_table():
    content, start = table("2024-06-01 10:00", heading="time"), "2024-06-01T08:00+02:00"
    assert list(mended(content, unit="hour", start=start).step) == [2]


@pytest.mark.parametrize(
    ("counts", "unit"),
    [
        ((202052, 202053, 202101), "week"),
        ((202011, 202012, 202101), "month"),
        ((2020365, 2020366, 2021001), "day"),
    ],
)
def test_a_year_and_a_count_in_one_number(counts, unit):
    assert list(mended(table(*counts, heading="time"), unit=unit).step) == [0, 1, 2]


@pytest.mark.parametrize(
    ("weeks", "sunday"),
    [("2014\t52 2014\t53 2015\t1", "2014-12-21"), ("2015\t51 2015\t52 2016\t1", "2015-12-20")],
)
def test_weeks_of_the_us_count(weeks, sunday):
    """The first dates are from the CDC's calendars of MMWR weeks."""
    rows = mended(table(*weeks.split(" "), heading="YEAR\tWEEK"), unit="week")
    assert (rows.clock.origin, list(rows.step)) == (np.datetime64(sunday), [0, 1, 2])


@pytest.mark.parametrize("form", [None, "%Y %j %H%M"])
@pytest.mark.parametrize("midnight", ["2023\t365\t2400", "2023\t366\t0", "2024\t1\t0"])
def test_the_day_and_the_hour_may_run_over(form, midnight):
    content = table("2023\t365\t2330", midnight, "2024\t1\t130", heading="year\tdoy\thour")
    rows = read(content, unit="minute", time_format=form)
    assert (rows.clock.origin, list(rows.step)) == (np.datetime64("2023-12-31T23:30"), [0, 30, 120])


def test_the_headings_of_the_last_of_several_tables_are_offered():
    title = "Title:,,,,,\nDatum:,2016-09-27,,,,\n\n"
    wells = "Well,X,Y,Top,Bottom,From,To\nB1,21,60,,,2014-10-29,\n\n"
    levels = "Well,Day,Level,,\n" + "".join(f"B1,2015-02-{n},{n + 70},,,\n" for n in range(20, 26))
    assert list(mended(title + wells + levels, unit="day").value) == list(range(90, 96))


@pytest.mark.parametrize("fill", [-99.99, 99, 999.9, -7999])
def test_a_column_that_is_one_fill_value_throughout(fill):
    content = "time,hare,lynx\n" + "".join(f"{n},{n + 90},{fill}\n" for n in range(3))
    assert list(mended(content, ANIMALS).variable) == [0, 0, 0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time_zone": "UTC"}, "time_zone has no effect"),
        ({"step_seconds": 60}, "step_seconds has no effect"),
        ({"sheet": "a"}, "sheet does not apply"),
        ({"header": 9}, "no headings on line 9"),
        ({"separator": "::"}, "one character"),
        ({"time_format": "%Y %Q"}, "Its codes may be"),
        ({"time_format": "%Y-%m"}, "row 2: time is '1', and does not fit"),
        ({"quality": {"qc": ["good"]}}, r"no row .* qc good. \(It has: A\)"),
        ({"quality": {"flag": [1]}}, "no such column"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        read("time,value,qc\n1,5,A\n", **keys)
