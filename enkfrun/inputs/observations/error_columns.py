"""Which columns hold the values' standard deviations or variances."""

import re
import unicodedata
from collections import defaultdict

from enkfrun.inputs.headings import error_heading, plain
from enkfrun.inputs.observations.reading import Observable, Series
from enkfrun.inputs.table import Table
from enkfrun.interfaces.errors import InputError

ErrorColumns = dict[str, dict[int, str | None]]
"""By what it is the error of, each column's place and its kind: std, variance, or unknown."""
_MODELLED = ("forecast", "prior", "posterior", "analysis", "model", "background", "ensemble")
_STRAY = "?"
"""The subject of an error that is of no column or variable, and so may be of the values."""


def error_columns(table: Table, observable: Observable, free: list[int]) -> ErrorColumns:
    known = {"", *map(plain, table.headings), *map(plain, observable.names)}
    about: ErrorColumns = defaultdict(dict)
    for place in free:
        error = error_heading(table.headings[place])
        if error is None or not (error.kind or table.holds_numbers(place)):
            continue
        # A column `SE` may hold a country's name.
        if re.fullmatch(r"\D+", "".join(table.sample(place))) and table.names[place] != "variance":
            continue
        if error.subject in known or (error.certain and error.subject not in _MODELLED):
            about[error.subject if error.subject in known else _STRAY][place] = error.kind
    return about


def find_error(
    table: Table, about: ErrorColumns, series: Series, name: str, key: str, is_known: bool
) -> tuple[int | None, str]:
    """Return the column of this variable's errors, or else that of all, and its kind.

    `key` begins the setting that would name the column. If `is_known`, a setting gives errors.
    """
    subjects = filter(None, (plain(table.headings[series.place]), plain(name)))
    own = {place: kind for subject in subjects for place, kind in about[subject].items()}
    # A percentage of a value that is not itself one is neither kind.
    doubtful_unit = None if table.unit(series.place) == "%" else "%"
    for kinds in (own, about[""]):
        clear = [n for n in kinds if kinds[n] and table.unit(n) != doubtful_unit]
        clear = [place for place in clear if table.names[place] == "variance"] or clear
        if clear:
            setting = f"{key}{kinds[clear[0]]}={table.setting(clear[0])}"
            if len(clear) > 1:
                problem = f"has errors in {table.listed(clear)}"
                raise InputError(f"{table.source} {problem}. Say which to use, as in {setting}.")
            _refuse_other_unit(table, series.place, clear[0], setting)
            return clear[0], str(kinds[clear[0]])
    # Where the rows say what they observe, the error of any variable may be theirs.
    strays = {_STRAY} if name else about.keys() - set(map(plain, table.headings))
    others = sorted(place for subject in strays for place in about[subject])
    for place in () if is_known else (*own, *about[""], *others):
        column, words = table.setting(place), f"{table.names[place]} {table.unit(place)}"
        is_share = re.search(r"%|pct|percent|\b(cv|rel|relative)\b", words.replace("_", " "))
        raise InputError(
            f"{table.source} has a column '{table.label(place)}', which may hold the values' "
            f"standard deviations or their variances. Add {key}std={column} or "
            f"{key}variance={column}; or, to leave it out, {table.key}.variance."
            + " Either is taken in the values' own unit: for a percentage of each value, convert "
            f"the column, or give {table.key}.relative_error instead." * bool(is_share)
        )
    return None, "variance"


def _refuse_other_unit(table: Table, place: int, error: int, setting: str) -> None:
    """Compare the units without their powers, so that a variance's square is no matter."""
    units = table.unit(place), table.unit(error)
    words = [unicodedata.normalize("NFKC", unit).lower() for unit in units]
    for spellings, short in (("met(er|re)s?", "m"), (r"kelvin|celsius|(°|deg\w*?) ?[ck]\b", "k")):
        words = [re.sub(spellings, short, word) for word in words]
    words = [re.sub(r"[^a-zμ%]|sq(uared?)?|deg(rees?)?", "", word) for word in words]
    if all(words) and words[0] != words[1]:
        raise InputError(
            f"{table.source} has {table.label(place)} in {units[0]} and its error in {units[1]}, "
            f"and units are not converted. Give both in one unit; if they are, add {setting}."
        )
