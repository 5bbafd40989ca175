"""What a run tells the user of how their table was read."""

from collections.abc import Mapping

from enkfrun.inputs.header import holds_numbers
from enkfrun.inputs.headings import LABELS, error_heading, plain
from enkfrun.inputs.obs_seq import RING_POSITION
from enkfrun.inputs.observations.places import SUMS
from enkfrun.inputs.observations.reading import COLUMNS, ROLES, Choice, Observable
from enkfrun.inputs.observations.roles import Roles
from enkfrun.inputs.table import Table, abridged
from enkfrun.inputs.times import Times


def speaks_for_itself(table: Table, roles: Roles, choices: Mapping[str, Choice]) -> bool:
    """Every column is used, and is headed by what it was taken for."""
    known = {*ROLES, *SUMS, *roles.positions, RING_POSITION, "field", "realization"}
    is_all_used = len(roles.used()) == len(table.columns)
    return is_all_used and set(table.names) <= known and bool(roles.where) and not choices


def account(table: Table, roles: Roles, observable: Observable, times: Times | None) -> str:
    """What each column was taken for."""
    parts = []
    if times:
        ends = map(times.clock.show, (times.values.min(), times.values.max()))
        about = ", ".join(filter(None, (times.kind, " to ".join(dict.fromkeys(ends)))))
        parts.append(f"time = {' + '.join(map(table.label, roles.time.values()))} ({about})")
    parts += [f"{role} = {table.label(n)}" for role, n in (roles.where | roles.positions).items()]
    if roles.realization is not None:
        parts.append(f"realization = {table.label(roles.realization)}")
    if roles.selectors:
        parts.append(f"{len(table):,} rows chosen by {table.listed(roles.selectors)}")
    series = []
    for each in roles.series:
        name = "value"
        if each.variable is not None and (observable.names or observable.size > 1):
            name = "variable " * (not observable.names) + observable.name(each.variable)
        error = "" if each.error is None else f" with {each.error_kind} = {table.label(each.error)}"
        series.append(f"{name} = {table.label(each.place)}{error}")
    text = f"{table.title}: {', '.join([*parts, abridged(series)])}."
    labels = [place for place in _unused(table, roles) if _names_rows(table, place)]
    return text + f" Not used: {table.listed(labels)}." * bool(labels)


def omissions(table: Table, roles: Roles) -> list[str]:
    """What the user may have meant to be used, and was not."""
    notes = []
    if unused := [place for place in _unused(table, roles) if not _names_rows(table, place)]:
        notes.append(f"not used: {abridged([table.label(place) for place in unused], 40)}")
    if table.unheaded:
        width = len(table.columns)
        notes.append(
            f"its {width - table.unheaded} headings do not cover its {width} fields. "
            "They are counted from the first; check that they fit"
        )
    return notes


def doubtful_errors(table: Table, roles: Roles) -> list[str]:
    """A bare `sd` is taken for every variable, though it may be of the column before it alone."""
    notes, places = [], [each.place for each in roles.series]
    for error in sorted({each.error for each in roles.series if each.error} - roles.chosen):
        heading, before = error_heading(table.headings[error]), error - 1
        if roles.where or heading is None or heading.subject:
            continue
        served = [each for each in roles.series if each.error == error]
        is_between = before in places and any(each.place > error for each in served)
        if is_between or (before in _unused(table, roles) and holds_numbers(table, before)):
            names = abridged([table.label(each.place) for each in served])
            notes.append(
                f"{table.label(error)} is taken for the error of {names}, and not of "
                f"{table.label(before)} alone. If that is wrong, head it "
                f"{plain(table.headings[before])}_{served[0].error_kind}; if right, add "
                f"{COLUMNS}.{served[0].error_kind}={table.setting(error)}"
            )
    return notes


def _unused(table: Table, roles: Roles) -> list[int]:
    used = roles.used()
    return [n for n, name in enumerate(table.names) if n not in used and (name or table.sample(n))]


def _names_rows(table: Table, place: int) -> bool:
    """To leave out an index is no omission."""
    heading = table.headings[place]
    return plain(heading) in LABELS if heading else place == 0 and table.counts_rows(0)
