"""Time zones: in a time itself, in a heading, in a column of their own, or in a setting."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.table import Table, matches
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError

_HOURS_EAST = {"utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}
_HOURS_EAST |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pdt": -7}
"""Names such as CST and IST are left out, since each stands for several zones."""
_NAME, _OFFSET = "|".join(_HOURS_EAST), r"[+-]\d\d?:?(?:\d\d)?"
ZONE = rf"(?P<zone>(?:z|{_NAME})? ?(?:{_OFFSET})?)"
_ANY_ZONE = r"^([A-Z]{1,2}[SD]T|[CEW]ET|MES?Z|(UTC|GMT)([+-].+)?|[+-](0\d|1[0-4]):?[03]0)$"


def _zone(text: str) -> tzinfo | None:
    parts = re.fullmatch(rf"(z|{_NAME})? ?(?:([+-]?)(\d\d?):?(\d\d)?)?", text.lower())
    with suppress(KeyError, ValueError, OSError):
        if not (text and parts):
            return ZoneInfo(text)
        offset = timedelta(hours=int(parts[3] or 0), minutes=int(parts[4] or 0))
        named = timedelta(hours=_HOURS_EAST.get(parts[1], 0))
        return timezone(named - offset if parts[2] == "-" else named + offset)
    return None


def _spelled(name: str) -> str:
    """Return the one spelling of a zone by which two tables are compared."""
    return str(_zone(name) or name).replace("UTC+", "+").replace("UTC-", "-")


def in_utc(cells: Table, dates: Array, zones: pa.ChunkedArray) -> tuple[Array, str]:
    """Convert each date from its own zone, and return the first zone too."""
    converted = dates.copy()
    for name in pc.unique(zones).to_pylist():
        rows = np.flatnonzero(pc.equal(zones, name))
        if (zone := _zone(name)) is None:
            raise InputError(
                f"{cells.describe(rows[0], 0)}, and its time zone '{name}' is not known. Give "
                f"a place or an offset, as in {cells.key}.time_zone=Europe/Berlin or +02:00."
            )
        # When the clocks go back, only the order of the rows tells the two passes apart.
        rows = rows if dates[rows[0]] <= dates[rows[-1]] else rows[::-1]
        local = pd.DatetimeIndex(dates[rows])
        zoned = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        with suppress(Exception):  # The error's class depends on pandas' version.
            zoned = local.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
        converted[rows] = zoned.tz_convert(None)
    advice = f"Write each row's offset, or give one for all, as in {cells.key}.time_zone=+01:00"
    rule = f"the clocks skip or repeat that time. {advice}"
    cells.require(~np.isnat(converted), 0, rule)
    return converted, _spelled(zones[0].as_py())


def zone_column(table: Table) -> int | None:
    """Return the column that the setting `time_zone` names, if it names one."""
    name = str(table.file.time_zone or "?")
    return table.place(name.lower()) if name.lower() in table.names and not _zone(name) else None


def mentioned_zone(table: Table, places: Collection[int]) -> str:
    """Return the zone that another column or the times' headings name. It must not change."""
    for place in range(len(table.columns)):
        if matches(table.text(place, 1), _ANY_ZONE).all():
            names = pc.unique(table.text(place)).to_pylist()
            if len(names) == 1:
                return _spelled(names[0])
            if all(re.match(_ANY_ZONE, name) for name in names if name):
                raise InputError(
                    f"{table.source}: {table.label(place)} turns from {names[0]} to {names[1]}. "
                    f"Add '{table.key}.time_zone={table.label(place)}' if those are the times' "
                    "zones, or else name the zone."
                )
    headings = " ".join(table.names[place] for place in places).replace("_", " ")
    found = re.search(rf"\b({_NAME})\b( ?{_OFFSET})?", headings)
    return _spelled(found[0]) if found else ""
