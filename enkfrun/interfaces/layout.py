"""How named fields are packed into one state vector, and where its values lie."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.grid_interpolation import Stencil
from enkfrun.interfaces.sites import Sites

_SHORT_NAMES = {"latitude": "lat", "longitude": "lon"}


@dataclass(frozen=True, eq=False)
class Field:
    """One named array of the state. Its active cells are packed in the array's own order."""

    name: str
    shape: tuple[int, ...]
    grid: Grid | None = None
    active: Array | None = None
    """True in the cells that are not masked. None means that no cell is masked."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """Those of a NetCDF variable, such as `units` and `long_name`."""

    @cached_property
    def size(self) -> int:
        return int(np.prod(self.shape) if self.active is None else np.count_nonzero(self.active))

    def pack(self, array: Array) -> Array:
        """Turn (..., *shape) into (..., size). The result may be a view."""
        leading = array.shape[: max(array.ndim - len(self.shape), 0)]
        if array.shape != leading + self.shape:
            raise InputError(
                f"{self.name} has the shape {array.shape}, but it must end in {self.shape}."
            )
        cells = array.reshape(*leading, int(np.prod(self.shape)))
        return cells if self.active is None else cells.take(self.cells, axis=-1)

    def unpack(self, values: Array) -> Array:
        """Turn (..., size) into a new array of (..., *shape), with NaN in the masked cells."""
        leading = values.shape[:-1]
        if self.active is None:
            return values.reshape(leading + self.shape).copy()
        cells = np.full((*leading, self.active.size), np.nan, np.result_type(values, np.float32))
        cells[..., self.cells] = values
        return cells.reshape(leading + self.shape)

    @cached_property
    def cells(self) -> Array:
        """The place of each packed value in the flattened array."""
        return np.arange(self.size) if self.active is None else np.flatnonzero(self.active)

    def place_of(self, cell: int) -> str:
        """Say where a cell of the flattened array is, for a message: "lat=10, lon=24"."""
        index = np.unravel_index(cell, self.shape)
        if not (grid := self.grid) or not grid.position_axes:
            return f"index {', '.join(map(str, index)) or 0}"
        return ", ".join(
            f"{axis.name}={grid.broadcast(axis.values, axis.dims)[index]:g}"
            for axis in grid.position_axes
        )

    def packed_index(self, cells: Array) -> Array:
        """Count the active cells before each of these. It works on bits, to save memory."""
        if self.active is None:
            return cells
        bits = np.packbits(self.active, bitorder="little")
        through = np.cumsum(np.bitwise_count(bits), dtype=np.intp)
        return through[cells // 8] - np.bitwise_count(bits[cells // 8] >> cells % 8)

    def interpolation(self, positions: Mapping[str, Array], count: int) -> Stencil:
        """Interpolate among the unmasked neighbours. The one with the most weight comes first."""
        if self.grid is None:
            raise InputError(f"{self.name} has no grid, so it cannot be observed by position.")
        cells, weights = self.grid.interpolation(positions, count)
        if self.active is not None:
            weights = weights * self.active[np.unravel_index(cells, self.shape)]
        order = np.argsort(-weights, axis=1, kind="stable")
        cells, weights = (np.take_along_axis(each, order, axis=1) for each in (cells, weights))
        total = weights.sum(axis=1, keepdims=True)
        cells = np.where(weights > 0, cells, cells[:, :1])
        return Stencil(cells, weights / np.where(total > 0, total, 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """How the named fields of a state lie one after another in its vector.

    A model returns one from `describe_layout`, and a filter finds it in `self.setup.layout`. Its
    arrays that have an entry for each value are computed on first use.

    >>> import numpy as np
    >>> layout = Layout.flat(3, {"wind": slice(0, 2), "pressure": slice(2, 3)})
    >>> layout.unpack(np.array([[1.0, 2.0, 990.0]]))["pressure"]
    array([[990.]])
    """

    parts: tuple[Field, ...]
    names: tuple[str, ...] = ()
    """The names of single variables. It is empty if they have none."""
    _given: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The weights, geometry or levels that do not follow from grids, or functions for them."""
    _halves: tuple["Layout", ...] = field(default=(), repr=False)
    """The two layouts that were joined to make this one."""

    @classmethod
    def flat(
        cls,
        size: int,
        fields: Mapping[str, slice] | None = None,
        weights: Array | Callable[[], Array] | None = None,
        geometry: Geometry | Callable[[], Geometry | None] | None = None,
        levels: Array | None = None,
        names: Sequence[str] = (),
    ) -> "Layout":
        """Describe a state that has no grids. A function is called when its value is needed."""
        slices = fields or {"x": slice(0, size)}
        parts = tuple(Field(name, (part.stop - part.start,)) for name, part in slices.items())
        given = {"weights": weights, "geometry": geometry, "levels": levels}
        return cls(parts, tuple(names), {k: v for k, v in given.items() if v is not None})

    def with_weights(self, weights: Array | Callable[[], Array]) -> "Layout":
        """Replace the weights that follow from the grids."""
        return replace(self, _given={**self._given, "weights": weights})

    def joined(self, other: "Layout") -> "Layout":
        """Append another layout's fields, such as fields of parameters."""
        for name in self.fields.keys() & other.fields.keys():
            raise InputError(f"Two fields are named {name}. Rename one of them.")
        names = self.names + other.names if len(self.names) == self.size else self.names
        return Layout(self.parts + other.parts, names, _halves=(self, other))

    def __getitem__(self, name: str) -> Field:
        return {part.name: part for part in self.parts}[name]

    @cached_property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @cached_property
    def fields(self) -> dict[str, slice]:
        """The part of the packed state that each field takes up."""
        ends = accumulate(part.size for part in self.parts)
        return {p.name: slice(end - p.size, end) for p, end in zip(self.parts, ends, strict=True)}

    @property
    def has_grids(self) -> bool:
        return any(part.grid for part in self.parts)

    @cached_property
    def field_of(self) -> Array:
        """The number of each value's field."""
        return np.repeat(np.arange(len(self.parts)), [part.size for part in self.parts])

    @cached_property
    def weights(self) -> Array:
        """Each value's weight in the scores."""
        if "weights" in self._given:
            return _value_of(self._given["weights"])
        if self._halves:
            return np.concatenate([half.weights for half in self._halves])
        areas = [p.pack(p.grid.areas) if p.grid else np.ones(p.size) for p in self.parts]
        return np.concatenate(areas)

    @cached_property
    def geometry(self) -> Geometry | None:
        """The horizontal position of each value, or None unless all lie in one space."""
        if "geometry" in self._given:
            return _value_of(self._given["geometry"])
        if self._halves:
            return _concatenated([half.geometry for half in self._halves])
        return _concatenated([_geometry_of(part) for part in self.parts])

    @cached_property
    def levels(self) -> Array | None:
        """Each value's vertical coordinate: NaN in a field that has none, None if no field has."""
        if "levels" in self._given:
            return np.asarray(self._given["levels"], dtype=float)
        pieces = [(half.levels, half.size) for half in self._halves]
        pieces = pieces or [(_levels_of(part), part.size) for part in self.parts]
        if all(levels is None for levels, _ in pieces):
            return None
        return np.concatenate([np.full(n, np.nan) if z is None else z for z, n in pieces])

    def pack(self, arrays: Mapping[str, Array]) -> States:
        """Turn an array of `(members, *grid)` for each field into one of `(members, size)`."""
        packed = [part.pack(np.asarray(arrays[part.name])) for part in self.parts]
        return np.ascontiguousarray(np.concatenate(packed, axis=-1, dtype=float))

    def unpack(self, states: States) -> dict[str, Array]:
        """Turn `(members, size)` into new arrays of `(members, *grid)`, with NaN where masked."""
        return {part.name: part.unpack(states[..., self.fields[part.name]]) for part in self.parts}

    @cached_property
    def axes(self) -> dict[str, Coordinate]:
        """Every name by which a position may be given, and a coordinate that it stands for.

        These are the coordinates' own names, and then general ones such as `lat` and `depth`.
        """
        own = [axis for part in self.parts if part.grid for axis in part.grid.coordinates]
        found: dict[str, Coordinate] = {}
        for name, axis in [
            *((axis.name, axis) for axis in own),
            *((axis.role, axis) for axis in own if axis.role),
            *((_SHORT_NAMES[axis.role], axis) for axis in own if axis.role in _SHORT_NAMES),
        ]:
            found.setdefault(name, axis)
        return found

    def positions_for(self, part: Field, positions: Mapping[str, Array]) -> dict[str, Array]:
        """Return the positions under the names of one field's own coordinates."""
        found = {}
        for axis in part.grid.coordinates if part.grid else ():
            alike = [name for name, each in self.axes.items() if each.role == axis.role != ""]
            if given := [name for name in (axis.name, *alike) if name in positions]:
                found[axis.name] = np.asarray(positions[given[0]], dtype=float)
            elif axis.values.size > 1:
                raise InputError(
                    f"The observations of {part.name} do not give their {axis.name}. Add a column "
                    f"of that name, or name one with observations.columns.{axis.name}=HEADING."
                )
        return found

    def sites_at(self, fields: Array, positions: Mapping[str, Array]) -> tuple[Sites, Array]:
        """Observe fields, given by number, by linear interpolation among unmasked neighbours.

        Returns the sites of the positions that are inside the grid and have such a neighbour, and
        a mask that says which positions those are. `positions` has keys from `axes`.
        """
        fields = np.asarray(fields, dtype=np.intp)
        grids = [part.grid for part in self.parts if part.grid]
        places = np.zeros((len(fields), max((len(grid.horizontal) for grid in grids), default=0)))
        variables, weights = np.zeros((len(fields), 1), dtype=np.intp), np.zeros((len(fields), 1))
        for number in np.unique(fields):
            part, rows = self.parts[number], np.flatnonzero(fields == number)
            own = {name: at[rows] for name, at in self.positions_for(part, positions).items()}
            cells, shares = part.interpolation(own, len(rows))
            width = max(weights.shape[1], int(shares.any(axis=0).sum()))
            variables, weights = _widened(variables, width, "edge"), _widened(weights, width)
            packed = self.fields[part.name].start + part.packed_index(cells)
            variables[rows], weights[rows] = (
                _widened(packed, width, "edge"),
                _widened(shares, width),
            )
            for k, axis in enumerate(part.grid.horizontal if part.grid else ()):
                places[rows, k] = own.get(axis.name, axis.values.flat[0])
        inside = weights[:, 0] > 0
        labels = {"field": np.array(list(self.fields))[fields]}
        labels |= {name: np.asarray(column) for name, column in positions.items()}
        coordinates = None
        if places.size:
            widest = max(grids, key=lambda grid: len(grid.horizontal))
            coordinates = widest.geometry_of(places).coordinates
        return Sites(variables, weights, coordinates, labels=labels).take(inside), inside


def by_field(
    key: str, value: float | Mapping[str, float] | None, layout: Layout
) -> dict[str, float]:
    """Spell out a setting that is one number for all fields, or numbers for some by name."""
    if not isinstance(value, Mapping):
        return {} if value is None else dict.fromkeys(layout.fields, value)
    for name in value.keys() - layout.fields.keys():
        raise InputError(
            f"{key}.{name}: the state has no such field.{did_you_mean(name, layout.fields)} "
            f"(it has: {', '.join(layout.fields)})"
        )
    return dict(value)


def _value_of(given: Any) -> Any:
    return given() if callable(given) else given


def _widened(rows: Array, width: int, mode: Any = "constant") -> Array:
    return np.pad(rows[:, :width], ((0, 0), (0, max(width - rows.shape[1], 0))), mode)


def _geometry_of(part: Field) -> Geometry | None:
    if not part.grid or not part.grid.horizontal:
        return None
    columns = part.grid.columns
    return replace(columns, coordinates=columns.coordinates[part.pack(part.grid.column_of)])


def _levels_of(part: Field) -> Array | None:
    if not part.grid or not (axis := part.grid.vertical):
        return None
    return part.pack(part.grid.broadcast(axis.values.astype(float), axis.dims))


def _concatenated(pieces: list[Geometry | None]) -> Geometry | None:
    known = [piece for piece in pieces if piece]
    spaces = {(piece.coordinates.shape[1], piece.periods, piece.radius) for piece in known}
    if len(known) < len(pieces) or len(spaces) != 1:
        return None
    return replace(known[0], coordinates=np.concatenate([piece.coordinates for piece in known]))
