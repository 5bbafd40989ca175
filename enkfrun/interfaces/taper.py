"""A sparse matrix of localization weights, laid out for the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array

WIDTH = 8
"""Targets in a tile: as many as a kernel handles at once."""


def whole_tiles(columns: int) -> int:
    return -(-columns // WIDTH) * WIDTH


def for_every_copy(rows: Array, width: int) -> Array:
    """Repeat the columns for an ensemble that has past ones beside it, each on its own tiles."""
    size = rows.shape[1]
    if width == size:
        return rows
    return np.tile(
        np.pad(rows, ((0, 0), (0, whole_tiles(size) - size))), width // whole_tiles(size)
    )


@dataclass(frozen=True, eq=False)
class Taper:
    """Weights from observations to targets (state variables, or the observations themselves).

    Targets form tiles of eight. Tile t is reached by entries starts[t]:starts[t + 1]; entry e is
    observation sources[e], in rising order, with weights[e] on the tile's eight targets.
    With no `starts`, every weight is 1.
    """

    starts: Array
    sources: Array
    weights: Array
    shape: tuple[int, int]
    """(observations, targets)"""

    @classmethod
    def uniform(cls, observations: int, targets: int) -> "Taper":
        nothing = np.empty(0, dtype=np.intp)
        return cls(nothing, nothing, np.empty((0, WIDTH)), (observations, targets))

    @classmethod
    def of_matrix(cls, matrix: Array) -> "Taper":
        count, targets = matrix.shape
        tiles = -(-targets // WIDTH)
        whole = np.zeros((count, tiles * WIDTH))
        whole[:, :targets] = matrix
        weights = whole.reshape(count, tiles, WIDTH).swapaxes(0, 1).reshape(-1, WIDTH)
        starts, sources = np.arange(tiles + 1) * count, np.tile(np.arange(count), tiles)
        return cls(starts, sources, np.ascontiguousarray(weights), (count, targets))

    @cached_property
    def tiles(self) -> int:
        return -(-self.shape[1] // WIDTH)

    @cached_property
    def matrix(self) -> Array:
        if not len(self.starts):
            return np.ones(self.shape)
        whole = np.zeros((self.shape[0], self.tiles, WIDTH))
        whole[self.sources, np.repeat(np.arange(self.tiles), np.diff(self.starts))] = self.weights
        return np.ascontiguousarray(whole.reshape(self.shape[0], -1)[:, : self.shape[1]])

    @cached_property
    def sparse(self) -> Any:
        """The weights as one of SciPy's sparse arrays, of shape (targets, observations)."""
        from scipy.sparse import bsr_array, csr_array

        if not len(self.starts):
            return csr_array(self.matrix.T)
        blocks = self.weights[:, :, None], self.sources, self.starts
        rows = bsr_array(blocks, shape=(self.tiles * WIDTH, self.shape[0])).tocsr()[: self.shape[1]]
        rows.eliminate_zeros()
        return rows

    def on_target(self, target: int) -> tuple[Array, Array]:
        """Return the observations that reach one target, and their weights on it."""
        if not len(self.starts):
            return np.arange(self.shape[0]), np.ones(self.shape[0])
        tile, place = divmod(target, WIDTH)
        entries = slice(self.starts[tile], self.starts[tile + 1])
        weights = self.weights[entries, place]
        return self.sources[entries][weights > 0], weights[weights > 0]

    def targets_in(self, tiles: Array) -> Array:
        """Return the targets of the tiles that a mask marks."""
        return np.flatnonzero(np.repeat(tiles, WIDTH)[: self.shape[1]])

    def with_mean_columns(self, count: int, shares: Array | None = None) -> "Taper":
        """Add targets on which each observation has the mean of its weights on the others.

        `shares` weigh the present targets in that mean, and sum to 1.
        """
        observations, targets = self.shape
        shape = observations, targets + count
        if not len(self.starts):
            return Taper.uniform(*shape)
        kept, spare = divmod(targets, WIDTH)
        edge = self.starts[kept]
        if shares is None:
            means = np.bincount(self.sources[:edge], self.weights[:edge].sum(axis=1), observations)
            last = self.weights[edge:, :spare].sum(axis=1)
            means = (means + np.bincount(self.sources[edge:], last, observations)) / targets
        else:
            means = shares @ self.sparse
        rest = np.zeros((observations, spare + count))
        rest[self.sources[edge:], :spare] = self.weights[edge:, :spare]
        rest[:, spare:] = means[:, None]
        head = Taper(self.starts[: kept + 1], self.sources[:edge], self.weights[:edge], shape)
        return Taper.side_by_side([head, Taper.of_matrix(rest)], shape)

    @classmethod
    def side_by_side(cls, parts: list["Taper"], shape: tuple[int, int]) -> "Taper":
        """Each part begins a new tile."""
        if not len(parts[0].starts):
            return cls.uniform(*shape)
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        sources = np.concatenate([part.sources for part in parts])
        return cls(starts, sources, np.concatenate([part.weights for part in parts]), shape)
