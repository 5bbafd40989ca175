"""Operations on a taper's tiles, for the code outside the kernels."""

from dataclasses import replace
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.taper import WIDTH, Taper


def sparse_covariance(taper: Taper, rows: Array) -> Any:
    """taper ∘ (rows rowsᵀ), computed only where the taper reaches."""
    entries = taper.weights.copy()
    tiles = np.pad(rows, ((0, -len(rows) % WIDTH), (0, 0))).reshape(taper.tiles, WIDTH, -1)
    for tile, first, last in zip(tiles, taper.starts[:-1], taper.starts[1:], strict=True):
        entries[first:last] *= rows[taper.sources[first:last]] @ tile.T
    return replace(taper, weights=entries).sparse
