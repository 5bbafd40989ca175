"""What each column of a table of observations is. Where that is in doubt, the user is asked."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from enkfrun.inputs.header import is_number
from enkfrun.inputs.headings import plain
from enkfrun.inputs.obs_seq import RING_POSITION
from enkfrun.inputs.observations.error_columns import ERROR_KINDS, ErrorColumns
from enkfrun.inputs.observations.places import SUMS, position_columns
from enkfrun.inputs.observations.reading import (
    COLUMNS,
    ROLES,
    Choice,
    Observable,
    find_column,
    listed,
)
from enkfrun.inputs.observations.value_columns import named_columns, nothing_named, value_column
from enkfrun.inputs.table import Table, abridged
from enkfrun.inputs.time_columns import TimeColumns, chosen_time, find_time
from enkfrun.interfaces.errors import InputError, did_you_mean


@dataclass
class Series:
    """A column of values, and the column of their errors."""

    place: int
    variable: int | None
    """None where each row says what it observes."""
    error: int | None = None
    error_kind: str = "variance"


@dataclass
class Roles:
    time: TimeColumns = field(default_factory=dict)
    where: dict[str, int] = field(default_factory=dict)
    """The columns that say what each row observes."""
    positions: dict[str, int] = field(default_factory=dict)
    series: list[Series] = field(default_factory=list)
    realization: int | None = None
    selectors: list[int] = field(default_factory=list)
    """The columns by which the user has chosen rows."""
    labels: dict[str, int] = field(default_factory=dict)
    """The variable that the user has given to each of these words in the variable column."""
    chosen: set[int] = field(default_factory=set)
    """The columns that the user has named."""

    def used(self) -> set[int]:
        places = [*self.time.values(), *self.where.values(), *self.selectors, self.realization]
        places += self.positions.values()
        places += [place for each in self.series for place in (each.place, each.error)]
        return {place for place in places if place is not None}


def settle_row_names(table: Table, choices: Mapping[str, Choice]) -> Table:
    """With one heading too few, a first field of 1, 2, 3, … may be the time or R's row name."""
    if table.unheaded != 1 or "time" in choices or not table.counts_rows(0):
        return table
    if "variable" in table.names:
        place = table.place("variable")
        fits = [
            all(word.isdecimal() or not is_number(word) for word in table.sample(each))
            for each in (place, place + 1)
        ]
        if fits[0] != fits[1]:
            return table if fits[0] else table.with_row_names()
    raise InputError(
        f"{table.source} has one heading fewer than fields, and its first field counts the rows. "
        "Add the heading that is missing, at the start or at the end."
    )


def find_roles(
    table: Table,
    observable: Observable,
    choices: Mapping[str, Choice],
    errors_known: bool,
    selectors: Collection[int],
    has_times: bool,
) -> Roles:
    """`choices` is observations.columns. `errors_known`: the settings say what the errors are."""
    roles = Roles(selectors=list(selectors), positions=position_columns(table, observable, choices))
    choices = {key: choice for key, choice in choices.items() if key not in roles.positions}
    meanings = {role: _role(role, observable) for role in choices}
    labelling = {"variable", "field"} if observable.fields else {"variable"}
    by_row = "variable" in choices or bool(labelling & set(table.names) - set(observable.names))
    chosen: dict[tuple[str, int | None], int] = {}
    for key, choice in choices.items():
        role, variable = meanings[key]
        if role == "time":
            places = [find_column(table, f"{COLUMNS}.time", each) for each in listed(choice)]
            roles.time = chosen_time(table, places)
        elif role == "value" and variable is not None and by_row:
            roles.labels |= dict.fromkeys(listed(choice), variable)
        else:
            chosen[role, variable] = find_column(table, f"{COLUMNS}.{key}", choice)
    roles.chosen = taken = {*roles.time.values(), *chosen.values(), *roles.positions.values()}
    # The model's own names come before any other meaning: R, sigma, T.
    own = {
        n for n, heading in enumerate(table.headings) if heading in observable.names and not by_row
    }
    if has_times and not roles.time:
        roles.time = find_time(table, taken | own, f"Name it, as in {COLUMNS}.time={{}}")
    if "realization" in table.names:
        roles.realization = table.place("realization")

    def free() -> list[int]:
        return sorted(set(range(len(table.columns))) - taken - roles.used())

    if ("variable", None) in chosen:
        roles.where = {"variable": chosen["variable", None]}
    else:
        roles.where = _where(table, observable, sorted({*free(), *selectors}), own)
    if not roles.where and ("value", None) not in chosen:
        named = {variable: n for (role, variable), n in chosen.items() if role == "value"}
        found = named_columns(table, observable, free(), named)
        roles.series = [Series(place, variable) for variable, place in found.items()]
    if not roles.series:
        if not roles.where and observable.size > 1:
            raise nothing_named(table, observable, free())
        place = chosen["value", None] if ("value", None) in chosen else value_column(table, free())
        roles.series = [Series(place, None if roles.where else 0)]
    errors = ErrorColumns(table, observable, free(), chosen, errors_known)
    for series in roles.series:
        if error := errors.of(series.place, series.variable, is_alone=len(roles.series) == 1):
            series.error, series.error_kind = error
    if idle := [key for key in choices if chosen.get(meanings[key]) not in (None, *roles.used())]:
        raise InputError(f"{COLUMNS}.{idle[0]} has no effect on {table.source}. Leave it out.")
    return roles


def _role(key: str, observable: Observable) -> tuple[str, int | None]:
    """`hare_std` is the std of the variable hare, and `variable0_std` that of the first."""
    if key in ROLES and key not in observable.names:
        return key, None
    if (variable := observable.find(key)) is not None:
        return "value", variable
    name, _, kind = key.rpartition("_")
    name = name if name in observable.names else re.sub(r"^variable(?=\d+$)", "", name)
    if kind in ERROR_KINDS and (variable := observable.find(name)) is not None:
        return kind, variable
    names = abridged(observable.names) or f"0 to {observable.size - 1}, or give model.names"
    known = (*ROLES, *(name for axis in observable.axes for name in axis.names))
    raise InputError(
        f"{COLUMNS}.{key} is not one of {', '.join(known)}, nor a variable ({names})."
        f"{did_you_mean(key, (*known, *observable.names))}"
    )


def _where(table: Table, observable: Observable, free: list[int], own: set[int]) -> dict[str, int]:
    names = {table.names[place] for place in free if place not in own}
    if found := [name for name in ("variable", RING_POSITION) if name in names]:
        return {name: table.place(name) for name in found}
    if {"variables", "weights"} <= names:
        return {name: table.place(name) for name in SUMS if name in names}
    if {"field", "position"} <= names:
        raise InputError(
            f"{table.source} holds averages, and the table cannot express such an average's "
            "weights. Use observations=smoothed."
        )
    if observable.fields and "field" in names:
        return {"variable": table.place("field")}
    if observable.names and not own:
        for place in free:
            words = set(table.sample(place))
            if words and {plain(word) for word in words} <= set(map(plain, observable.names)):
                return {"variable": place}
    return {}
