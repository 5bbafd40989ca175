"""What each column of a table of observations is. Where that is in doubt, the user is asked."""

import re

from enkfrun.inputs.files import listed
from enkfrun.inputs.headings import plain
from enkfrun.inputs.obs_seq import RING_POSITION
from enkfrun.inputs.observations.error_columns import error_columns, find_error
from enkfrun.inputs.observations.places import position_columns
from enkfrun.inputs.observations.reading import ROLES, Observable, Reading, Roles, Series
from enkfrun.inputs.observations.value_columns import named_columns, nothing_named, value_column
from enkfrun.inputs.table import Table, abridged
from enkfrun.inputs.time_columns import find_time
from enkfrun.interfaces.errors import InputError, did_you_mean

_ERROR_KINDS = ("variance", "std")


def find_roles(table: Table, observable: Observable, reading: Reading) -> Roles:
    """Go by the setting `columns` first, then by the model's names, and then by the headings."""
    roles = Roles(positions=position_columns(table, observable))
    choices = table.file.columns
    keys = {key: _role(table, key, observable) for key in choices if key not in roles.positions}
    labelling = {"variable", "field"} if observable.fields else {"variable"}
    by_row = "variable" in choices or bool(labelling & set(table.names) - set(observable.names))
    chosen: dict[tuple[str, int | None], int] = {}
    for key, (role, variable) in keys.items():
        if role == "value" and variable is not None and by_row:
            for label in listed(choices[key]):
                if roles.labels.setdefault(label, variable) != variable:
                    raise InputError(f"{table.key}.columns gives the rows of {label} twice.")
        elif role != "time":
            place = table.find(f"columns.{key}", choices[key])
            if chosen.setdefault((role, variable), place) != place:
                raise InputError(f"{table.key}.columns.{key} has two columns. Give it one.")
    roles.chosen = {*chosen.values(), *roles.positions.values()}
    own = {n for n, name in enumerate(table.headings) if name in observable.names and not by_row}
    if reading.timing:
        roles.time = find_time(table, roles.chosen | own)
    if "realization" in table.names:
        roles.realization = table.place("realization")

    def free() -> list[int]:
        return sorted(set(range(len(table.columns))) - roles.chosen - roles.used(table))

    if ("variable", None) in chosen:
        roles.where = {"variable": chosen["variable", None]}
    else:
        roles.where = _where(table, observable, sorted({*free(), *table.selectors}), own)
    if not roles.where and ("value", None) not in chosen:
        named = {variable: n for (role, variable), n in chosen.items() if role == "value"}
        found = named_columns(table, observable, free(), named)
        roles.series = [Series(place, variable) for variable, place in found.items()]
    if not roles.series:
        if not roles.where and observable.size > 1:
            raise nothing_named(table, observable, free())
        place = chosen["value", None] if ("value", None) in chosen else value_column(table, free())
        roles.series = [Series(place, None if roles.where else 0)]

    about = error_columns(table, observable, free())
    for series in roles.series:
        variable = 0 if observable.size == 1 else series.variable
        given = [(kind, each) for each in (variable, None) for kind in _ERROR_KINDS]
        name = "" if variable is None else observable.name(variable)
        # Hydra reads no key such as 0_std.
        whose = re.sub(r"^(?=\d)", "variable", observable.key(variable or 0)) + "_"
        key = f"{table.key}.columns.{whose * (len(roles.series) > 1)}"
        own_choice = next(((chosen[role], role[0]) for role in given if role in chosen), None)
        error = own_choice or find_error(table, about, series, name, key, reading.errors_known)
        series.error, series.error_kind = error
    if idle := [key for key in keys if chosen.get(keys[key]) not in (None, *roles.used(table))]:
        raise InputError(f"{table.key}.columns.{idle[0]} has no effect. Leave it out.")
    return roles


def _role(table: Table, key: str, observable: Observable) -> tuple[str, int | None]:
    """`hare_std` is the std of the variable hare, and `variable0_std` that of the first."""
    if key in ROLES and key not in observable.names:
        return key, None
    if (variable := observable.find(key)) is not None:
        return "value", variable
    name, _, kind = key.rpartition("_")
    name = name if name in observable.names else re.sub(r"^variable(?=\d+$)", "", name)
    if kind in _ERROR_KINDS and (variable := observable.find(name)) is not None:
        return kind, variable
    names = abridged(observable.names) or f"0 to {observable.size - 1}, or give model.names"
    known = (*ROLES, *(name for axis in observable.axes for name in axis.names))
    raise InputError(
        f"{table.key}.columns.{key} is not one of {', '.join(known)}, nor a variable ({names})."
        f"{did_you_mean(key, (*known, *observable.names))}"
    )


def _where(table: Table, observable: Observable, free: list[int], own: set[int]) -> dict[str, int]:
    """Find the columns that say what each row observes, if the table has any."""
    names = {table.names[place] for place in free if place not in own}
    if found := [name for name in ("variable", RING_POSITION) if name in names]:
        return {name: table.place(name) for name in found}
    if {"field", "position"} <= names:
        raise InputError(f"{table.source} lacks its averages' weights. Use observations=smoothed.")
    if observable.fields and "field" in names:
        return {"variable": table.place("field")}
    for place in free if observable.names and not own else ():
        words = set(map(plain, table.sample(place)))
        if words and words <= set(map(plain, observable.names)):
            return {"variable": place}
    return {}
