"""Sites at random places."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.names import field_named
from enkfrun.interfaces.sites import Sites
from enkfrun.observations._counted import CountedNetwork


@dataclass(kw_only=True)
class RandomPlaces(CountedNetwork):
    """Each site lies within a different cell of one field, or is a variable of a listed state."""

    field: str | None = None
    moving: bool = False

    @property
    def moves(self) -> bool:  # type: ignore[override]
        return self.moving

    def sites(self, model: Model, rng: Generator) -> Sites:
        layout, key = self.setup.layout, self.setup.key
        name = self.field or next(iter(layout.fields))
        values, part = field_named(f"{key}.field", name, layout.fields), layout[name]
        if self.count > part.size:
            raise InputError(
                f"{key}.count is more than the {part.size} values of {name}. Lower it."
            )
        chosen = np.sort(rng.choice(part.size, self.count, replace=False))
        if not (part.grid and part.grid.position_axes):
            return Sites.of(values.start + chosen)
        fields = np.full(self.count, list(layout.fields).index(name))
        return layout.sites_at(fields, _places_within(part, part.cells[chosen], rng))[0]


def _places_within(part: Field, cells: Array, rng: Generator) -> dict[str, Array]:
    """Start at the cells' centres, and move by up to half a cell along each horizontal axis."""
    grid = part.grid
    assert grid
    index, places = np.unravel_index(cells, part.shape), {}
    for axis in grid.position_axes:
        places[axis.name] = grid.broadcast(axis.values, axis.dims)[index].astype(float)
        if grid.has_axes and axis in grid.horizontal:
            steps = index[grid.dims.index(axis.dims[0])] + rng.uniform(-0.5, 0.5, len(cells))
            along = np.unwrap(axis.values, period=360) if axis.role == "longitude" else axis.values
            places[axis.name] = np.interp(steps, np.arange(len(along)), along)
    return places
