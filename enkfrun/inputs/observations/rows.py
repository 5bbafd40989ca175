"""What each row observes, and rows that observe the same thing at one time."""

import numpy as np
import pyarrow.compute as pc

from enkfrun.inputs.dates import is_time_of_day
from enkfrun.inputs.obs_seq import RING_POSITION
from enkfrun.inputs.observations.account import is_index
from enkfrun.inputs.observations.reading import Observable, Roles
from enkfrun.inputs.table import Table, abridged, is_number, matches
from enkfrun.inputs.time_columns import count_distinct
from enkfrun.inputs.times import Times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean


def note_repeats(table: Table, times: Times, roles: Roles) -> None:
    """The hours of a day, or several sites, must not pass for repeated measurements."""
    places = [*roles.where.values(), *roles.positions.values(), roles.realization]
    keys = [times.values, *(table.columns[place] for place in places if place is not None)]
    repeated = len(table) - (count := count_distinct(keys))
    unused = roles.unused(table) if 4 * repeated >= len(table) else []
    clocks = [place for place in unused if table.mostly(place, is_time_of_day)]
    for place in dict.fromkeys((*clocks, *unused)):
        labels, column = pc.unique(text := table.text(place)).to_pylist(), table.setting(place)
        is_count = matches(text, r"^\d{1,4}$").all() and not is_index(table, place)
        is_clock = place in clocks or (is_count and len(table) >= 4 * count)
        # Where each row says what it observes, several sites may well observe the same.
        is_site = 2 * len(labels) <= len(table) and not (roles.where or place in clocks)
        if (is_clock or is_site) and len(table) - count_distinct([*keys, text]) <= repeated / 10:
            both = ",".join([*map(table.setting, roles.time.values()), column])
            raise InputError(
                f"{table.source}: rows of one time differ by {table.label(place)}: "
                f"{abridged(labels, 6)}."
                + f" To choose a series, add '{table.key}.rows.{column}={labels[0]}'." * is_site
                + f" If it is the time of day, add '{table.key}.columns.time=[{both}]'."
                * bool(is_clock or is_count)
                + f" If all measure the same thing, add {table.key}.allow_repeats=true."
            )
    if repeated:
        table.notes.append(f"rows that repeat a time ({repeated}) count as further observations")


def _labelled(table: Table, roles: Roles, observable: Observable) -> tuple[list[str], Array, Array]:
    """Return the column's distinct words, the variable of each or -1, and each row's word."""
    text = table.text(roles.where["variable"])
    distinct = pc.unique(text)
    words = distinct.to_pylist()
    chosen = {label.casefold(): variable for label, variable in roles.labels.items()}
    found = [
        chosen.get(word.casefold(), None if chosen and word.isdecimal() else observable.find(word))
        for word in words
    ]
    if observable.size == 1 and len(words) == 1 and words[0] and not observable.names:
        found = [0]
    variables = np.array([-1 if each is None else each for each in found], dtype=np.intp)
    return words, variables, pc.index_in(text, distinct).to_numpy()


def labelled_rows(table: Table, roles: Roles, observable: Observable) -> Table:
    """Keep the rows whose label is a variable's name, or is given to one by the user."""
    words, variables, rows = _labelled(table, roles, observable)
    for label, variable in roles.labels.items():
        if label.casefold() not in map(str.casefold, words):
            raise InputError(
                f"{table.key}.columns.{observable.key(variable)}={label}: no row of "
                f"{table.source} has that {table.label(roles.where['variable'])}."
                f"{did_you_mean(label, words)}"
            )
    if others := [word for word, variable in zip(words, variables, strict=True) if variable < 0]:
        table.notes.append(f"not used: the rows of {abridged(others)}")
    return table.keep(variables[rows] >= 0)


def _variables(table: Table, roles: Roles, observable: Observable) -> Array:
    place = roles.where["variable"]
    numbered = not roles.labels and not any(map(is_number, observable.names))
    if numbered and all(map(is_number, table.sample(place))):
        return table.indices(place, observable.size)
    words, variables, rows = _labelled(table, roles, observable)
    if (variables < 0).any():
        word = words[np.argmin(variables)]
        names = abridged(observable.names) or f"0 to {observable.size - 1}, with no model.names"
        key = observable.key(0)
        advice = f"If it stands for {key}, add '{table.key}.columns.{key}={word}'"
        if known := [str(each) for each, at in zip(words, variables, strict=True) if at >= 0]:
            kept = f"{table.key}.rows.{table.setting(place)}=[{','.join(known)}]"
            advice = f'To leave out such rows, add "{kept}"'
        hint = did_you_mean(word, observable.names)
        rule = f"is none of the model's variables ({names}).{hint} {advice}"
        table.require(variables[rows] >= 0, place, rule)
    return variables[rows]


def read_variables(table: Table, roles: Roles, observable: Observable) -> Array:
    """Return what each row says that it observes. On a ring, 2.25 lies between two variables."""
    where = roles.where
    if RING_POSITION not in where:
        return _variables(table, roles, observable)
    position = table.numbers(where[RING_POSITION]) * observable.size
    if "variable" in where:
        direct = ~np.isnan(table.numbers(where["variable"]))
        if direct.all():
            return _variables(table, roles, observable)
        position[direct] = table.keep(direct).indices(where["variable"], observable.size)
    rule = "must be from 0 to 1"
    table.require((position >= 0) & (position <= observable.size), where[RING_POSITION], rule)
    return position.round(10) % observable.size
