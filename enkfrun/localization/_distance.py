"""Localization by a function of distance."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from enkfrun.interfaces.annotations import Array, Positive, States
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.localization import (
    BaseLocalization,
    LocalDomains,
    LocalizationSetup,
    Recent,
    Tapers,
)
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.neighbours import Neighbours, usual_neighbours


@dataclass(frozen=True, eq=False)
class Places:
    """All that a taper needs to know of some values or observations."""

    geometry: Geometry
    lengths: Array
    """The localization length of each one's field."""
    levels: Array
    """Each one's vertical coordinate, or NaN where there is no vertical taper."""

    def take(self, rows: Array) -> "Places":
        geometry = replace(self.geometry, coordinates=self.geometry.coordinates[rows])
        return Places(geometry, self.lengths[rows], self.levels[rows])

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.geometry)

    @property
    def table(self) -> Array:
        """A row for each place. Places whose rows are equal get equal weights."""
        levels = np.where(np.isnan(self.levels), np.inf, self.levels)
        return np.column_stack([self.geometry.coordinates, self.lengths, levels])

    def distinct(self) -> tuple["Places", Array]:
        """Return the different places in order of appearance, and each one's number among them."""
        table = self.table
        order = np.lexsort(table.T)
        is_first = np.append(True, (table[order[1:]] != table[order[:-1]]).any(axis=1))
        first_alike = np.empty(len(table), np.intp)
        first_alike[order] = order[is_first][np.cumsum(is_first) - 1]
        is_kept = first_alike == np.arange(len(table))
        return self.take(np.flatnonzero(is_kept)), (np.cumsum(is_kept) - 1)[first_alike]


@dataclass(kw_only=True)
class Localization(BaseLocalization, ABC):
    """A taper needs only `weight`, and `support` if it is not zero beyond `length`.

    Between two fields the length is the mean of theirs. With a `vertical_length`, the weight is
    the product of the horizontal one and the vertical one.

    >>> class Cone(Localization):
    ...     def weight(self, z):
    ...         return np.maximum(1 - z, 0)
    >>> Cone(length=4).weight(np.array([0, 2, 6]) / 4)
    array([1. , 0.5, 0. ])
    """

    length: Positive
    by_field: dict[str, Positive] = field(default_factory=dict)
    vertical_length: Positive | None = None

    is_by_distance = True
    support: ClassVar[float] = 1.0
    """The multiple of `length` beyond which the weight is zero."""

    @abstractmethod
    def weight(self, z: Array) -> Array:
        """The weights at z = distance / length; 1 at zero."""

    def check(self, setup: LocalizationSetup) -> None:
        layout, model = setup.layout, setup.model.setup.option
        if layout.geometry is None and layout.has_grids:
            raise InputError(
                f"{setup.option} needs all fields to have positions in one space, and "
                f"{', '.join(layout.fields)} do not. Give them coordinates of one kind, or use "
                "localization=none."
            )
        if layout.geometry is None:
            raise InputError(
                f"{setup.option} needs distances, and {model} has "
                "no coordinates. Give model.coordinates, or use localization=none."
            )
        if len(layout.geometry.coordinates) != layout.size:
            raise InputError(f"{model} needs a position for each of its variables.")
        self.check_keys(layout, model, bool(self.vertical_length) and layout.levels is not None)

    def check_keys(self, layout: Layout, owner: str, has_levels: bool) -> None:
        """Refuse the keys that would do nothing on these fields."""
        for name in self.by_field.keys() - layout.fields.keys():
            raise InputError(
                f"localization.by_field.{name} is not a field.{did_you_mean(name, layout.fields)} "
                f"({owner} has: {', '.join(layout.fields)})"
            )
        if self.vertical_length and not has_levels:
            raise InputError(f"localization.vertical_length does not apply: {owner} has no levels.")
        if self.vertical_length:
            _require_one_vertical_unit(layout)

    def bytes_needed(self, setup: LocalizationSetup) -> float:
        layout, count = setup.layout, setup.observations.most_at_once
        assert layout.geometry is not None
        reach = self.support * max(self.length, *self.by_field.values(), 0)
        return 10 * count * usual_neighbours(layout.geometry, reach) * (1 + count / layout.size)

    def length_of(self, name: str) -> float:
        """Return the localization length of a field."""
        return float(self.by_field.get(name, self.length))

    def taper_between(self, sources: Places, targets: Places) -> Taper:
        """Return the weights from some places to others. This needs no `setup`."""

        def weigh(distances: Array, source: Array, target: Array) -> Array:
            if not self.by_field:
                weights = self.weight(distances / self.length)
            else:
                lengths = (sources.lengths[source] + targets.lengths[target]) / 2
                weights = self.weight(distances / lengths)
            if not self.vertical_length:
                return weights
            heights = np.nan_to_num(np.abs(sources.levels[source] - targets.levels[target]))
            return weights * self.weight(heights / self.vertical_length)

        reach = self.support * max(self.length, *self.by_field.values(), 0)
        is_radial = not (self.by_field or self.vertical_length)
        return sources.neighbours.taper(targets.geometry.coordinates, reach, weigh, is_radial)

    def build_tapers(self, sites: Sites) -> Tapers:
        observed, state = self._places_of(sites), self._state_places
        to_state = self.taper_between(observed, state)
        if len(sites) == len(state.lengths) and np.array_equal(observed.table, state.table):
            return to_state, to_state
        return to_state, self.taper_between(observed, observed)

    def local_domains(self, sites: Sites, ensemble: States) -> LocalDomains:
        if not (domains := self._recent_domains.get(sites)):
            places, of_column = self._domain_places
            taper = self.taper_between(self._places_of(sites), places)
            domains = self._recent_domains.keep(sites, LocalDomains(taper, of_column), taper)
        return domains

    @cached_property
    def _recent_domains(self) -> Recent[LocalDomains]:
        return Recent()

    @cached_property
    def _state_places(self) -> Places:
        layout = self.setup.layout
        assert layout.geometry is not None
        lengths = np.array([self.length_of(name) for name in layout.fields])
        levels = layout.levels if self.vertical_length else None
        levels = np.full(layout.size, np.nan) if levels is None else levels
        return Places(layout.geometry, lengths[layout.field_of], levels)

    @cached_property
    def _domain_places(self) -> tuple[Places, Array | None]:
        """Where few values share a place, it is quicker to give each a domain of its own."""
        places, of_column = self._state_places.distinct()
        is_shared = 2 * len(places.lengths) <= len(of_column)
        return (places, of_column) if is_shared else (self._state_places, None)

    def _places_of(self, sites: Sites) -> Places:
        """An observation belongs to the field of its first variable."""
        state, levels = self._state_places, np.full(len(sites), np.nan)
        if self.vertical_length:
            levels = np.average(state.levels[sites.variables], 1, np.abs(sites.weights))
        geometry = replace(state.geometry, coordinates=sites.positions(state.geometry.coordinates))
        if (axes := state.geometry.coordinates.shape[1]) != geometry.coordinates.shape[1]:
            raise InputError(
                f"The state's positions have {axes} coordinates, and the observations' have "
                f"{geometry.coordinates.shape[1]}. Give each observation {axes}."
            )
        return Places(geometry, state.lengths[sites.anchors], levels)


def _require_one_vertical_unit(layout: Layout) -> None:
    """The vertical taper subtracts one field's levels from another's."""
    examples: dict[str, str] = {}
    for part in layout.parts:
        if (axis := part.grid.vertical if part.grid else None) and (
            unit := str(axis.attributes.get("units", ""))
        ):
            spelled = re.sub(r"^met(er|re)s?$", "m", unit.lower())
            examples.setdefault(spelled, f"{part.name} has {axis.name} in {unit}")
    if len(examples) > 1:
        raise InputError(
            "localization.vertical_length needs all levels in one unit, but "
            f"{' and '.join(examples.values())}. Convert the levels, or leave one out of names."
        )
