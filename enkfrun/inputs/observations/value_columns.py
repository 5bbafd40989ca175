"""Which columns hold the observed values."""

from collections.abc import Mapping

from enkfrun.inputs import headings as known
from enkfrun.inputs.headings import error_heading, plain
from enkfrun.inputs.observations.reading import ROLES, Observable
from enkfrun.inputs.table import Table, abridged
from enkfrun.interfaces.errors import InputError

_NEVER_VALUES = ("lat", "lon", "latitude", "longitude", "flag", "qc", "quality", "station")


def named_columns(
    table: Table, observable: Observable, free: list[int], chosen: Mapping[int | None, int]
) -> dict[int, int]:
    """Return the place of each variable that has a column."""
    found = {variable: place for variable, place in chosen.items() if variable is not None}
    is_free = set(free)
    headings = [heading if n in is_free else "" for n, heading in enumerate(table.headings)]
    numbers = {name: n for n, name in enumerate(observable.names)}
    for name, near in known.headed_by(headings, observable.names).items():
        places = [place for place in near if not error_heading(headings[place])] or near
        if (variable := numbers[name]) in found:
            continue
        own = headings[places[0]]
        if len(places) > 1 or (own != name and observable.find(own) is None):
            raise InputError(
                f"{table.source} leaves in doubt which column is {name}: {table.listed(places)}. "
                f"Say which, as in {table.key}.columns.{observable.key(variable)}={places[0] + 1}."
            )
        found[variable] = places[0]
    found = found or _numbered_columns(headings, observable.size)
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.key}.columns gives one column to two variables. Correct it.")
    return dict(sorted(found.items()))


def _numbered_columns(headings: list[str], size: int) -> dict[int, int]:
    """Find headings such as x0, x1, …. They may start at 1 only if every variable has one."""
    fitting = []
    for prefix, family in known.numbered_families(headings).items():
        if error_heading(prefix) or (len(family) == 1 and prefix not in ("", "x")):
            continue
        if sorted(family) == list(range(1, size + 1)):
            fitting.append({number - 1: place for number, place in family.items()})
        elif max(family) < size and (0 in family or not prefix):
            fitting.append(family)
    return fitting[0] if len(fitting) == 1 else {}


def _candidates(table: Table, free: list[int]) -> list[int]:
    """Return the columns that could hold observed values. Those that never vary come last."""
    places = [
        place
        for place in free
        if plain(heading := table.headings[place]) not in (*known.LABELS, *_NEVER_VALUES)
        and not known.mentions_time(heading)
        and table.holds_numbers(place)
        and (heading or place or not table.counts_rows(place))
    ]
    return sorted(places, key=lambda place: len(set(table.sample(place))) == 1)


def value_column(table: Table, free: list[int]) -> int:
    """Find the one column of values, in a table whose headings do not name variables."""
    if "value" in (table.names[place] for place in free):
        return table.place("value")
    places = _candidates(table, free)
    places = [place for place in places if plain(table.headings[place]) == "value"] or places
    errors = {place: error_heading(table.headings[place]) for place in places}
    values = [place for place, error in errors.items() if error is None]
    # Someone's weight is a value, if nothing else is.
    values = values or [place for place, error in errors.items() if error and not error.certain]
    if len(values) != 1:
        raise InputError(
            f"{table.source} has no column called value, and it could be "
            f"{table.listed(values or None)}. Say which, as in "
            f"{table.key}.columns.value={next(map(table.setting, values), 'HEADING')}."
            + (" Its headings do not cover all its fields." if table.unheaded else "")
        )
    return values[0]


def nothing_named(table: Table, observable: Observable, free: list[int]) -> InputError:
    places, key = _candidates(table, free), f"{table.key}.columns"
    if "value" in table.names or not places:
        others = (table.setting(place) for place in free if table.names[place] not in ROLES)
        return InputError(
            f"{table.source} needs a column called variable, to say what each row observes. Name "
            f"it, as in {key}.variable={next(others, 'HEADING')}; or, if all rows observe one "
            f"variable, add {key}.{observable.key(0)}=value. (Its columns: {table.listed()})"
        )
    names = abridged(observable.names) or "to name them, give model.names in the model's order"
    example = f"{key}.{observable.key(0)}={table.setting(places[0])}"
    return InputError(
        f"{table.source} has the columns {table.listed(places)}, and none is named after a "
        f"variable ({names}). Add {example} and so on."
    )
