"""Which rows are wanted, and what each of them observes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from enkfrun.inputs.header import is_number
from enkfrun.inputs.obs_seq import RING_POSITION
from enkfrun.inputs.observations.reading import Observable
from enkfrun.inputs.observations.roles import Roles
from enkfrun.inputs.table import Table, abridged, matches
from enkfrun.inputs.times import Times
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean


def rows_with(table: Table, place: int, wanted: list[str]) -> Table:
    words, kept = table.words(place), np.zeros(len(table), dtype=bool)
    for word in wanted:
        # On the command line, the site 01594440 becomes a number.
        zeros = "0*" * word.isdecimal()
        if not (found := matches(words, rf"^{zeros}\Q{word.lower()}\E$")).any():
            held = pc.unique(table.text(place)).to_pylist()
            raise InputError(
                f"observations.rows: no row of {table.source} has the {table.label(place)} {word}."
                f"{did_you_mean(word, held)} (It has: {abridged(held)})"
            )
        kept |= found
    return table.keep(kept)


def name_repeats(table: Table, times: Times, roles: Roles, notes: list[str]) -> None:
    """Several series in one column must not pass for repeated measurements of one."""
    if not (repeated := len(table) - len(pc.unique(pa.array(times.values)))):
        return
    for place in sorted(set(range(len(table.columns))) - roles.used()):
        if table.sample(place) == ["?"] or 4 * repeated < len(table):
            continue
        text = table.text(place)
        labels = pc.unique(text).to_pylist()
        pairs = pa.table([times.values, text], ["time", "label"]).group_by(["time", "label"])
        if 2 * len(labels) <= len(table) == len(pairs.aggregate([])):
            raise InputError(
                f"{table.source} has a series for each {table.label(place)}: {abridged(labels)}. "
                f"Choose one, as in 'observations.rows.{table.setting(place)}={labels[0]}', "
                "or a list of those that observe the same thing."
            )
    notes.append(f"rows that repeat a time ({repeated}) count as further observations")


def _labelled(table: Table, roles: Roles, observable: Observable) -> tuple[list[str], Array, Array]:
    """The variable column's distinct words, the variable of each or -1, and each row's word."""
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


def chosen_rows(table: Table, roles: Roles, observable: Observable, notes: list[str]) -> Table:
    words, variables, rows = _labelled(table, roles, observable)
    for label, variable in roles.labels.items():
        if label.casefold() not in map(str.casefold, words):
            raise InputError(
                f"observations.columns.{observable.key(variable)}={label}: no row of "
                f"{table.source} has that {table.label(roles.where['variable'])}."
                f"{did_you_mean(label, words)}"
            )
    if others := [word for word, variable in zip(words, variables, strict=True) if variable < 0]:
        notes.append(f"not used: the rows of {abridged(others)}")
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
        rule = (
            f"is none of the model's variables ({names}).{did_you_mean(word, observable.names)} To "
            f"choose rows, and leave out the rest, add 'observations.columns.{observable.key(0)}="
            f"{word}' or the like"
        )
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
