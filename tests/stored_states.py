"""Starting states for the QG and the GCM that are the same on every machine.

Both models draw their states from a long chaotic run, which each processor rounds differently.
stored/states.npz holds the large scales of eight states of each, as sine or cosine coefficients.
Running this file makes it anew, and their entries in stored/numbers.json must then be made anew too.
"""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from helpers import GCM, QG, ROOT, cell
from scipy import fft

from enkfrun.models._pooled import PooledModel
from enkfrun.models.gcm.model import TwoLevelGCM

FILE = ROOT / "tests/stored/states.npz"
COUNT = 8


def stored_pool(model):
    with np.load(FILE) as stored:
        coefficients = stored[model.name].astype(float)
    if model.name == "qg":
        interior = fft.idstn(coefficients, type=1, s=(127, 127), norm="ortho")
        grids = np.pad(interior, ((0, 0), (1, 1), (1, 1)))
    else:
        grids = fft.idctn(coefficients, s=model.sphere.shape, norm="ortho")
    assert model.samples == COUNT, f"use model.samples={COUNT}"
    return grids.reshape(COUNT, model.size)


@contextmanager
def from_stored_states():
    # The GCM rejects a truth that leaves its climate within 200 days, which rounding would decide.
    with (
        patch.object(PooledModel, "pool", property(stored_pool)),
        patch.object(TwoLevelGCM, "climate_horizon", 1),
    ):
        yield


if __name__ == "__main__":
    ocean = cell(QG).build().model.pool[-COUNT:].reshape(COUNT, 129, 129)[:, 1:-1, 1:-1]
    air = cell(GCM).build().model.pool[::3][:COUNT].reshape(COUNT, 5, 24, 96)
    np.savez_compressed(
        FILE,
        qg=fft.dstn(ocean, type=1, axes=(1, 2), norm="ortho")[..., :32, :32].astype(np.float16),
        gcm=fft.dctn(air, axes=(2, 3), norm="ortho")[..., :12, :32].astype(np.float16),
    )
