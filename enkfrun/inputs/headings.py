"""What people call their columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from enkfrun.interfaces.clock import TIME_UNITS

_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]|\s/\s.*")
UNIT_OF = {unit + plural: unit for unit in TIME_UNITS for plural in ("", "s")}
UNIT_OF |= {"sec": "second", "secs": "second", "hr": "hour", "yr": "year", "wk": "week"}
PART_OF = {word: unit for word, unit in UNIT_OF.items() if unit != "millisecond"}
UNIT_OF |= {"ms": "millisecond", "s": "second", "min": "minute", "mins": "minute"}
UNIT_OF |= {"h": "hour", "hrs": "hour", "d": "day", "yrs": "year"}
PART_OF |= {"yyyy": "year", "yy": "year", "qtr": "quarter", "dy": "day", "dd": "day", "hh": "hour"}
PART_OF |= dict.fromkeys(("mon", "mo", "mm"), "month")
PART_OF |= dict.fromkeys(("doy", "dayofyear", "yday", "julianday", "jday"), "ordinal")
"""The headings of a date that is spread over several columns."""
TIMES = ("time", "t", "times")
DATES = ("datetime", "timestamp", "date", "dates", "yyyymmdd", "datum", "fecha")
LABELS = ("member", "index", "id", "unnamed0", "indexlevel0", "rownames")
"""Headings of columns that only count or name the rows."""
SAVED_TIME = ("initial.time", "initial.start")
"""The last columns of a saved ensemble, whose other headings may all be numbers."""

_STD = re.compile(
    r"\b(st(andar)?d? ?(dev(iation)?|err(or)?)|stdv?|sdev|s ?d|sem?|(1 ?|one )?sigma|σ)s?\b"
)
_VARIANCE = re.compile(r"\b((err(or)?)?variances?|err(or)?var|var|(sigma|σ) ?(2|sq|squared))\b")
_EITHER = re.compile(r"\b(err|errors?|unc|uncert\w*|rmse|varian\w*|varien\w*)\b")
_PERHAPS = re.compile(r"\b(weights?|r|precision|accuracy|noise|spread|tolerance|cv|ci)\b")
"""Also the names of things that people measure, so these count only when they stand alone."""
_KINDS = {_VARIANCE: "variance", _STD: "std", _EITHER: None, _PERHAPS: None}
_LIMIT = re.compile(r"\b(lower|upper)\b.*\b(bound|limit)s?\b")
"""The end of an interval, which is neither a value nor the size of an error."""
_FILLERS = re.compile(r"\b(obs|observation(al|s)?|observed|measurement|meas|values?|of|the|in)\b")


class Expected(NamedTuple):
    """What the reader of a table looks for. All the words are in plain form."""

    headings: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    """The names of the model's variables and fields."""
    size: int | None = None
    fields: bool = False
    """Whether the model has fields, which are observed by position."""


def words_of(heading: str) -> list[str]:
    """`Hare StdDev (kg)` has the words hare, std and dev."""
    text = unicodedata.normalize("NFKC", heading)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETED.sub(" ", text).strip() or text)
    return re.findall(r"[^\W_]+", text.casefold())


def plain(heading: str) -> str:
    """Return what is left without case, punctuation and a unit in brackets."""
    return "".join(words_of(heading))


def mentions_time(heading: str) -> bool:
    words = words_of(heading)
    if len(words) == 2 and words[0] == "t" and words[1] in UNIT_OF:
        return True
    named = {"time", "year", "epoch", *DATES} & set(words)
    return bool(named) or plain(heading) in (*TIMES, *DATES, *PART_OF)


def time_unit(heading: str) -> str | None:
    """Return the unit in a heading such as `days`, `time_s` or `Time (h)`."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    return next((UNIT_OF[word] for word in words if word in UNIT_OF), None)


class ErrorHeading(NamedTuple):
    kind: str | None
    """`std`, `variance`, or None if it could be either."""
    subject: str
    """What it is the error of, in plain form; empty if it does not say."""
    certain: bool = True
    """False if it may be no error at all."""


def error_heading(heading: str) -> ErrorHeading | None:
    if found := _error_words(heading):
        return found
    # Not certain, since sigma is also the unit of an anomaly.
    inner = _error_words(_in_brackets(heading))
    if inner and inner.certain and not inner.subject:
        return ErrorHeading(inner.kind, plain(heading), certain=False)
    if re.search(r"(±|\+/-)(?!\s*[\d.])", _BRACKETED.sub("", heading)):
        return ErrorHeading(None, plain(heading))
    return None


def stated_unit(heading: str) -> str:
    """`Level [m]` is in m. The unit is empty if the heading does not say."""
    unit = _in_brackets(heading)
    return "" if _error_words(unit) or unit.lower() in ("mean", "avg", "average") else unit


def _in_brackets(heading: str) -> str:
    found = _BRACKETED.findall(unicodedata.normalize("NFKC", heading))
    return found[-1].strip("()[]/ ±") if found else ""


def _error_words(heading: str) -> ErrorHeading | None:
    text = " ".join(words_of(heading))
    for pattern, kind in _KINDS.items():
        if pattern.search(text):
            rest = _FILLERS.sub("", _EITHER.sub("", pattern.sub("", text)))
            if _LIMIT.search(text):
                return ErrorHeading(None, text, certain=False)
            # `var` is also short for variable, and a percentage is neither kind.
            kind = None if text == "var" or "%" in heading else kind
            return ErrorHeading(kind, rest.replace(" ", ""), pattern is not _PERHAPS)
    return None


def headed_by(headings: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Find the places of each name: exactly, or else whatever their case or unit."""
    exact: dict[str, list[int]] = {name: [] for name in names}
    alike: dict[str | None, list[int]] = defaultdict(list)
    for place, heading in enumerate(headings):
        (exact[heading] if heading in exact else alike[plain(heading) or None]).append(place)
    return {name: places for name in names if (places := exact[name] or alike[plain(name)])}


def numbered_families(headings: Sequence[str]) -> dict[str, dict[int, int]]:
    """For each prefix of headings such as x0, x1, …, return the place of each number."""
    families: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, heading in enumerate(headings):
        if match := re.fullmatch(r"(?!unnamed: )(\D*)(\d+)[\])]?", heading.lower()):
            families[match[1]].append((int(match[2]), place))
    return {prefix: dict(each) for prefix, each in families.items() if len(dict(each)) == len(each)}
