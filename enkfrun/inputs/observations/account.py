"""What a run tells the user of how their table was read."""

from enkfrun.inputs.headings import LABELS, error_heading, plain
from enkfrun.inputs.observations.reading import ROLES, Observable, Roles
from enkfrun.inputs.table import Table, abridged
from enkfrun.inputs.times import Times


def account(table: Table, roles: Roles, observable: Observable, times: Times | None) -> str | None:
    """Say what each column was taken for, unless all are used and are headed by just that."""
    known = {*ROLES, *roles.where, *roles.positions, "field", "realization"}
    if (
        roles.where
        and set(table.names) <= known
        and not (roles.unused(table) or table.file.columns)
    ):
        return None
    parts = []
    if times:
        ends = map(times.clock.show, (times.values.min(), times.values.max()))
        about = ", ".join(filter(None, (times.kind, " to ".join(dict.fromkeys(ends)))))
        parts.append(f"time = {' + '.join(map(table.label, roles.time.values()))} ({about})")
    others = roles.where | roles.positions | {"realization": roles.realization}
    parts += [f"{role} = {table.label(n)}" for role, n in others.items() if n is not None]
    if table.selectors:
        parts.append(f"{len(table):,} rows chosen by {table.listed(sorted(table.selectors))}")
    series = []
    for each in roles.series:
        name = "value"
        if each.variable is not None and (observable.names or observable.size > 1):
            name = "variable " * (not observable.names) + observable.name(each.variable)
        error = "" if each.error is None else f" with {each.error_kind} = {table.label(each.error)}"
        series.append(f"{name} = {table.label(each.place)}{error}")
    text = f"{table.title}: {', '.join([*parts, abridged(series)])}."
    labels = [place for place in roles.unused(table) if is_index(table, place)]
    return text + f" Not used: {table.listed(labels)}." * bool(labels)


def note_omissions(table: Table, roles: Roles) -> None:
    """Note what the user may have meant to be used, or to be used otherwise."""
    unused, places = roles.unused(table), [each.place for each in roles.series]
    if omitted := [table.label(place) for place in unused if not is_index(table, place)]:
        table.notes.insert(0, f"not used: {abridged(omitted, 40)}")
    if table.unheaded:
        table.notes.append(
            f"its {len(table.columns) - table.unheaded} headings do not cover its "
            f"{len(table.columns)} fields. They are counted from the first; check that they fit"
        )
    # A bare `sd` is taken for every variable, though it may be of the column before it alone.
    for error in sorted({each.error for each in roles.series if each.error} - roles.chosen):
        heading, before = error_heading(table.headings[error]), error - 1
        served = [each.place for each in roles.series if each.error == error]
        is_between = before in places and max(served) > error
        is_doubtful = is_between or (before in unused and table.holds_numbers(before))
        if is_doubtful and heading and not (roles.where or heading.subject):
            table.notes.append(
                f"{table.label(error)} is taken for the error of {table.listed(served)}, and not "
                f"of {table.label(before)} alone. If that is wrong, head it "
                f"{plain(table.headings[before])}_{heading.kind}; if right, add "
                f"{table.key}.columns.{heading.kind}={table.setting(error)}"
            )


def is_index(table: Table, place: int) -> bool:
    heading = table.headings[place]
    return plain(heading) in LABELS if heading else place == 0 and table.counts_rows(0)
