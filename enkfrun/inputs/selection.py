"""The rows of a table that the user wants."""

import numpy as np
import pyarrow.compute as pc

from enkfrun.inputs.files import listed
from enkfrun.inputs.table import Table, abridged, is_number, matches
from enkfrun.interfaces.errors import InputError, did_you_mean


def selected_rows(table: Table) -> Table:
    """Apply the settings `rows` and `quality`. Only a flag of quality may be absent."""
    if not len(table):
        raise InputError(f"{table.source} has no rows that can be used.")
    file = table.file
    for key, choices in (("rows", file.rows), ("quality", file.quality)):
        for heading, wanted in choices.items():
            table.selectors.add(place := table.find(key, heading))
            text, kept, absent = table.text(place), np.zeros(len(table), dtype=bool), []
            for word in listed(wanted):
                # On the command line, the site 01594440 becomes a number.
                pattern = rf"0*{word}(\.0*)?" if word.isdecimal() else rf"\Q{word}\E"
                kept |= (found := matches(text, f"(?i)^{pattern}$"))
                absent += [word] * (not found.any())
            if (absent and key == "rows") or not kept.any():
                held, word = pc.unique(text).to_pylist(), next(iter(absent), "[]")
                raise InputError(
                    f"{file.key}.{key}: no row of {table.source} has the {table.label(place)} "
                    f"{word}.{did_you_mean(word, held)} (It has: {abridged(held)})"
                )
            if key == "quality" and (n := (~kept).sum()):
                table.notes.append(f"rows that fail by {table.label(place)} ({n}) are left out")
            table = table.keep(kept)
    return table


def settle_row_names(table: Table, has_times: bool) -> Table:
    """With one heading too few, a first field of 1, 2, 3, … may be the time or R's row name."""
    if table.unheaded != 1 or "time" in table.file.columns or not table.counts_rows(0):
        return table
    if not has_times:
        return table.with_row_names()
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
