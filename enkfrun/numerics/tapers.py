"""Make and widen tapers. A tile has as many targets as a kernel handles at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.lanes import WIDTH


def uniform_taper(observations: int, targets: int) -> Taper:
    nothing = np.empty(0, dtype=np.intp)
    return Taper(nothing, nothing, np.empty((0, WIDTH)), (observations, targets))


def taper_of_matrix(matrix: Array) -> Taper:
    count, targets = matrix.shape
    tiles = room_for_copy(targets) // WIDTH
    whole = np.zeros((count, tiles * WIDTH))
    whole[:, :targets] = matrix
    weights = whole.reshape(count, tiles, WIDTH).swapaxes(0, 1).reshape(-1, WIDTH)
    starts, sources = np.arange(tiles + 1) * count, np.tile(np.arange(count), tiles)
    return Taper(starts, sources, np.ascontiguousarray(weights), (count, targets))


def tapers_of_rows(rows: Array, anchors: Array) -> tuple[Taper, Taper]:
    """Make both tapers from each observation's weights on the whole state."""
    among = rows[:, anchors]
    return taper_of_matrix(rows), taper_of_matrix((among + among.T) / 2)


def room_for_copy(columns: int) -> int:
    """Return the columns that each of several ensembles takes up, when they stand side by side.

    Each then begins a new tile, so that one's taper serves for all.
    """
    return -(-columns // WIDTH) * WIDTH


def for_every_copy(rows: Array, columns: int) -> Array:
    """Repeat the last axis for so many columns of ensembles side by side, with zeros between."""
    size = rows.shape[-1]
    if columns == size:
        return rows
    one = np.zeros((*rows.shape[:-1], room_for_copy(size)), rows.dtype)
    one[..., :size] = rows
    return np.tile(one, columns // room_for_copy(size))


def taper_for_every_copy(taper: Taper, columns: int) -> Taper:
    if columns == taper.shape[1]:
        return taper
    return _side_by_side([taper] * (columns // room_for_copy(taper.shape[1])), columns)


def with_mean_targets(taper: Taper, count: int, shares: Array | None = None) -> Taper:
    """Add targets on which each observation has the mean of its weights on the others.

    `shares` weigh the present targets in that mean, and sum to 1.
    """
    observations, targets = taper.shape
    if not len(taper.starts):
        return uniform_taper(observations, targets + count)
    by_tile = np.zeros((taper.tiles, WIDTH))
    by_tile.flat[:targets] = 1 / targets if shares is None else shares
    terms = np.einsum("ij,ij->i", taper.weights, by_tile.repeat(np.diff(taper.starts), axis=0))
    kept, spare = divmod(targets, WIDTH)
    edge = taper.starts[kept]
    rest = np.zeros((observations, spare + count))
    rest[taper.sources[edge:], :spare] = taper.weights[edge:, :spare]
    rest[:, spare:] = np.bincount(taper.sources, terms, observations)[:, None]
    head = Taper(taper.starts[: kept + 1], taper.sources[:edge], taper.weights[:edge], taper.shape)
    return _side_by_side([head, taper_of_matrix(rest)], targets + count)


def _side_by_side(parts: list[Taper], targets: int) -> Taper:
    """Each part begins a new tile."""
    shape = parts[0].shape[0], targets
    if not len(parts[0].starts):
        return uniform_taper(*shape)
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
    sources = np.concatenate([part.sources for part in parts])
    return Taper(starts, sources, np.concatenate([part.weights for part in parts]), shape)


def sparse_covariance(taper: Taper, rows: Array) -> Any:
    """taper ∘ (rows rowsᵀ), computed only where the taper reaches."""
    entries = taper.weights.copy()
    tiles = np.pad(rows, ((0, -len(rows) % WIDTH), (0, 0))).reshape(taper.tiles, WIDTH, -1)
    for tile, first, last in zip(tiles, taper.starts[:-1], taper.starts[1:], strict=True):
        entries[first:last] *= rows[taper.sources[first:last]] @ tile.T
    return replace(taper, weights=entries).sparse
