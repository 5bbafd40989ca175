"""The clock that ties model steps to model time and to dates."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean

SECONDS = {
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 604800.0,
}
MONTHS = {"month": 1, "quarter": 3, "year": 12}
"""Units of the calendar, whose length varies."""
TIME_UNITS = (*SECONDS, *MONTHS)
DATE = "datetime64[us]"
"""Microseconds reach any year of history; nanoseconds stop at 1677."""


class Zone(NamedTuple):
    """What a table, or the setting `start`, says of the time zone of its dates."""

    key: str
    """The start of the table's settings, such as model.inputs."""
    name: str
    """Such as +02:00 or Europe/Berlin. It is empty if no zone is named."""
    is_converted: bool
    """A zone that is only mentioned, as in a heading, leaves the dates as they are written."""

    @property
    def counted_in(self) -> str:
        return "UTC" if self.is_converted else self.name


@dataclass(frozen=True)
class Clock:
    """With dates, model time is 0 at `origin` and counts in `unit`. Dates with a zone are UTC."""

    dt: float
    start: float = 0.0
    """The model time at step 0."""
    origin: np.datetime64 | None = None
    """The date at step 0, or None where times are numbers."""
    unit: str | None = None
    zone: Zone | None = field(default=None, compare=False)

    @classmethod
    def of(cls, dt: float, start: float | str | None, unit: str | None) -> "Clock":
        """From the settings `model.dt`, `start` and `model.time_unit`."""
        if unit is not None:
            unit = _known_unit(unit)
        moment = 0.0 if start is None else _setting("start", start)
        if isinstance(moment, float):
            return cls(dt, moment, None, unit)
        if unit is None:
            raise InputError(
                f"start={start} is a date, so model.dt needs a unit. "
                f"Add model.time_unit=day, or another of {', '.join(TIME_UNITS)}."
            )
        offset = re.search(r"[T ][\d:.]+([+-](?!00:?00).+)", str(start))
        return cls(dt, 0.0, moment, unit, Zone("start", offset[1], True) if offset else None)

    def time(self, step: float) -> float:
        return self.start + step * self.dt

    def dates(self, times: Array) -> Array | None:
        """The date of each model time."""
        if self.origin is None:
            return None
        times = np.asarray(times, dtype=float)
        if self.unit in SECONDS:
            return self.origin + _duration(times * SECONDS[self.unit])
        months = times * MONTHS[str(self.unit)]
        months = np.where(np.abs(months - np.rint(months)) < 5e-7, np.rint(months), months)
        whole = np.floor(months).astype(np.int64)
        before, after = self._months_on(whole), self._months_on(whole + 1)
        return before + _duration(np.round((months - whole) * _seconds(after - before), 3))

    def times(self, dates: Array) -> Array:
        """The model time of each date."""
        assert self.origin is not None
        dates = np.asarray(dates, dtype=DATE)
        if self.unit in SECONDS:
            return _seconds(dates - self.origin) / SECONDS[self.unit]
        whole = (_month(dates) - _month(self.origin)).astype(np.int64)
        whole = whole - (self._months_on(whole) > dates)
        before, after = self._months_on(whole), self._months_on(whole + 1)
        return (whole + (dates - before) / (after - before)) / MONTHS[str(self.unit)]

    def steps_to(self, key: str, value: float | str) -> float:
        """The steps from the start to a setting such as `end`."""
        moment = _setting(key, value)
        if isinstance(moment, float):
            if self.origin is not None:
                raise InputError(
                    f"{key}={value} is a number, and this run's times are dates. "
                    f"Give a date, such as {key}={show_date(self.origin)}."
                )
            return (moment - self.start) / self.dt
        if self.origin is None:
            raise InputError(
                f"{key}={value} is a date, and this run's times are numbers. "
                "Give a number, or a date for start too."
            )
        return float(self.times(np.array([moment]))[0]) / self.dt

    def show(self, time: float) -> str:
        """A model time as the user would write it."""
        dates = self.dates(np.array([time]))
        return f"{time:.10g}" if dates is None else show_date(dates[0])

    def _months_on(self, count: Array) -> Array:
        """The origin's day and hour in later months. A month's last day stays the last."""
        assert self.origin is not None
        first, day = _month(self.origin), self.origin.astype("datetime64[D]")
        months = first + count.astype("timedelta64[M]")
        days = last = _last_day(months)
        if day != _last_day(first):
            days = np.minimum(months.astype(day.dtype) + (day - first.astype(day.dtype)), last)
        return days + (self.origin - day)


def require_one_zone(*clocks: Clock) -> None:
    """Stop if the dates of these clocks may be counted in different time zones."""
    zones = [clock.zone for clock in clocks if clock.zone]
    if len({zone.counted_in for zone in zones}) < 2:
        return
    said = "; ".join(f"{zone.key}: {zone.name or 'none'}" for zone in zones)
    likely = next(zone.name for zone in zones if zone.name)
    unsettled = (zone for zone in zones if zone.counted_in != "UTC")
    settings = " ".join(f"{zone.key}.time_zone={zone.name or likely}" for zone in unsettled)
    raise InputError(
        f"The dates do not all name the same time zone ({said}), so they may be hours apart. "
        f"Say which zone they are in, as with {settings}."
    )


def show_date(date: np.datetime64) -> str:
    return str(np.datetime_as_string(date, unit="auto"))


def _month(dates: Array | np.datetime64) -> Array:
    return np.asarray(dates).astype("datetime64[M]")


def _last_day(months: Array) -> Array:
    return (months + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")


def _seconds(durations: Array) -> Array:
    return durations / np.timedelta64(1, "s")


def _duration(seconds: Array) -> Array:
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def _known_unit(unit: str) -> str:
    if (name := unit.lower().removesuffix("s")) not in TIME_UNITS:
        raise InputError(
            f"model.time_unit={unit} is not one of {', '.join(TIME_UNITS)}."
            f"{did_you_mean(unit, TIME_UNITS)}"
        )
    return name


def _setting(key: str, value: float | str) -> float | np.datetime64:
    text = str(value).strip()
    try:
        if np.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    try:
        date = datetime.fromisoformat(text + "-01" * bool(re.fullmatch(r"\d{4}-\d\d", text)))
    except ValueError:
        raise InputError(
            f"{key}={value} is neither a number nor a date. "
            "Write a date as 2024-03, 2024-03-31 or 2024-03-31T06:00."
        ) from None
    if date.tzinfo:
        date = date.astimezone(UTC).replace(tzinfo=None)
    return np.datetime64(date, "us")
