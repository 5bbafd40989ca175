"""A table's times, on the model's clock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from enkfrun.inputs.dates import Dates, is_date, is_time_of_day, read_dates, read_durations
from enkfrun.inputs.headings import DATES, time_unit, words_of
from enkfrun.inputs.table import Table
from enkfrun.inputs.time_columns import TimeColumns, joined
from enkfrun.inputs.zones import in_utc, mentioned_zone, zone_column
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import DATE, MONTHS, SECONDS, Clock, Zone, require_one_zone, show_date
from enkfrun.interfaces.errors import InputError

_COUNTS = ((10, 4, ""), (100, 12, "%Y%m"), (100, 53, "%G%V"), (1000, 366, "%Y%j"))
"""Numbers such as 202053 are a year times the first figure, plus at most the second."""


class Timing(NamedTuple):
    """The settings `model.dt`, `start` and `model.time_unit`."""

    dt: float
    start: float | str | None = None
    unit: str | None = None


class Times(NamedTuple):
    values: Array
    """In model time."""
    clock: Clock
    kind: str
    """What the file holds, in words."""


def read_times(table: Table, columns: TimeColumns, timing: Timing) -> Times:
    file, place, clock = table.file, next(iter(columns.values())), Clock.of(*timing)
    cells = joined(table, columns)
    if file.time_format or len(columns) > 1 or cells.mostly(0, is_date):
        if "year" in columns and not file.time_format:
            table.require(~(table.numbers(place) < 100), place, "needs its century")
        times = _from_dates(table, columns, read_dates(cells, columns), timing)
    elif pa.types.is_duration(cells.columns[0].type) or cells.mostly(0, is_time_of_day):
        times = _from_durations(cells, clock)
    else:
        advice = f" or a date. Give {file.key}.time_format, or start a row that has no data with #"
        numbers = cells.numbers(0, advice=advice)
        cells.require(np.isfinite(numbers), 0, "every row needs a time")
        if dates := _numbers_as_dates(table, cells, numbers, timing):
            times = _from_dates(table, columns, dates, timing)
        else:
            times = _from_numbers(cells, numbers, clock)
    for key, kind in (("time_zone", "dates"), ("step_seconds", "lengths of time")):
        if getattr(file, key) is not None and not times.kind.startswith(kind):
            raise InputError(f"{file.key}.{key} has no effect on {table.source}. Leave it out.")
    return times._replace(values=times.values + file.shift)


def _from_numbers(cells: Table, numbers: Array, clock: Clock) -> Times:
    for size, most, form in _COUNTS:
        year, count = np.divmod(np.unique(numbers), size)
        is_count = (year >= 1500) & (year < 2200) & np.isin(count, range(1, most + 1))
        if is_count.all() and ((np.diff(year) == 1) & (np.diff(count) < 0)).any():
            advice = f"Add {cells.key}.time_format={form}" if form else "Write it as 2024Q1"
            raise InputError(
                f"{cells.describe(0, 0)}, which seems to be a year and a count within it. {advice}"
                + " for ISO's weeks, or %G%U for the US count" * (most == 53)
                + "."
            )
    unit = time_unit(f"{cells.headings[0]} {cells.unit(0)}")
    if unit is None or clock.unit in (None, unit):
        return Times(numbers, clock, "")
    lengths = SECONDS if unit in SECONDS else MONTHS
    if clock.unit not in lengths:
        raise InputError(
            f"{cells.source} counts time in {unit}s, which are no fixed part of a {clock.unit}. "
            f"Give model.dt in {unit}s, with model.time_unit={unit}."
        )
    return Times(numbers * lengths[unit] / lengths[clock.unit], clock, f"in {unit}s")


def _numbers_as_dates(table: Table, cells: Table, numbers: Array, timing: Timing) -> Dates | None:
    """Recognise 20240331, 202403, Unix time, and years where the model counts in another unit."""
    words, low, high = set(words_of(cells.headings[0])), numbers.min(), numbers.max()
    clock = Clock.of(*timing)
    dated, is_unix = words & {*DATES, "month", "yyyymm"}, words & {"timestamp", "unix", "epoch"}
    # The `time` of a plain long table is the model's own, until a setting suggests otherwise.
    is_plain = cells.names[0] == "time" and {"variable", "value"} <= set(table.names)
    if is_plain and timing.start is None and clock.unit is None:
        return None
    for digits in (6, 8, 10, 12, 14)[not dated :]:
        is_in_range = low >= 1500 * 10 ** (digits - 4) and high < 2200 * 10 ** (digits - 4)
        if is_in_range and not ((numbers % 1).any() or (digits == 10 and is_unix)):
            try:
                return read_dates(replace(cells, columns=[pa.chunked_array([numbers.astype(int)])]))
            except InputError:
                if digits == 8 and dated:
                    raise
    if timing.start is not None and clock.origin is None and clock.unit in (None, "year"):
        return None
    for per_second in (1, 1000) if is_unix and clock.unit else ():
        if low >= 1e8 * per_second and high < 5e9 * per_second:
            return Dates(np.rint(numbers * (1e6 / per_second)).astype(np.int64).astype(DATE), "UTC")
    yearly = dated or "year" in (time_unit(f"{cells.headings[0]} {cells.unit(0)}"), clock.unit)
    needs_dates = clock.origin is not None or clock.unit not in (None, "year")
    if yearly and needs_dates and low >= 1000 and high < 2500:
        return Dates(np.asarray(Clock.of(1, "2000-01-01", "year").dates(numbers - 2000)))
    if dated and low > 10_000 and high < 80_000 and (timing.start is None or clock.origin):
        raise InputError(
            f"{cells.describe(0, 0)}, which may be a spreadsheet's count of days. Save the "
            f"column as dates, or add start={low:.10g} to take the numbers as they are."
        )
    return None


def _from_dates(table: Table, columns: TimeColumns, read: Dates, timing: Timing) -> Times:
    (dates, zone, remark), file, clock = read, table.file, Clock.of(*timing)
    if not zone and file.time_zone is not None:
        place, for_all = zone_column(table), pa.repeat(str(file.time_zone), len(table))
        zones = for_all if place is None else table.text(place)
        dates, zone = in_utc(joined(table, columns), dates, zones)
    written = Zone(file.key, zone or mentioned_zone(table, columns.values()), bool(zone))
    if timing.unit is None:
        raise InputError(
            f"{table.source} has dates, so model.dt needs a unit. "
            f"Add model.time_unit={_likely_unit(dates)}, if dt is in {_likely_unit(dates)}s."
        )
    if timing.start is not None and clock.origin is None:
        raise InputError(
            f"{table.source} has dates, and the run starts at the number {clock.start:g}. "
            f"Give a date, such as start={show_date(dates.min())}."
        )
    if table.calendar and clock.unit not in MONTHS:
        raise InputError(
            f"{table.source} has the calendar {table.calendar}, whose days are not the usual ones. "
            "Count the model's time in months or years, or write the times as plain numbers."
        )
    own = replace(clock, origin=dates.min() if clock.origin is None else clock.origin, zone=written)
    require_one_zone(clock, own)
    kind = ", ".join(filter(None, ("dates", remark, zone and "in UTC")))
    return Times(own.times(dates), own, kind)


def _likely_unit(dates: Array) -> str:
    gaps = np.diff(np.unique(dates)) / np.timedelta64(1, "s")
    usual = np.median(gaps) if len(gaps) else SECONDS["day"]
    lengths = {"year": 365 * 86400, "month": 28 * 86400, "day": 86400, "hour": 3600, "minute": 60}
    return next((unit for unit, length in lengths.items() if usual >= length), "second")


def _from_durations(cells: Table, clock: Clock) -> Times:
    if pa.types.is_duration(cells.columns[0].type):
        seconds = cells.columns[0].to_numpy() / np.timedelta64(1, "s")
        cells.require(np.isfinite(seconds), 0, "every row needs a time")
    elif (seconds := read_durations(cells)).max() < 86400:
        rule = "is long before the row above. If midnight has passed, add a date column"
        cells.require(np.diff(seconds, prepend=0) >= -43200, 0, rule)
    if cells.file.step_seconds:
        return Times(seconds / cells.file.step_seconds * clock.dt, clock, "lengths of time")
    if clock.unit not in SECONDS:
        spacing = np.diff(np.unique(seconds), prepend=0)
        raise InputError(
            f"{cells.source} has lengths of time, so the model's step needs a length too. Add "
            f"{cells.key}.step_seconds={min(spacing[spacing > 0], default=3600):g} if a step "
            f"takes that many seconds, or a model.time_unit of {', '.join(SECONDS)}."
        )
    return Times(seconds / SECONDS[clock.unit], clock, "lengths of time")
