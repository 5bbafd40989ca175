"""Which columns of a table give its times."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from enkfrun.inputs.dates import is_date, is_time_of_day, read_dates
from enkfrun.inputs.files import listed
from enkfrun.inputs.headings import DATES, PART_OF, TIMES, mentions_time, plain
from enkfrun.inputs.table import Table, is_number
from enkfrun.interfaces.errors import InputError

TimeColumns = dict[str, int]
"""The place of a `time`, or of each part of a date, and perhaps of a `clock` such as 06:30."""
_CLOCK_PARTS = ("hour", "minute", "second")
_CALENDARS = (
    ("year", "month", "day", *_CLOCK_PARTS),
    ("year", "ordinal", *_CLOCK_PARTS),
    ("year", "quarter"),
    ("year", "week"),
)


def find_time(table: Table, taken: Collection[int] = ()) -> TimeColumns:
    """Go by the setting `columns.time`, else by the headings, else by what the columns hold."""
    if chosen := listed(table.file.columns.get("time")):
        return _chosen(table, [table.find("columns.time", each) for each in chosen])
    free = [place for place in range(len(table.columns)) if place not in taken]
    names = {place: plain(table.headings[place]) for place in free}
    timely = [place for place in free if mentions_time(table.headings[place])]
    clocks = [place for place in timely if table.mostly(place, is_time_of_day)][:1]
    timely = [place for place in timely if place not in clocks and table.sample(place)]
    parts = {PART_OF[names[place]]: place for place in reversed(timely) if names[place] in PART_OF}
    for place in (place for place in free if names[place] == "period" and "year" in parts):
        for part, pattern in (("quarter", r"q0?[1-4]"), ("month", r"m\d\d")):
            if all(re.fullmatch(pattern, word) for word in table.sample(place)):
                parts.setdefault(part, place)
    # A buoy's file has MM for the month and mm for the minute.
    if "hour" in parts and names.get(parts["hour"] + 1) in ("mm", "min", "mn"):
        parts["minute"] = parts["hour"] + 1

    name = next((name for name in (*TIMES, *DATES) if name in map(names.get, timely)), None)
    places = [place for place in timely if names[place] == name]
    if name in TIMES and (dated := [place for place in timely if names[place] in DATES]):
        _refuse_hours_of_days(table, places[0], dated[0])
    places = [place for place in places if table.names[place] == name] or places
    places = places or [place for place in free if table.mostly(place, is_date)]
    if not places and len(calendar := _calendar(parts)) > 1:
        return calendar | ({"clock": clocks[0]} if clocks and len(calendar) == 3 else {})
    if len(places := places or timely + clocks) != 1:
        problem = "has no column called time or date"
        problem = f"may have its times in {table.listed(places)}" if places else problem
        example = next(map(table.setting, places or free), "HEADING")
        raise InputError(
            f"{table.source} {problem}. Name it, as in {table.key}.columns.time={example}. "
            f"(Its columns: {table.listed()})"
        )
    finer = {"clock": clocks[0]} if clocks else _calendar(parts, [_CLOCK_PARTS])
    return {"time": places[0]} | (finer if _holds_days(table, places[0]) else {})


def _chosen(table: Table, places: Sequence[int]) -> TimeColumns:
    """The user lists a date and its time of day, or a year and its finer parts."""
    if table.file.time_format or len(places) == 1:
        return {f"time{number or ''}": place for number, place in enumerate(places)}
    headed = [PART_OF.get(plain(table.headings[place]), "") for place in places]
    usual: Sequence[str] = _CALENDARS[1] if headed[1] == "ordinal" else _CALENDARS[0]
    usual = ("time", *_CLOCK_PARTS) if _holds_days(table, places[0]) else usual
    if len(places) > len(usual):
        raise InputError(f"{table.key}.columns.time lists more than {', '.join(usual)}.")
    named = _calendar(dict(zip(headed, places, strict=True)))
    parts = list(usual[: len(places)])
    if table.mostly(places[-1], is_time_of_day):
        parts[-1] = "clock"
    return named if len(named) == len(places) else dict(zip(parts, places, strict=True))


def joined(table: Table, columns: TimeColumns) -> Table:
    """Return a table of one column, which has the cells of these columns joined by spaces."""
    first, *rest = columns.values()
    cells = table.columns[first]
    if rest:
        # A date that was saved as a timestamp has a midnight of its own.
        days = pc.replace_substring_regex(table.text(first), r"[Tt ]00:00(:00[.0]*)?$", "")
        cells = pc.binary_join_element_wise(days, *map(table.text, rest), " ")
    heading = " + ".join(table.headings[place] or table.label(place) for place in columns.values())
    return replace(table, headings=[heading], columns=[cells], units={0: table.unit(first)})


def _calendar(parts: TimeColumns, orders: Sequence[Sequence[str]] = _CALENDARS) -> TimeColumns:
    """Return as many parts as follow each other from the start of one of these orders."""
    runs = (list(takewhile(parts.__contains__, order)) for order in orders)
    return {part: parts[part] for part in max(runs, key=len)}


def _holds_days(table: Table, place: int) -> bool:
    """Whether it holds dates that leave the time of day to another column."""
    sample = table.sample(place)
    if all(re.fullmatch(r"(1[5-9]|2[01])\d{6}", word) for word in sample):
        return True
    timed = (":" in word and not re.search(r"00:00(:00[.0]*)?$", word) for word in sample)
    return table.mostly(place, is_date) and not any(timed)


def count_distinct(columns: Sequence[object]) -> int:
    """Count the different rows that these columns make."""
    return int((~pd.DataFrame(dict(enumerate(map(np.asarray, columns)))).duplicated()).sum())


def _refuse_hours_of_days(table: Table, place: int, dated: int) -> None:
    """A `time` of 600 or 6 that does not rise with the dates is an hour, not the model's time."""
    if "variable" in table.names or not all(map(is_number, table.sample(place))):
        return
    pair = [table.columns[place], table.columns[dated]]
    is_hour = count_distinct(pair) > count_distinct(pair[:1])
    with suppress(InputError):
        times = table.numbers(place)
        if _holds_days(table, dated) and ((times >= 0) & (times <= 2400)).all():
            is_hour |= any(re.fullmatch(r"0\d[0-5]\d", word) for word in table.sample(place))
            days = read_dates(joined(table, {"time": dated})).values
            is_hour |= bool((np.diff(times[np.lexsort((times, days))]) < 0).any())
    if is_hour:
        raise InputError(
            f"{table.source}: {table.label(place)} does not count on from date to date. If it is "
            f"the hour of the day, add '{table.key}.columns.time="
            f"[{table.setting(dated)},{table.setting(place)}]'."
        )
