"""Divide the fields into tiles of whole columns, each of which is analysed on its own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from types import EllipsisType
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.grid import Grid
from enkfrun.interfaces.layout import Field, Layout

_MOST_NUMBERS = 1 << 21
"""Members × values in a tile: 16 MB in double precision."""
_MOST_DOMAINS = 1024
"""Each has a weight for every observation in its reach."""
_LEAST_STRIDES = 4
"""A tile is at least so many strides high, so that it shares few transforms with the next."""


def grid_of(part: Field) -> Grid:
    assert part.grid is not None
    return part.grid


@dataclass(frozen=True, eq=False)
class Sheet:
    """Fields whose columns stand at the same places.

    Each field is seen as (layers, rows, columns of a row). Its layers run over all the dimensions
    that are not horizontal. A list of points is one row.
    """

    parts: tuple[Field, ...]

    @property
    def grid(self) -> Grid:
        return grid_of(self.parts[0])

    @cached_property
    def shape(self) -> tuple[int, int]:
        sizes = self.grid.places.shape[:-1] or (1,)
        return math.prod(sizes[:-1]), sizes[-1]

    def holds(self, part: Field) -> bool:
        grid = grid_of(part)
        return grid.horizontal_dims == self.grid.horizontal_dims and np.array_equal(
            grid.places, self.grid.places, equal_nan=True
        )

    def layered(self, part: Field, array: Any) -> Any:
        """Turn (..., *part.shape) into (..., layers, rows, columns). It may be a view, or lazy."""
        leading = array.ndim - len(part.shape)
        moved = array.transpose([*range(leading), *(leading + k for k in _horizontal_last(part))])
        return moved.reshape(*array.shape[:leading], self.layers(part), *self.shape)

    def restored(self, part: Field, layered: Array) -> Array:
        """Undo `layered`."""
        leading, order = layered.shape[:-3], _horizontal_last(part)
        moved = layered.reshape((*leading, *(part.shape[k] for k in order)))
        back = (len(leading) + int(k) for k in np.argsort(order))
        return moved.transpose([*range(len(leading)), *back])

    def locate(self, part: Field, cells: Array) -> tuple[Array, ...]:
        """Return the layer, the row and the column of cells of a field's flattened array."""
        if order := _horizontal_last(part):
            index = np.unravel_index(cells, part.shape)
            cells = np.ravel_multi_index([index[k] for k in order], [part.shape[k] for k in order])
        return np.unravel_index(cells, (self.layers(part), *self.shape))

    def layers(self, part: Field) -> int:
        return math.prod(part.shape) // math.prod(self.shape)

    def levels(self, part: Field) -> Array:
        """Return the vertical coordinate of each of a field's layers, or NaN."""
        grid, order = grid_of(part), _horizontal_last(part)
        if not grid.vertical:
            return np.full(self.layers(part), np.nan)
        cells = grid.broadcast(grid.vertical.values, grid.vertical.dims).transpose(order)
        first_column: Any = (..., *[0] * len(grid.horizontal_dims))
        return np.ravel(cells[first_column]).astype(float)

    @cached_property
    def active(self) -> dict[str, Array]:
        """True in each field's cells that are not masked, in layers."""
        return {
            part.name: np.broadcast_to(True, (self.layers(part), *self.shape))
            if part.active is None
            else self.layered(part, part.active)
            for part in self.parts
        }

    def geometry(self, columns: Array) -> Geometry:
        """Return the positions of columns, which are numbered along the rows."""
        return self.grid.geometry_of(self.grid.places.reshape(math.prod(self.shape), -1)[columns])


def _horizontal_last(part: Field) -> list[int]:
    grid = grid_of(part)
    return sorted(range(len(grid.dims)), key=lambda k: grid.dims[k] in grid.horizontal_dims)


@dataclass(frozen=True, eq=False)
class Tile:
    """A rectangle of a sheet's columns. Its values are packed field by field, layer by layer."""

    sheet: Sheet
    rows: slice
    columns: slice

    @property
    def region(self) -> tuple[EllipsisType, slice, slice]:
        return ..., self.rows, self.columns

    def active(self, part: Field) -> Array:
        return self.sheet.active[part.name][self.region]

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each field lies among the tile's values."""
        spans, start = {}, 0
        for part in self.sheet.parts:
            end = start + int(np.count_nonzero(self.active(part)))
            spans[part.name], start = slice(start, end), end
        return spans

    @property
    def size(self) -> int:
        return self.spans[self.sheet.parts[-1].name].stop

    @property
    def column_numbers(self) -> Array:
        """The number in its sheet of each column, along the tile's rows."""
        rows, columns = (np.arange(each.start, each.stop) for each in (self.rows, self.columns))
        return (rows[:, None] * self.sheet.shape[1] + columns).ravel()


def sheets_of(layout: Layout) -> list[Sheet]:
    groups: list[list[Field]] = []
    for part in layout.parts:
        if group := next((each for each in groups if Sheet((each[0],)).holds(part)), None):
            group.append(part)
        else:
            groups.append([part])
    return [Sheet(tuple(group)) for group in groups]


def tiles_of(
    sheet: Sheet, members: int, domains: int, stride: int, columns: int | None
) -> Iterator[Tile]:
    """Cover a sheet with tiles of about so many `columns`, each of which has so many `domains`."""
    layers = sum(map(sheet.layers, sheet.parts))
    suitable = min(_MOST_NUMBERS // (members * layers), _MOST_DOMAINS * stride**2 // domains)
    columns, (rows, width) = columns or max(suitable, 1), sheet.shape
    least_height = min(_LEAST_STRIDES * stride, math.isqrt(columns), rows) if stride > 1 else 1
    across = min(columns // least_height, width)
    for part in product(_pieces(rows, columns // across), _pieces(width, across)):
        yield Tile(sheet, *part)


def _pieces(size: int, most: int) -> Sequence[slice]:
    count = -(-size // most)
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]
