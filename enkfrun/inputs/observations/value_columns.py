"""Which columns hold the observed values."""

from collections.abc import Mapping

from enkfrun.inputs.header import holds_numbers
from enkfrun.inputs.headings import LABELS, error_heading, mentions_time, numbered_families, plain
from enkfrun.inputs.observations.reading import COLUMNS, ROLES, Observable
from enkfrun.inputs.table import Table, abridged
from enkfrun.interfaces.errors import InputError

_NEVER_VALUES = (*LABELS, "lat", "lon", "latitude", "longitude", "flag", "qc", "quality", "station")


def named_columns(
    table: Table, observable: Observable, free: list[int], chosen: Mapping[int | None, int]
) -> dict[int, int]:
    """The place of each variable that has a column."""
    found = {variable: place for variable, place in chosen.items() if variable is not None}
    alike: dict[str, list[int]] = {}
    for place in free:
        alike.setdefault(plain(table.headings[place]), []).append(place)
    names = set(observable.names)
    for variable, name in enumerate(observable.names):
        near = alike.get(plain(name), []) if plain(name) else free
        exact = [place for place in near if table.headings[place] == name]
        loose = [place for place in near if plain(name) and table.headings[place] not in names]
        loose = [place for place in loose if not error_heading(table.headings[place])] or loose
        if variable in found or not (places := exact or loose):
            continue
        if len(places) > 1 or (not exact and observable.find(table.headings[places[0]]) is None):
            raise InputError(
                f"{table.source} leaves in doubt which column is {name}: {table.listed(places)}. "
                f"Say which, as in {COLUMNS}.{observable.key(variable)}={places[0] + 1}."
            )
        found[variable] = places[0]
    if not found:
        found = _numbered_columns(table, observable.size, free)
    return dict(sorted(found.items()))


def _numbered_columns(table: Table, size: int, free: list[int]) -> dict[int, int]:
    """0, 1, … or x0, x1, …; from 1 only if there is one for every variable."""
    fitting = []
    headings = [""] * len(table.headings)
    for place in free:
        headings[place] = table.headings[place]
    for prefix, family in numbered_families(headings).items():
        if error_heading(prefix) or (len(family) == 1 and prefix not in ("", "x")):
            continue
        if sorted(family) == list(range(1, size + 1)):
            fitting.append({number - 1: place for number, place in family.items()})
        elif max(family) < size and (0 in family or not prefix):
            fitting.append(family)
    return fitting[0] if len(fitting) == 1 else {}


def _candidates(table: Table, free: list[int]) -> list[int]:
    """The columns that could hold observed values; last, those that look like labels."""
    places = [
        place
        for place in free
        if plain(heading := table.headings[place]) not in _NEVER_VALUES
        and not mentions_time(heading)
        and holds_numbers(table, place)
        and (heading or place or not table.counts_rows(place))
    ]

    def is_label(place: int) -> bool:
        sample = table.sample(place)
        return len(set(sample)) == 1 or sample[:5] == ["1", "2", "3", "4", "5"]

    return sorted(places, key=is_label)


def value_column(table: Table, free: list[int]) -> int:
    if "value" in (table.names[place] for place in free):
        return table.place("value")
    places = _candidates(table, free)
    places = [place for place in places if plain(table.headings[place]) == "value"] or places
    errors = {place: error_heading(table.headings[place]) for place in places}
    values = [place for place, error in errors.items() if error is None]
    # Someone's weight is a value, if nothing else is.
    values = values or [place for place, error in errors.items() if error and not error.certain]
    if len(values) == 1:
        return values[0]
    if not values:
        raise InputError(
            f"{table.source} has no column called value, and no other of numbers to take for it. "
            f"Name it with {COLUMNS}.value. (Its columns: {table.listed()})"
        )
    raise InputError(
        f"{table.source} has no column called value, and it could be {table.listed(values)}. "
        f"Say which, as in {COLUMNS}.value={table.setting(values[0])}.{table.unheaded_warning()}"
    )


def nothing_named(table: Table, observable: Observable, free: list[int]) -> InputError:
    places = _candidates(table, free)
    if "value" in table.names or not places:
        others = [place for place in free if table.names[place] not in ROLES]
        example = table.setting(others[0]) if others else "HEADING"
        return InputError(
            f"{table.source} needs a column called variable, to say what each row "
            f"observes. Name it, as in {COLUMNS}.variable={example}; or, if all rows observe one "
            f"variable, add {COLUMNS}.{observable.key(0)}=value. (Its columns: {table.listed()})"
        )
    if observable.names:
        problem = f"none is named after a variable ({abridged(observable.names)})"
    else:
        problem = "the model's variables have no names. Give model.names in the model's order"
    return InputError(
        f"{table.source} has the columns {table.listed(places)}, and {problem}. To say which is "
        f"which, add {COLUMNS}.{observable.key(0)}={table.setting(places[0])} and so on."
    )
