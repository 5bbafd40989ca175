"""A layout and its values, from NetCDF files or xarray Datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from enkfrun.grids.coordinates import Grids
from enkfrun.grids.datasets import Source, files_matching, opened, title_of, values_of
from enkfrun.grids.packing import PACKING_ATTRIBUTES
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.layout import Field, Layout

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

MEMBER_DIMENSIONS = {"member", "members", "ensemble", "ens", "number", "realization"}


def read_fields(
    source: Source, names: Sequence[str] | None = None
) -> tuple[Layout, dict[str, Array]]:
    """Read the named arrays, or else every array of numbers. Masked cells hold NaN."""
    with opened(source) as data:
        parts = fields_in(data, title_of(source), names)
        arrays = {part.name: values_of(data[part.name]).astype(float) for part in parts}
    masked = (with_mask_of(part, arrays[part.name], title_of(source)) for part in parts)
    return Layout(tuple(masked)), arrays


def fields_in(
    data: "Dataset", title: str, names: Sequence[str] | None = None, member: str | None = None
) -> list[Field]:
    """Describe the arrays, less their dimension `member`. No values are read, and so no masks."""
    grids = Grids(data, title, names or ())
    if not names:
        names = [str(k) for k, each in grids.data.data_vars.items() if each.dtype.kind in "fiu"]
        if not names:
            raise InputError(f"There is no array of numbers in {title}.")
    parts = []
    for name in dict.fromkeys(names):
        array, grid = array_named(data, name, title), grids.of(name, member)
        attributes = {k: v for k, v in array.attrs.items() if k not in PACKING_ATTRIBUTES}
        if "grid_mapping" in array.encoding:
            attributes["grid_mapping"] = array.encoding["grid_mapping"]
        parts.append(Field(name, grid.shape, grid, attributes=attributes))
    return parts


def array_named(data: "Dataset", name: str, title: str) -> "DataArray":
    known = [str(key) for key, each in data.data_vars.items() if each.dtype.kind in "fiu"]
    if name not in known:
        hint = did_you_mean(name, known) or f" It has {', '.join(known[:12]) or 'none'}."
        raise InputError(f"There is no array of numbers named {name} in {title}.{hint}")
    return data[name]


def with_mask_of(part: Field, values: Array, title: str) -> Field:
    """Mask the cells in which `values` are NaN."""
    if np.isinf(values).any():
        place = part.place_of(int(np.isinf(values).argmax()))
        raise InputError(f"{part.name} in {title} is infinite at {place}. Correct or mask it.")
    active = ~np.isnan(values)
    if not active.any():
        raise InputError(f"{part.name} in {title} is masked everywhere. Leave it out of the names.")
    return replace(part, active=None if active.all() else active)


def member_dimension(data: "Dataset") -> str | None:
    """Return the dimension whose name says that it counts members, if there is one."""
    return next((str(dim) for dim in data.dims if str(dim).lower() in MEMBER_DIMENSIONS), None)


def read_members(source: Source, layout: Layout, optional: Sequence[str] = ()) -> States:
    """Read (members, layout.size) from a pattern of files, or along a `member` dimension.

    A field in `optional` is NaN for a member whose file lacks it.
    """
    is_dataset = hasattr(source, "data_vars")
    sources: Sequence[Source] = [source] if is_dataset else files_matching(source)
    states = []
    for each in sources:
        with opened(each) as data:
            along = member_dimension(data)
            block = np.full((data.sizes[along] if along else 1, layout.size), np.nan)
            for part in layout.parts:
                if part.name in data or part.name not in optional:
                    array = on_grid_of(part, data, title_of(each), along)
                    values = values_of(array).reshape(-1, *part.shape)
                    require_mask(part, values, title_of(each))
                    block[:, layout.fields[part.name]] = part.pack(values)
        states.append(block)
    return np.concatenate(states)


def on_grid_of(part: Field, data: "Dataset", title: str, member: str | None = None) -> "DataArray":
    """Return a field's array with the members first, having checked that its grid is the same."""
    array = array_named(data, part.name, title)
    leading = [member] if member in array.dims else []
    own = {str(dim): size for dim, size in array.sizes.items() if dim != member}
    sizes = dict(zip(part.grid.dims, part.shape, strict=True)) if part.grid else own
    if own != sizes or tuple(sizes.values()) != part.shape:
        raise different_grid(part, title, f"its dimensions are {own}, not {sizes}")
    for axis in part.grid.coordinates if part.grid else ():
        if axis.name in data.variables and data[axis.name].dtype.kind in "fiu":
            given = data[axis.name].transpose(*axis.dims, ..., missing_dims="ignore")
            if not same_coordinates(values_of(given), axis.values):
                raise different_grid(part, title, f"its {axis.name} has other values")
    require_units(part, array.attrs, title)
    return array.transpose(*leading, *sizes)


def require_units(part: Field, attributes: Mapping[Any, Any], title: str) -> None:
    """Where an array and its field both state a unit, it must be the same."""
    given, expected = (str(each.get("units", "")).strip() for each in (attributes, part.attributes))
    if given and expected and given != expected:
        raise InputError(
            f"{part.name} in {title} is in {given}, where {expected} is expected. Convert it. If "
            "the two are one unit, spell them alike in the attribute `units`."
        )


def same_coordinates(first: Array, second: Array) -> bool:
    """They may differ by the rounding of single precision."""
    if first.size != second.size:
        return False
    return np.allclose(first.ravel(), second.ravel(), rtol=2e-7, atol=0, equal_nan=True)


def different_grid(part: Field, title: str, how: str) -> InputError:
    return InputError(
        f"{part.name} in {title} lies on a different grid: {how}. Put all members on one grid."
    )


def require_mask(part: Field, values: Array, title: str, cells: Array | None = None) -> None:
    """Each member of `values` must be finite in the field's active cells, and masked elsewhere.

    `values` is (members, *grid), or (members, *cells.shape) for those cells of the flattened grid.
    """
    active = np.ones((), dtype=bool) if part.active is None else part.active
    active = active if cells is None or part.active is None else active.ravel()[cells]
    wrong = np.where(active, ~np.isfinite(values), ~np.isnan(values)).reshape(len(values), -1)
    if wrong.any():
        member, cell = np.unravel_index(wrong.argmax(), wrong.shape)
        place = part.place_of(int(cell if cells is None else cells.ravel()[cell]))
        value = values.reshape(wrong.shape)[member, cell]
        who = f"{part.name} in {title}" + f", member {member + 1}," * (len(values) > 1)
        if np.isfinite(value):
            raise InputError(
                f"{who} has a value at {place}, which is masked. Use one mask for all."
            )
        raise InputError(
            f"{who} is {'NaN or masked' if np.isnan(value) else 'infinite'} at {place}, where a "
            "value is expected. If the model failed there, run it again; else use one mask for all."
        )
