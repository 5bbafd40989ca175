"""The analysis of one tile: inflate, transform each local domain, relax, and bound."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from enkfrun.analysis import doubts
from enkfrun.analysis.methods import transforms_for
from enkfrun.analysis.observed import Observed, Report
from enkfrun.analysis.request import Request
from enkfrun.analysis.tiles import Sheet, Tile, grid_of, sheets_of, tiles_of
from enkfrun.filters._domains import Transforms, transform_columns
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field, Layout, by_field
from enkfrun.interfaces.localization import columns_by_domain
from enkfrun.localization._distance import Places
from enkfrun.numerics.ensemble import as_states, measure_spread, scale_anomalies
from enkfrun.numerics.relaxation import relax_anomalies, relax_spread
from enkfrun.numerics.tapers import uniform_taper

STATISTICS = [(stage, name) for stage in ("forecast", "analysis") for name in ("mean", "spread")]


class TileAnalysis:
    """All that is needed to analyse any tile. It is small enough to send to every worker."""

    def __init__(
        self, request: Request, layout: Layout, members: int, probed_cells: dict[str, Array]
    ) -> None:
        self.layout, self.probed_cells, settings = layout, probed_cells, request.settings
        self._taper, self._stride = request.localization, settings.stride
        self._inflation = {"kind": request.options["inflation"], **request.config["inflation"]}
        self._lower = by_field("lower", settings.lower, layout)
        self._upper = by_field("upper", settings.upper, layout)
        for name in self._lower.keys() & self._upper.keys():
            if self._lower[name] > self._upper[name]:
                raise InputError(f"The lower bound of {name} is above its upper one. Swap them.")
        self.sheets = sheets_of(layout)
        self._check_places(layout)
        self._kinds = {sheet: self._kinds_of_layer(sheet) for sheet in self.sheets}
        self.tiles = [
            tile
            for sheet, (kinds, _) in self._kinds.items()
            for tile in tiles_of(sheet, members, len(kinds), settings.stride, settings.tile)
        ]
        self._transforms: Transforms | None = None
        self._probes, count = {}, 0
        for part in layout.parts:
            sheet, cells = self.tiles_with(part)[0][1].sheet, probed_cells[part.name]
            self._probes[part.name] = count + np.arange(len(cells)), *sheet.locate(part, cells)
            count += len(cells)

    def tiles_with(self, part: Field) -> list[tuple[int, Tile]]:
        """Return the tiles that cover a field, with their numbers."""
        return [(number, tile) for number, tile in enumerate(self.tiles) if part.name in tile.spans]

    def placed(self, part: Field, values: Array, array: Array) -> Array:
        """Put a field's values, in the order of the tiles, into the active cells of its array."""
        tiles, start = [tile for _, tile in self.tiles_with(part)], 0
        layered = tiles[0].sheet.layered(part, array)
        for tile in tiles:
            span = tile.spans[part.name]
            end = start + span.stop - span.start
            layered[tile.region][tile.active(part)], start = values[start:end], end
        return tiles[0].sheet.restored(part, layered)

    def _check_places(self, layout: Layout) -> None:
        if not self._taper:
            return
        has_levels = any(grid_of(part).vertical for part in layout.parts)
        self._taper.check_keys(layout, "the prior", has_levels)
        spaces = set()
        for sheet in self.sheets:
            name, grid = sheet.parts[0].name, sheet.grid
            if not grid.horizontal:
                raise InputError(f"{name} has no position to localize by. Leave it out of names.")
            spaces.add((grid.columns.coordinates.shape[1], grid.columns.periods, grid.is_spherical))
            if len(spaces) > 1:
                raise InputError(
                    f"{name} and {layout.parts[0].name} have different kinds of coordinate, so "
                    "there is no distance between them. Leave one out of names."
                )
            if self._stride > 1 and not grid.has_rows:
                raise InputError(f"{name} is a list of points, and has no rows. Leave out stride.")
            unplaced = np.isnan(grid.places).any(axis=-1).reshape(sheet.shape)
            if unplaced.any() and self._stride > 1:
                raise InputError(f"Some columns of {name} have no position. Leave out stride.")
            if self._stride > 1:
                doubts.check_stride(sheet, self._stride, self._taper.length_of(name))
            for name, active in sheet.active.items():
                if active[:, unplaced].any():
                    raise InputError(f"{name} has values where its coordinates are missing.")

    def _kinds_of_layer(self, sheet: Sheet) -> tuple[Array, Array]:
        """Layers of one length and one level share transforms. Return the pairs, and each's."""
        taper, pairs = self._taper, []
        for part in sheet.parts:
            length = taper.length_of(part.name) if taper else 0
            levels = sheet.levels(part) + (0 if taper and taper.vertical_length else np.nan)
            pairs += [(length, np.inf if np.isnan(level) else level) for level in levels]
        kinds, kind_of = np.unique(pairs, axis=0, return_inverse=True)
        return np.where(np.isinf(kinds), np.nan, kinds), kind_of.ravel()

    def assimilate(
        self, request: Request, observed: Observed, probed: Array, background: Array | None
    ) -> None:
        """Prepare the transforms, given the members and any background at the probes."""
        doubts.check_members(probed)
        kind, stage = self._inflation["kind"], self._inflation.get("stage")
        if background is not None and kind != "none" and stage != "prior":
            progress.notice(
                "Inflation after the analysis changes only the reported spread, and not the "
                "background. To correct that more strongly, inflate first, with inflation.r alone."
            )
        given = observed.to_assimilate(self._forecast(probed, background))
        self._places, self._count = given.places, len(given.values)
        if len(given.values):
            self._transforms = transforms_for(request, given)
        if not self._taper and len(given.values) > 2 * len(probed):
            progress.warn(
                f"With no localization, {len(given.values):,} observations leave {len(probed)} "
                "members almost no spread. Give a localization.length."
            )

    def _forecast(self, members: Array, background: Array | None) -> States:
        ensemble = as_states(members)
        if background is not None:
            ensemble += background - _mean(ensemble)
        if self._inflation.get("stage") == "prior":
            scale_anomalies(ensemble, self._inflation["r"])
        return ensemble

    def __call__(
        self, tile: Tile, members: Array, background: Array | None = None
    ) -> tuple[States, Array, Report]:
        """Analyse a tile's (members, values). Return them, the rows of `STATISTICS`, and a report.

        With a background, the two means are that state before and after.
        """
        ensemble, statistics = self._forecast(members, background), np.empty((4, tile.size))
        statistics[0] = _mean(ensemble)
        measure_spread(ensemble, statistics[1])
        kind = self._inflation["kind"]
        forecast = ensemble.copy() if kind == "rtpp" else ensemble
        if self._transforms and tile.size:
            self._transform(tile, ensemble, self._transforms)
        if kind == "rtps":
            relax_spread(ensemble, statistics[1], self._inflation["alpha"])
        elif kind == "rtpp":
            relax_anomalies(ensemble, forecast, self._inflation["alpha"])
        elif self._inflation.get("stage") == "posterior":
            scale_anomalies(ensemble, self._inflation["r"])
        if background is None:
            clipped = self._bound(tile, ensemble)
            statistics[2] = _mean(ensemble)
        else:
            statistics[2] = background + (_mean(ensemble) - statistics[0])
            statistics[0], clipped = background, self._bound(tile, statistics[2])
        measure_spread(ensemble, statistics[3])
        probes, at = self._probes_in(tile)
        return ensemble, statistics, Report(probes, ensemble[:, at], statistics[2, at], clipped)

    def _probes_in(self, tile: Tile) -> tuple[Array, Array]:
        """Return the numbers of the probes in a tile, and their places among its values."""
        numbers, places = [], []
        for part in tile.sheet.parts:
            probes, layer, row, column = self._probes[part.name]
            own = np.flatnonzero((row >= tile.rows.start) & (row < tile.rows.stop))
            own = own[(column[own] >= tile.columns.start) & (column[own] < tile.columns.stop)]
            before = np.cumsum(active := tile.active(part)).reshape(active.shape) - 1
            at = layer[own], row[own] - tile.rows.start, column[own] - tile.columns.start
            numbers.append(probes[own])
            places.append(tile.spans[part.name].start + before[at])
        return np.concatenate(numbers), np.concatenate(places)

    def _bound(self, tile: Tile, states: Array) -> int:
        clipped = 0
        for name in tile.spans.keys() & {*self._lower, *self._upper}:
            values = states[..., tile.spans[name]]
            low, high = self._lower.get(name, -np.inf), self._upper.get(name, np.inf)
            clipped += int(np.count_nonzero((values < low) | (values > high)))
            np.clip(values, low, high, out=values)
        return clipped

    def _transform(self, tile: Tile, ensemble: States, transforms: Transforms) -> None:
        if self._places is None:
            whole = partial(transforms, uniform_taper(self._count, 1))
            transform_columns(ensemble, np.arange(tile.size), np.array([0, tile.size]), whole)
            return
        # A domain is the layers of one kind in one column. Number them as kind, then column.
        sheet, numbers = tile.sheet, tile.column_numbers
        kinds, kind_of = self._kinds[sheet]
        active = np.concatenate([tile.active(part) for part in sheet.parts])
        keys = (kind_of[:, None] * len(numbers) + np.arange(len(numbers)))[
            active.reshape(len(kind_of), -1)
        ]
        is_present = np.bincount(keys) > 0
        kind, column = np.divmod(np.flatnonzero(is_present), len(numbers))
        columns = columns_by_domain((np.cumsum(is_present) - 1)[keys], len(kind))

        def at(kind: Array, column: Array) -> Callable[[int, int], Array]:
            assert self._taper and self._places
            places = Places(sheet.geometry(column), *kinds[kind].T)
            return partial(transforms, self._taper.taper_between(self._places, places))

        if self._stride == 1:
            transform_columns(ensemble, *columns, at(kind, numbers[column]))
        else:
            between = _interpolated(at, kind, numbers[column], sheet.shape, self._stride)
            transform_columns(ensemble, *columns, between)


def _mean(ensemble: States) -> Array:
    """Add the members in turn. NumPy's own mean takes another order for a single column."""
    total = np.zeros(ensemble.shape[1])
    for member in ensemble:
        total += member
    return total / len(ensemble)


def _interpolated(
    at: Callable[[Array, Array], Callable[[int, int], Array]],
    kind: Array,
    column: Array,
    shape: tuple[int, int],
    stride: int,
) -> Callable[[int, int], Array]:
    """Find transforms at every n-th row and column, and interpolate (Yang et al. 2009)."""
    nodes, weights = kind[:, None], np.ones((len(kind), 1))
    for index, size in zip(np.unravel_index(column, shape), shape, strict=True):
        low = index - index % stride
        high = np.minimum(low + stride, size - 1)
        share = (index - low) / np.maximum(high - low, 1)
        nodes = np.hstack([nodes * size + low[:, None], nodes * size + high[:, None]])
        weights = np.hstack([weights * (1 - share[:, None]), weights * share[:, None]])
    needed, node_of = np.unique(nodes[weights > 0], return_inverse=True)
    mixing = csr_array((weights[weights > 0], (np.nonzero(weights)[0], node_of)))
    matrices = at(*np.divmod(needed, shape[0] * shape[1]))(0, len(needed))
    flat = matrices.reshape(len(needed), -1)
    return lambda first, last: (mixing[first:last] @ flat).reshape(-1, *matrices.shape[1:])
