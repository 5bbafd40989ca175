"""Dates and times of day. Each spelling is a pattern whose groups name the parts of a date."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.table import Table
from enkfrun.inputs.zones import ZONE, in_utc
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import DATE
from enkfrun.interfaces.errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>\d\d?)"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?:(?P<year>\d{4})|'?(?P<short>\d\d))"
_DAYS = (
    rf"{_YEAR}[-/. 年] ?{_MONTH}[-/. 月] ?(?P<day>\d\d?)日?",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"(?P<first>\d\d?)[-/.] ?(?P<middle>\d\d?)[-/.] ?{_ANY_YEAR}",
    rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_NAME}[-/ ]?{_DAY}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}[-/ ]?{_DAY}",
    rf"{_YEAR}-(?P<ordinal>\d{{3}})",
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)? ?(?P<half>[ap]m)?"
    rf" ?{ZONE}"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_FORMS = (
    *(rf"{_WEEKDAY}{day}(?:(?:t|_|:|,? +){_CLOCK})?" for day in _DAYS),
    rf"{_YEAR}(?:[-/]|[- ]?m){_MONTH}",
    rf"{_YEAR}(?P<month>\d\d)(?:(?P<day>\d\d)(?P<hour>\d\d)(?P<minute>\d\d)?(?P<second>\d\d)?)?",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_YEAR}[-/: ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
    rf"{_YEAR}[- ]?w(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?",
)
_ANY_FORM = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", form) for form in _FORMS))
_DURATION = r"(?:(?P<day>\d+) days?,? )?(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d+\.?\d*))?"
_NUMBER = r"\d+[.,]?\d*(?:e[+-]\d+)?"
_COLUMNS = {
    "time": [_WEEKDAY + day for day in _DAYS],
    "clock": [_CLOCK],
    "month": [rf"(?:{_NAME}|m?(?P<month>{_NUMBER}))"],
    "quarter": [rf"q?(?P<quarter>{_NUMBER})"],
}
"""What a column for one part of a date may hold, where that is not just a number."""
_TWO_DIGITS = {"y": "short", "m": "month", "d": "day", "H": "hour", "I": "hour", "M": "minute"}
_TWO_DIGITS |= {"S": "second", "V": "week", "U": "week", "W": "week", "u": "weekday"}
_CODES = {code: rf"(?P<{part}>\d\d?)" for code, part in _TWO_DIGITS.items()}
_CODES |= {"Y": _YEAR, "G": _YEAR, "j": r"(?P<ordinal>\d{1,3})", "f": r"(?P<fraction>\d+)"}
_CODES |= {"b": _NAME, "B": _NAME, "a": r"\pL+", "A": r"\pL+", "p": "(?P<half>[ap]m)"}
_CODES |= {"z": ZONE, "Z": ZONE}
_WEEK_ONE = {"ISO": ("Thu", -3), "US": ("Wed", -3), "%U": ("Sun", 0), "%W": ("Mon", 0)}
"""Week 1 holds the year's first such day, and begins this many days from it."""


class Dates(NamedTuple):
    values: Array
    zone: str = ""
    """The zone from which they were converted to UTC, if they named one."""
    remark: str = ""


def is_date(word: str) -> bool:
    return not word.isdigit() and bool(_ANY_FORM.fullmatch(word))


def is_time_of_day(word: str) -> bool:
    return ":" in word and bool(re.fullmatch(_CLOCK, word) or re.fullmatch(_DURATION, word))


def _forms(table: Table, columns: Collection[str]) -> Sequence[str]:
    """Return the patterns of `time_format`, or else of these columns joined by spaces."""
    if given := table.file.time_format:
        # Loggers write 01:30 as 130, so an hour leaves two digits for the minute.
        known = _CODES | ({"H": r"(?P<hour>\d{0,2}?)"} if "%H%M" in given else {})
        pieces = re.findall("%?.", " ".join(given.split()))
        form = "".join(known.get(piece[1:], re.escape(piece.lower())) for piece in pieces)
        parts = re.findall(r"P<(\w+)>", form)
        if "%" in form or len(set(parts)) < len(parts) or not {"year", "short"} & set(parts):
            raise InputError(
                f"{table.key}.time_format={given} must give the year, and no part twice. "
                f"Its codes may be %{' %'.join(_CODES)}."
            )
        return [form.replace("\\ ", r"\s+")]
    if len(columns) == 1:
        return _FORMS
    first, *rest = (_COLUMNS.get(part, [f"(?P<{part}>{_NUMBER})"]) for part in columns)
    return [" ".join([form, *(each[0] for each in rest)]) for form in first]


def read_dates(table: Table, columns: Collection[str] = ("time",)) -> Dates:
    """Read the table's one column, which was joined from columns with these parts of a date."""
    # Each distinct cell is read once, and an error names the first row that has it.
    rows = table.text(0).combine_chunks().dictionary_encode().indices.to_numpy()
    cells, key = table.keep(np.diff(np.maximum.accumulate(rows), prepend=-1) > 0), table.key
    advice = f"is no date that can be read. Give {key}.time_format, or start the row with #"
    if table.file.time_format:
        advice = f"does not fit {key}.time_format, which reads the columns of {key}.columns.time"
    parts, zones = _parts(cells, _forms(table, columns), advice)
    remark = _settle_day_and_month(cells, parts)
    short, hour = parts["short"], parts["hour"]
    if (short >= 69).any() and ((short > 55) & (short < 69)).any():
        cells.require(np.isnan(short), 0, "its century is in doubt. Write four-digit years")
    parts["year"] = np.fmax(parts["year"], short + np.where(short < 69, 2000, 1900))
    cells.require(np.isnan(parts["half"]) | (hour <= 12), 0, "is no time of day")
    parts["hour"] = np.where(np.isnan(parts["half"]), hour, hour % 12 + parts["half"])
    if (hour >= 100).any() and (hour % 100 < 60).all():
        parts["hour"] = hour // 100 + hour % 100 / 60

    dates = _assemble(parts, _count_of_weeks(cells, parts))
    cells.require(~np.isnat(dates), 0, f"is not in the calendar{remark and ' with the ' + remark}")
    zone = ""
    if (is_zoned := np.asarray(pc.not_equal(zones, ""))).any():
        cells.require(is_zoned, 0, "has no time zone, as other rows have. Add it")
        dates, zone = in_utc(cells, dates, zones)
    return Dates(dates[rows], zone, remark)


def _settle_day_and_month(cells: Table, parts: dict[str, Array]) -> str:
    """Give the first two numbers of dates such as 01/02/2024 their meaning, and say which."""
    first, middle, day_first = parts["first"], parts["middle"], cells.file.day_first
    if not (either := ~np.isnan(first)).any():
        return ""
    # A spreadsheet that expects the other order converts, wrongly, just the days up to 12.
    day, month = parts["day"][~either], parts["month"][~either]
    is_late = np.fmax(first, middle) > 12
    if (np.maximum(day, month) <= 12).all() and (day != month).any() and is_late[either].all():
        rule = "a spreadsheet may have swapped day and month in the dates up to the 12th"
        cells.require(~either, 0, f"{rule}, which are spelled otherwise. Write all in one way")
    if day_first is None:
        ask = f"Add {cells.key}.day_first=true or false"
        if (parts["short"] <= 31)[either].all() and (middle <= 12)[either].all():
            ask += f", or a {cells.key}.time_format if the year comes first"
            cells.require(~either, 0, f"the order of its parts is in doubt. {ask}")
        if not is_late.any():
            cells.require(~either | (first == middle), 0, f"may have day or month first. {ask}")
        day_first = bool((first > 12).sum() >= (middle > 12).sum())
    parts["day"] = np.fmax(parts["day"], first if day_first else middle)
    parts["month"] = np.fmax(parts["month"], middle if day_first else first)
    return "day first" if day_first else "month first"


def _count_of_weeks(cells: Table, parts: dict[str, Array]) -> str:
    """Weeks are ISO's, unless the format says otherwise or only the US count fits them."""
    form = cells.file.time_format or ""
    if "%U" in form or "%W" in form:
        return "%W" if "%W" in form else "US" if "%G" in form else "%U"
    if not np.isnan(parts["week"]).any():
        iso, us = (np.sort(_assemble(parts, count)) for count in ("ISO", "US"))
        is_even = [len(np.unique(np.diff(each))) == 1 for each in (iso, us)]
        if not np.isnat(us).any() and (np.isnat(iso).any() or (is_even == [0, 1] and not form)):
            form = form or re.sub(r"\d+(\D+)\d+", r"%G\1%V", cells.text(0)[0].as_py())
            raise InputError(
                f"{cells.source}: its weeks fit the US count (MMWR) better than ISO's. Add "
                f"'{cells.key}.time_format={form.replace('%V', '%U')}', or for ISO's, write %V."
            )
    return "ISO"


def read_durations(table: Table) -> Array:
    """Return the seconds in a column of cells such as 01:30:00 or `2 days 06:00:00`."""
    rule = "must be a length of time such as 01:30:00, or have a date"
    parts, _ = _parts(table, [_DURATION], rule)
    return np.nan_to_num(parts["day"]) * 86400 + _seconds(parts)


def _seconds(parts: dict[str, Array]) -> Array:
    lengths = {"hour": 3600, "minute": 60, "second": 1, "fraction": 1}
    return np.nansum([parts[name] * length for name, length in lengths.items()], axis=0)


def _assemble(parts: dict[str, Array], weeks: str) -> Array:
    """Return dates from a year and any finer parts, with NaT for what the calendar lacks."""
    valid = ~((parts["hour"] >= 25) | (parts["minute"] > 60) | (parts["second"] >= 61))

    def part(name: str, highest: int, lowest: int = 1) -> Array:
        values = np.nan_to_num(parts[name], nan=1)
        valid[(values < lowest) | (values > highest) | (values % 1 > 0)] = False
        return np.where(valid, values - 1, 0).astype(np.int64)

    year = np.datetime64("0001") + part("year", 9999)
    month = year.astype("datetime64[M]") + part("month", 12) + 3 * part("quarter", 4)
    day = month.astype("datetime64[D]") + part("day", 31)
    valid &= day.astype(month.dtype) == month
    day = day + part("ordinal", 367)
    has_clock = np.fmax(parts["hour"], parts["minute"]) >= 0
    # Loggers write the first hours of a year as one more day of the year before.
    valid &= (day.astype(year.dtype) == year) | ((day == year + 1) & has_clock)
    if (weekly := ~np.isnan(parts["week"])).any():
        name, lead = _WEEK_ONE[weeks]
        anchor = np.busday_offset(day, 0, "forward", weekmask=name)
        anchor += 7 * part("week", 53, lowest=1 if lead else 0)
        valid &= anchor.astype(year.dtype) <= year
        weekday = (part("weekday", 7) + (name in ("Wed", "Sun")) * (parts["weekday"] > 0)) % 7
        day = np.where(weekly, anchor + lead + weekday, day)
    dates = day.astype(DATE) + np.rint(_seconds(parts) * 1e6).astype("timedelta64[us]")
    return np.where(valid, dates, np.datetime64("NaT", "us"))


def _parts(cells: Table, forms: Sequence[str], rule: str) -> tuple[dict[str, Array], pa.Array]:
    """Return each group's number by the first form that fits a cell, and the cells' zones."""
    text = pc.utf8_lower(cells.text(0)).combine_chunks()
    words: dict[str, pa.Array] = defaultdict(lambda: pa.nulls(len(text), pa.string()))
    for form in forms:
        found = pc.extract_regex(text, f"^(?:{form})$")
        for group, held in zip(found.type, found.flatten(), strict=True):
            held = pc.if_else(pc.equal(held, ""), None, held)
            words[group.name] = pc.coalesce(words[group.name], held)
        if (text := pc.if_else(found.is_valid(), None, text)).null_count == len(text):
            break
    cells.require(np.asarray(text.is_null()), 0, rule)
    zones = words["zone"].fill_null("")
    named = np.asarray(pc.index_in(words["name"], pa.array(_MONTHS))) + 1.0
    words["half"] = pc.if_else(pc.equal(words["half"], "pm"), "12", "0")
    words["fraction"] = pc.binary_join_element_wise("0.", words["fraction"], "")
    parts: dict[str, Array] = defaultdict(lambda: np.full(len(text), np.nan))
    for name in words.keys() - {"zone", "name"}:
        parts[name] = np.asarray(pc.replace_substring(words[name], ",", ".").cast(pa.float64()))
    parts["month"] = np.fmax(parts["month"], named)
    return parts, zones
