"""Choose the arrays to analyse, and describe them as a layout."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from enkfrun.analysis.request import Request
from enkfrun.analysis.tiles import grid_of
from enkfrun.grids.datasets import packing_of
from enkfrun.grids.packing import Packing
from enkfrun.grids.reading import fields_in, member_dimension, with_mask_of
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.layout import Layout

if TYPE_CHECKING:
    from xarray import Dataset


def dimension_of_members(request: Request, data: "Dataset", title: str) -> str | None:
    member, dims = request.settings.member, [str(dim) for dim in data.dims]
    if member is not None and member not in dims:
        raise InputError(
            f"member={member}: {title} has no such dimension.{did_you_mean(member, dims)} "
            f"(It has: {', '.join(dims)})"
        )
    return member or member_dimension(data)


def arrays_of_floats(data: "Dataset") -> list[str]:
    """Integers count too where they are packed floats."""
    return [
        str(name)
        for name, array in data.data_vars.items()
        if array.dtype.kind == "f" or (array.dtype.kind in "iu" and packing_of(array).is_scaled)
    ]


def require_several(members: int, title: str, data: "Dataset") -> None:
    if members < 2:
        raise InputError(
            f"{title} is a single member, and an analysis needs 2 or more. Give a pattern such as "
            '"prior/member_*.nc", or name the dimension that counts the members with member=NAME. '
            f"(It has: {', '.join(map(str, data.dims))})"
        )


def layout_of(
    request: Request,
    data: "Dataset",
    title: str,
    member: str | None,
    differing: list[str],
    first_member: Callable[[str], Array],
) -> Layout:
    """Describe the named arrays, or else the `differing` ones, with the first member's masks."""
    if not (names := request.names or differing):
        raise InputError(f"No array of floats differs between {title} and the other members.")
    parts = fields_in(data, title, names, member)
    if request.localization and not request.names:
        placed = [part for part in parts if grid_of(part).horizontal] or parts
        if others := [part.name for part in parts if part not in placed]:
            progress.notice(
                f"With no horizontal position, these stay as they are: {', '.join(others)}."
            )
        parts = placed
    if not request.names:
        progress.inform(f"The arrays to analyse are {', '.join(part.name for part in parts)}.")
    return Layout(tuple(with_mask_of(part, first_member(part.name), title) for part in parts))


def encoded(packing: Packing, values: Array, name: str, title: str) -> Array:
    """Return the numbers to store, or refuse an analysis that the array cannot hold."""
    stored, is_lost = packing.encode(values)
    if not is_lost.any():
        return stored
    is_float = packing.dtype.kind == "f"
    limits: Any = np.finfo(packing.dtype) if is_float else np.iinfo(packing.dtype)
    ends = np.array([max(limits.min, packing.low), min(limits.max, packing.high)], dtype=float)
    lower, upper = np.sort(ends * packing.scale + packing.offset)
    slack = 0 if is_float else abs(packing.scale) / 2
    if (is_beyond := ~((values > lower - slack) & (values < upper + slack)) & is_lost).any():
        is_stated = (packing.low, packing.high) != (-np.inf, np.inf)
        what = "the valid range in its attributes" if is_stated else f"the range of {packing.dtype}"
        bounds = {"lower": lower, "upper": upper}
        keys = [f"{key}.{name}={end:.12g}" for key, end in bounds.items() if abs(end) < 1e38]
        raise InputError(
            f"The analysis of {name} in {title} reaches {values[is_beyond][0]:.7g}, which is "
            f"beyond {what}. Store it with a wider range"
            + (f", or add {' '.join(keys)}" if keys else ".")
        )
    # A value that happens to equal a fill value takes the next number, or it would be masked.
    stored = stored.copy()
    for _ in packing.fills:
        fills = stored[is_fill := packing.masks(stored)]
        is_low = fills <= ends[0] / 2 + ends[1] / 2
        if is_float:
            stored[is_fill] = np.nextafter(fills, np.where(is_low, limits.max, limits.min))
        else:
            stored[is_fill] = np.where(is_low, fills + 1, fills - 1)
    return stored
