"""An ensemble from a table with a row for each member and a column for each variable."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from enkfrun.inputs.arrays import read_array
from enkfrun.inputs.files import TableFile, TableSetting, cached_by_file, called, python_table
from enkfrun.inputs.fill import complete_values
from enkfrun.inputs.formats import read_table
from enkfrun.inputs.headings import LABELS, SAVED_TIME, headed_by, numbered_families, plain
from enkfrun.inputs.table import NUMBER, Table, abridged
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError


def read_ensemble(
    setting: TableSetting,
    size: int,
    realization: int,
    names: Sequence[str] = (),
    key: str = "initial",
) -> States:
    """Read a realization's members. A file with no `realization` column serves all of them.

    `names` are those of the `size` variables, and then of any parameters. Each parameter adds a
    column, which is NaN if the file lacks it.
    """
    content = _read(file := TableFile.of(key, setting))
    if isinstance(content, Table):
        return _from_table(content, size, realization, names)
    if content.shape[1] not in (size, max(size, len(names))):
        raise _wrong_shape(file, len(content), content.shape[1], size)
    absent = max(len(names) - content.shape[1], 0)
    return np.pad(content, ((0, 0), (0, absent)), constant_values=np.nan)


def saved_time(setting: TableSetting) -> tuple[float, float | str] | None:
    """Return when the ensemble is valid, and the `start` of that clock, if its table says so."""
    table = _read(TableFile.of("initial", setting))
    if not (isinstance(table, Table) and set(SAVED_TIME) <= set(table.names)):
        return None
    time, start = (table.text(table.place(name))[0].as_py() for name in SAVED_TIME)
    return float(time), float(start) if re.match(NUMBER, start) else start


def _wrong_shape(file: TableFile, rows: int, columns: int, size: int) -> InputError:
    fix = "Give one row for each member and one column for each variable"
    return InputError(
        f"{called(file.path)} has {rows} rows and {columns} columns, "
        f"and the model has {size} variables. {'Transpose it' if rows == size else fix}."
    )


@cached_by_file
def _read(file: TableFile) -> Table | Array:
    if (path := Path(file)).suffix.lower() != ".npy":
        return read_table(file, of_members=True)
    if (array := read_array(path)).ndim != 2 or array.dtype.kind not in "fiu":
        raise InputError(
            f"{called(path)} must hold real numbers of shape (members, variables), "
            f"not {array.dtype} {array.shape}."
        )
    if not np.isfinite(array).all():
        row = np.argmin(np.isfinite(array).all(axis=1)) + (0 if python_table(path) else 1)
        raise InputError(f"{called(path)}, row {row}: a value is not finite.")
    return array.astype(float)


def _from_table(table: Table, size: int, realization: int, names: Sequence[str]) -> States:
    if "realization" in table.names:
        table = table.keep(table.indices(table.place("realization"), 1e9) == realization)
        if not len(table):
            raise InputError(
                f"{table.source} has no rows for realization {realization}. Lower realizations."
            )
    named = named_columns(table, names)
    parameters = [named.get(name) for name in names[size:]]
    variables = variable_columns(table, size, names[:size], named)
    if len(variables) != size:
        raise _wrong_shape(table.file, len(table), len(variables), size)
    table.tell()
    unused = {n for n, name in enumerate(table.names) if name and _may_be_used(table, n)}
    if unused := unused - {*variables, *parameters}:
        progress.notice(f"{table.title}: not used: {table.listed(sorted(unused))}.")

    states = np.full((len(table), size + len(parameters)), np.nan)
    for number, place in enumerate([*variables, *parameters]):
        if place is not None:
            states[:, number] = complete_values(table, place, "every member needs a finite value")
    # pandas heads an array's columns 0, 1, 2, …, which look like one more member.
    if (table.unheaded or not any(table.headings)) and size > 1 and len(states) > 2:
        order = np.argsort(states[0, :size])
        labels = states[0, order]
        if labels[0] in (0, 1) and (np.diff(labels) == 1).all() and (states[1:, :size] % 1).any():
            states[:, :size] = states[:, order]
            return states[1:]
    return states


def named_columns(table: Table, names: Sequence[str]) -> dict[str, int]:
    named = {}
    for name, places in headed_by(table.headings, [n for n in names if not n.isdecimal()]).items():
        named[name], *others = places
        if others:
            raise InputError(f"{table.source} has two columns called {name}. Remove one.")
    return named


def variable_columns(
    table: Table, size: int, names: Sequence[str], named: dict[str, int]
) -> list[int]:
    """Go by name, else by numbered headings such as x0, x1, …, else by the file's order."""
    if matched := [named[name] for name in names if name in named]:
        if absent := [name for name in names if name not in named]:
            raise InputError(
                f"{table.source} has no column called {abridged(absent)}. "
                f"(Its columns: {table.listed()})"
            )
        return matched
    for family in numbered_families(table.headings).values():
        if len(family) == size:
            return [family[number] for number in sorted(family)]
    places = [n for n in range(len(table.columns)) if _may_be_used(table, n)]
    places = [place for place in places if place not in named.values()]
    if len(places) > size:
        places = [place for place in places if table.holds_numbers(place)]
    if len(places) == size + 1 and len(table) > 1 and table.counts_rows(places[0]):
        places = places[1:]
    if len(places) == size and any(table.headings) and names and not names[0].isdecimal():
        progress.notice(
            f"{table.title}: its columns {table.listed(places)} are taken, in that order, "
            f"for {abridged(names)}."
        )
    return places


def _may_be_used(table: Table, place: int) -> bool:
    is_label = plain(table.headings[place]) in ("realization", *LABELS)
    return not (is_label or table.headings[place] in SAVED_TIME or place in table.selectors)
