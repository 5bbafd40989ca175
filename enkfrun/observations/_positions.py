"""Turn the positions in a table into sites, and account for those that miss the grid."""

from typing import TYPE_CHECKING

import numpy as np

from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.interfaces.sites import Sites

if TYPE_CHECKING:
    from enkfrun.inputs.observations.read import ObservationRows

_ENOUGH_TO_JUDGE = 10
"""Observations of one field. With fewer, most of them may lie on land by chance."""


def locate(
    rows: "ObservationRows", layout: Layout, allow_outside: bool, key: str
) -> tuple[Sites, Array]:
    """Return the sites of the rows that lie inside their field's grid, and which rows do."""
    try:
        sites, inside = layout.sites_at(rows.variable, rows.positions or {})
    except InputError as error:
        raise InputError(str(error).replace("observations.columns", f"{key}.columns")) from None
    totals, missed = np.bincount(rows.variable), np.bincount(rows.variable, ~inside)
    for number in np.flatnonzero(2 * missed > totals).tolist():
        is_telling = totals[number] >= _ENOUGH_TO_JUDGE or 2 * missed.sum() > totals.sum()
        if (is_telling and not allow_outside) or not inside.any():
            raise _mostly_outside(rows, layout, number, inside, key)
    for number in np.flatnonzero(totals >= _ENOUGH_TO_JUDGE).tolist():
        _note_crowding(rows, layout, number)
    if not inside.all():
        first = int(np.argmin(inside))
        progress.notice(
            f"{rows.title}: {(~inside).sum():,} of {len(inside):,} observations are outside the "
            f"grid or among masked cells, and are left out. The first is of "
            f"{layout.parts[rows.variable[first]].name} at {_place(rows, first)}."
        )
    return sites, inside


def left_out(
    rows: "ObservationRows", variances: Array, layout: Layout, wanted: Array
) -> dict[str, Array]:
    """Return the field, position, value and variance of the wanted rows."""
    columns = {"field": np.array(list(layout.fields))[rows.variable], **(rows.positions or {})}
    columns |= {"value": rows.value, "variance": variances}
    return {name: column[wanted] for name, column in columns.items()}


def on_hemisphere(rows: "ObservationRows", among: slice) -> tuple[Array, Array, Array]:
    """Return fields, latitudes and longitudes for a model of the northern hemisphere."""
    if len(rows.positions or ()) < 2:
        raise InputError(f"{rows.title} names fields, so it needs a latitude and a longitude.")
    latitude, longitude = (column[among] for column in (rows.positions or {}).values())
    if not (sound := (latitude >= 0) & np.isfinite(longitude)).all():
        raise InputError(
            f"{rows.title} has an observation at {_place(rows, int(np.argmin(sound)))}. "
            "Each needs a longitude, and its latitude must be from 0 to 90."
        )
    return rows.variable[among], latitude, longitude % 360


def _place(rows: "ObservationRows", row: int) -> str:
    return ", ".join(f"{name}={at[row]:g}" for name, at in (rows.positions or {}).items())


def _extent(part: Field) -> str:
    return ", ".join(
        f"{axis.name} from {np.nanmin(axis.values):g} to {np.nanmax(axis.values):g} "
        f"{axis.attributes.get('units', '')}".strip()
        for axis in (part.grid.position_axes if part.grid else ())
    )


def _note_crowding(rows: "ObservationRows", layout: Layout, number: int) -> None:
    """Positions in km on a grid in m are all inside it, huddled at its origin."""
    part, own = layout.parts[number], rows.variable == number
    positions = layout.positions_for(part, {n: at[own] for n, at in (rows.positions or {}).items()})
    axes = [axis for axis in (part.grid.horizontal if part.grid else ()) if axis.name in positions]
    # Radians for degrees, the mildest such mistake, shrink them 57 times.
    is_crowded = [
        np.abs(at).max() < np.nanmax(np.abs(axis.values)) / 50 and np.ptp(at) > 0
        for axis, at in ((axis, positions[axis.name]) for axis in axes)
    ]
    if axes and all(is_crowded):
        progress.notice(
            f"{rows.title}: all the observations of {part.name} lie close to the origin, such as "
            f"that at {_place(rows, int(np.argmax(own)))}. The grid has {_extent(part)}. "
            "Check the positions' units."
        )


def _mostly_outside(
    rows: "ObservationRows", layout: Layout, number: int, inside: Array, key: str
) -> InputError:
    part, own = layout.parts[number], rows.variable == number
    missed = np.flatnonzero(own & ~inside)
    advice = "Check the positions' units, which a heading such as `x (km)` can state"
    positions = {name: at[own] for name, at in (rows.positions or {}).items()}
    if len(positions) > 1:
        first, second, *_ = positions
        swapped = positions | {first: positions[second], second: positions[first]}
        if layout.sites_at(rows.variable[own], swapped)[1].mean() > 0.5:
            advice = f"Most would be inside if {first} and {second} were swapped"
    return InputError(
        f"{rows.title}: {len(missed):,} of the {own.sum():,} observations of {part.name} are "
        f"outside its grid or among masked cells, such as that at {_place(rows, missed[0])}. "
        f"The grid has {_extent(part)}. {advice}."
        + f" If they are right, add {key}.allow_outside=true."
        * bool(inside.any())
    )
