"""The arrays of a user's model: the fields of its state, and its parameters that are arrays."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from enkfrun.grids.reading import read_fields, with_mask_of
from enkfrun.inputs.arrays import read_array
from enkfrun.inputs.files import file_digest
from enkfrun.inputs.functions import UserFunction
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.grid import Grid
from enkfrun.interfaces.layout import Field, Layout, by_field
from enkfrun.numerics.random_fields import RandomFields

Lengths = float | Mapping[str, float] | None


def read_state(
    path: str, names: Sequence[str] | None, parameters: Collection[str], periods: Sequence[float]
) -> tuple[Layout, Array]:
    """Return the layout and the packed values. By default, all arrays but the parameters count."""
    if names and (both := [name for name in names if name in parameters]):
        raise InputError(f"{both[0]} is both in model.names and a parameter. Remove one of them.")
    digest = file_digest(Path(path))
    return _read(path, digest, tuple(names or ()), frozenset(parameters), tuple(periods))


@lru_cache(maxsize=8)
def _read(
    path: str, digest: str, names: tuple[str, ...], left_out: frozenset[str], periods: tuple
) -> tuple[Layout, Array]:
    """A run builds its model several times, and all of them share what was read."""
    whole, arrays = read_fields(path, names)
    if not (
        parts := [_wrapped(part, periods) for part in whole.parts if part.name not in left_out]
    ):
        raise InputError(f"model.fields={path} holds only parameters. Add the state's arrays.")
    layout = Layout(tuple(parts))
    values = layout.pack(arrays)
    values.flags.writeable = False
    return layout, values


def _wrapped(part: Field, periods: Sequence[float]) -> Field:
    if not any(periods) or not (grid := part.grid) or not grid.horizontal:
        return part
    if grid.is_spherical:
        raise InputError("model.period is for a plane. Longitudes wrap without it.")
    if len(periods) not in (1, len(grid.horizontal)):
        names = ", ".join(axis.name for axis in grid.horizontal)
        raise InputError(f"model.period needs one value, or one for each of {names}.")
    pairs = zip(grid.horizontal, np.broadcast_to(periods, len(grid.horizontal)), strict=True)
    axes = tuple(replace(axis, period=float(period)) for axis, period in pairs)
    return replace(part, grid=replace(grid, horizontal=axes))


@dataclass(frozen=True, eq=False)
class ArrayParameter:
    """`values` has the field's shape, with NaN where it is masked."""

    field: Field
    values: Array
    has_members: bool
    """A NetCDF file's array is handed over like the state's, with the members first."""

    def for_states(self, states: Array) -> Array:
        leading = states.shape[:-1] if self.has_members else ()
        return np.broadcast_to(self.values, leading + self.values.shape)


def read_parameter(
    name: str, given: str | list[Any], state: Layout, periods: Sequence[float]
) -> ArrayParameter:
    """A plain array that has the shape of a field of the state lies on that field's grid."""
    if isinstance(given, str) and not given.endswith(".npy"):
        layout, packed = read_state(given, [name], (), periods)
        _require_same_order(layout[name], state)
        return ArrayParameter(layout[name], layout[name].unpack(packed), has_members=True)
    values = _numbers(name, read_array(Path(given)) if isinstance(given, str) else given)
    grid = next((part.grid for part in state.parts if part.shape == values.shape), None)
    field = with_mask_of(Field(name, values.shape, grid), values, "model.parameters")
    return ArrayParameter(field, values, has_members=False)


def _require_same_order(parameter: Field, state: Layout) -> None:
    """The function gets bare arrays, so it would pair the wrong cells and never know."""
    if not (own := parameter.grid):
        return
    grids = {part.name: part.grid for part in state.parts if part.grid}
    shared = {name: len({*own.dims} & {*grid.dims}) for name, grid in grids.items()}
    most = max(shared.values(), default=0)
    faults = {name: _reordered(own, grids[name]) for name in grids if shared[name] == most}
    for name, what in faults.items() if all(faults.values()) else ():
        raise InputError(
            f"The parameter {parameter.name} has its {what} in another order than {name}, so "
            "your function would pair the wrong cells. Give both the same order."
        )


def _reordered(own: Grid, other: Grid) -> str | None:
    """Return what two grids share, but not in the same order."""
    if [d for d in own.dims if d in other.dims] != [d for d in other.dims if d in own.dims]:
        return f"dimensions ({', '.join(own.dims)})"
    theirs = {each.name: each.values for each in other.coordinates}
    for axis in own.coordinates:
        pair = [axis.values, theirs.get(axis.name, np.empty(0))]
        if pair[0].shape != pair[1].shape or any(each.dtype.kind not in "fiu" for each in pair):
            continue
        pair = [np.nan_to_num(each % 360 if axis.role == "longitude" else each) for each in pair]
        if not _are_close(*pair) and _are_close(*(np.sort(each, axis=None) for each in pair)):
            return axis.name
    return None


def _are_close(first: Array, second: Array) -> bool:
    """One file may hold its coordinates in single precision."""
    return np.allclose(first, second, rtol=2e-7, atol=1e-6 * np.ptp(first))


def _numbers(name: str, rows: Any) -> Array:
    with suppress(ValueError):
        if (values := np.asarray(rows)).size and values.dtype.kind in "fiub":
            return values
    raise InputError(f"model.parameters.{name} must hold only numbers, in rows of equal length.")


def random_fields(section: str, layout: Layout, length: Lengths, vertical: Lengths) -> RandomFields:
    """Check the two keys of correlation in this section. One number is for all that can use it."""
    has_places = {
        part.name: bool(part.grid.horizontal if part.grid else layout.geometry)
        for part in layout.parts
    }
    has_levels = {
        part.name: bool(part.grid and part.grid.vertical and part.grid.vertical.dims)
        for part in layout.parts
    }
    found = []
    for key, value, can, lack in (
        ("correlation_length", length, has_places, "horizontal coordinates"),
        ("vertical_correlation_length", vertical, has_levels, "vertical axis"),
    ):
        given = by_field(f"{section}.{key}", value, layout)
        idle = [name for name in given if not can[name]]
        if idle and (isinstance(value, Mapping) or len(idle) == len(given)):
            whose = idle[0] if layout.has_grids else "the state"
            raise InputError(
                f"{section}.{key} does nothing, since {whose} has no {lack}. Remove it."
            )
        found.append(tuple((name, each) for name, each in given.items() if can[name]))
    return _shared_random_fields(layout, *found)


@lru_cache(maxsize=2)
def _shared_random_fields(layout: Layout, lengths: tuple, vertical_lengths: tuple) -> RandomFields:
    return RandomFields(layout, dict(lengths), dict(vertical_lengths))


def packed_result(function: UserFunction, result: Any, layout: Layout, leading: tuple) -> Array:
    """Check the dict that the function returned, and pack it. Masked cells may hold anything."""
    if not isinstance(result, Mapping):
        what = "None" if result is None else f"a {type(result).__name__}"
        example = ", ".join(f'"{name}": ...' for name in layout.fields)
        raise function.error(f"returned {what}, and must return a dict of arrays: {{{example}}}")
    for name in layout.fields.keys() - result.keys():
        raise function.error(
            f"returned no {name}. Return every field of the state, or list just those that it "
            "steps in model.names"
        )
    for name in result.keys() - layout.fields.keys():
        raise function.error(
            f"returned {name}, which is not a field of the state ({', '.join(layout.fields)}). "
            "Leave it out, or add it to model.fields and model.names"
        )
    arrays = {name: function.real_array(result[name]) for name in layout.fields}
    for part in layout.parts:
        if (shape := arrays[part.name].shape) != leading + part.shape:
            dims = ["members"] * len(leading) + list(part.grid.dims if part.grid else ())
            raise function.error(
                f"returned {part.name} with the shape {shape}, and must return "
                f"({', '.join(dims)}) = {leading + part.shape}"
            )
    return layout.pack(arrays)
