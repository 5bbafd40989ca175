"""Which sources lie near which targets, in time proportional to the pairs that are found."""

import math
from collections.abc import Callable
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.jit import kernel, leaf
from enkfrun.numerics.lanes import WIDTH, fill, load, look_up, magnitude, root, smaller, store
from enkfrun.numerics.matrix import empty, padded

Weigh = Callable[[Array, Array, Array], Array]
"""Gives weights from distances, and from the numbers of their sources and of their targets."""

_FEW_SOURCES = 8192
"""With no more near a run of tiles, trying each is quicker than building and asking a tree."""
_TILES_AT_ONCE = 512
_ENTRIES_AT_ONCE = 2048
"""So few that NumPy's temporaries stay in the cache."""


class Neighbours:
    """Makes tapers from one set of sources, such as observations, to any targets in their space."""

    def __init__(self, sources: Geometry) -> None:
        self._geometry, self._periods = sources, sources.period_array
        self._sources = np.ascontiguousarray(sources.coordinates)

    def taper(self, targets: Array, reach: float, weigh: Weigh, is_radial: bool = False) -> Taper:
        """Weigh the pairs within `reach`. `is_radial` says that only their distance counts."""
        radius, points = self._geometry.radius, _tiled(targets)
        chord = 2 * radius * math.sin(min(reach / radius, math.pi) / 2) if radius else reach
        starts, found = self._near_tiles(points, chord * (1 + 1e-12))
        arrays, shape = (points, self._sources, self._periods), (len(self._sources), len(targets))
        is_whole = not radius and all((part == np.rint(part)).all() for part in arrays)
        if is_whole and is_radial and reach**2 < len(found):
            # Squared distances are whole numbers on such a grid, so few weights need computing.
            table = weigh(np.sqrt(np.arange(int(reach**2) + 2)), found[:0], found[:0])
            weights = chord_lengths(*arrays, starts, found, np.asarray(table, dtype=float))
            return Taper(starts, found, weights, shape)
        weights = chord_lengths(*arrays, starts, found, None)
        tiles = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        numbers = np.minimum(np.arange(points.shape[1]), len(targets) - 1).reshape(-1, WIDTH)
        for first in range(0, len(weights), _ENTRIES_AT_ONCE):
            part = slice(first, first + _ENTRIES_AT_ONCE)
            pairs = (found[:0],) * 2 if is_radial else (found[part, None], numbers[tiles[part]])
            weights[part] = weigh(self._geometry.distance_of_chord(weights[part]), *pairs)
        return Taper(starts, found, weights, shape)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        # A coordinate that is just below 0 has been rounded up to the period itself.
        points = np.where(self._sources == self._periods, 0, self._sources)
        return KDTree(points, balanced_tree=False, boxsize=self._geometry.periods)

    def _near_tiles(self, points: Array, reach: float) -> tuple[Array, Array]:
        """Return a taper's `starts` and `sources`: the sources within reach of each tile's box."""
        lanes = [points[:, place::WIDTH] for place in range(WIDTH)]
        low, high = reduce(np.minimum, lanes).T.copy(), reduce(np.maximum, lanes).T.copy()
        sizes, parts = np.zeros(len(low) + 1, np.intp), [np.empty(0, np.intp)]
        for first in range(0, len(low), _TILES_AT_ONCE):
            part = slice(first, first + _TILES_AT_ONCE)
            boxes, candidates = (low[part], high[part]), np.arange(len(self._sources))
            if len(candidates) > _TILES_AT_ONCE and "_tree" not in vars(self):
                around = low[part].min(axis=0)[None], high[part].max(axis=0)[None]
                candidates = self._near_boxes(*around, reach, candidates)[1]
            ranges = None
            if len(candidates) > _FEW_SOURCES:
                own = points.T.reshape(len(low), WIDTH, -1)[part]
                candidates, ranges = self._candidates(own, *boxes, reach)
            sizes[1:][part], near = self._near_boxes(*boxes, reach, candidates, ranges)
            parts.append(near)
        return np.cumsum(sizes), np.concatenate(parts)

    def _near_boxes(
        self, low: Array, high: Array, reach: float, candidates: Array, ranges: Array | None = None
    ) -> tuple[Array, Array]:
        """Return how many of its range of candidates are near each box, and those sources."""
        if ranges is None:
            ranges = np.zeros((len(low), 2), np.intp)
            ranges[:, 1] = len(candidates)
        sizes, kept = np.empty(len(low), np.intp), np.empty(np.diff(ranges).sum(), np.intp)
        arrays = (
            self._sources,
            self._periods,
            candidates,
            ranges,
            (low + high) / 2,
            (high - low) / 2,
        )
        return sizes, kept[: _keep_near(*arrays, reach, sizes, kept)].copy()

    def _candidates(
        self, points: Array, low: Array, high: Array, reach: float
    ) -> tuple[Array, Array]:
        """Return the sources that may be near these tiles, and each tile's range of them."""
        centres, radii = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
        # A tile may hold the end of one row and the start of the next, or scattered points.
        is_wide = radii > reach
        lists = np.empty(len(centres), dtype=object)
        search = self._tree.query_ball_point
        lists[~is_wide] = search(centres[~is_wide], reach + radii[~is_wide], return_sorted=True)
        for tile, each in zip(np.flatnonzero(is_wide), search(points[is_wide], reach), strict=True):
            lists[tile] = sorted(set(chain.from_iterable(each)))
        ends = np.cumsum([0, *map(len, lists)])
        candidates = np.fromiter(chain.from_iterable(lists), np.intp, ends[-1])
        return candidates, np.column_stack([ends[:-1], ends[1:]])


def usual_neighbours(geometry: Geometry, reach: float) -> int:
    """Estimate how many weights a taper holds for a source in the middle of these targets."""
    points = geometry.coordinates
    return int((geometry.distances(points[[len(points) // 2]], points) <= reach).sum()) + WIDTH


def _tiled(coordinates: Array) -> Array:
    """Return the shape (axes, targets), with the last point repeated to fill its tile."""
    last = np.minimum(np.arange(padded(len(coordinates))), len(coordinates) - 1)
    return np.ascontiguousarray(coordinates[last].T, dtype=float)


@leaf
def _keep_near(
    sources: Array,
    periods: Array,
    candidates: Array,
    ranges: Array,
    centres: Array,
    halves: Array,
    reach: float,
    sizes: Array,
    kept: Array,
) -> int:
    """Keep the candidates that are within reach of their tile's box. Return how many those are."""
    end = 0
    for tile in range(len(centres)):
        start = end
        for place in range(ranges[tile, 0], ranges[tile, 1]):
            source, square = np.uintp(candidates[np.uintp(place)]), 0.0
            for axis in range(len(periods)):
                gap = abs(sources[source, axis] - centres[tile, axis])
                if periods[axis]:
                    gap = min(gap, periods[axis] - gap)
                gap = max(gap - halves[tile, axis], 0.0)
                square += gap * gap
            kept[np.uintp(end)] = source
            end += square <= reach * reach
        sizes[tile] = end - start
    return end


@kernel
def chord_lengths(
    targets: Array,
    sources: Array,
    periods: Array,
    starts: Array,
    neighbours: Array,
    table: Array | None,
) -> Array:
    """The straight-line distance of each entry's source from its tile's eight targets.

    With a `table`, its element at the squared distance instead, or its last.
    """
    chords = empty(len(neighbours), WIDTH)
    for tile in range(len(starts) - 1):
        for entry in range(starts[tile], starts[tile + 1]):
            squares = fill(0.0)
            for axis in range(len(periods)):
                gap = load(targets, (axis, tile * WIDTH)) - sources[neighbours[entry], axis]
                if periods[axis]:
                    gap = smaller(magnitude(gap), periods[axis] - magnitude(gap))
                squares += gap * gap
            if table is None:
                store(chords, (entry, 0), root(squares))
            else:
                store(chords, (entry, 0), look_up(table, smaller(squares, len(table) - 1)))
    return chords
