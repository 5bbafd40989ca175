"""A sparse matrix of localization weights, laid out for the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array


@dataclass(frozen=True, eq=False)
class Taper:
    """Weights from observations to targets (state variables, or the observations themselves).

    numerics/tapers.py makes them, and chooses how many targets form a tile.
    Tile t is reached by entries starts[t]:starts[t + 1]; entry e is
    observation sources[e], in rising order, with weights[e] on the tile's targets.
    With no `starts`, every weight is 1.
    """

    starts: Array
    sources: Array
    weights: Array
    shape: tuple[int, int]
    """(observations, targets)"""

    @property
    def _width(self) -> int:
        return self.weights.shape[1]

    @cached_property
    def tiles(self) -> int:
        return -(-self.shape[1] // self._width)

    @cached_property
    def matrix(self) -> Array:
        if not len(self.starts):
            return np.ones(self.shape)
        whole = np.zeros((self.shape[0], self.tiles, self._width))
        whole[self.sources, np.repeat(np.arange(self.tiles), np.diff(self.starts))] = self.weights
        return np.ascontiguousarray(whole.reshape(self.shape[0], -1)[:, : self.shape[1]])

    @cached_property
    def sparse(self) -> Any:
        """The weights as one of SciPy's sparse arrays, of shape (targets, observations)."""
        from scipy.sparse import bsr_array, csr_array

        if not len(self.starts):
            return csr_array(self.matrix.T)
        blocks = self.weights[:, :, None], self.sources, self.starts
        rows = bsr_array(blocks, shape=(self.tiles * self._width, self.shape[0])).tocsr()[
            : self.shape[1]
        ]
        rows.eliminate_zeros()
        return rows

    def on_target(self, target: int) -> tuple[Array, Array]:
        """Return the observations that reach one target, and their weights on it."""
        if not len(self.starts):
            return np.arange(self.shape[0]), np.ones(self.shape[0])
        tile, place = divmod(target, self._width)
        entries = slice(self.starts[tile], self.starts[tile + 1])
        weights = self.weights[entries, place]
        return self.sources[entries][weights > 0], weights[weights > 0]

    def targets_in(self, tiles: Array) -> Array:
        """Return the targets of the tiles that a mask marks."""
        return np.flatnonzero(np.repeat(tiles, self._width)[: self.shape[1]])
