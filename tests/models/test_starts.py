"""Chaos turns a last bit into another truth, so no model may start from a product of BLAS."""

import hashlib
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from enkfrun.models.advection import LinearAdvection
from enkfrun.models.gcm.model import TwoLevelGCM


def digests():
    """Of the starts that hold a sum. The other models start from white noise or from rest."""
    rng = np.random.default_rng(0)
    arrays = [LinearAdvection(1000, 25).sample(30, rng)]
    for truncation in (21, 31, 42, 63):
        model = TwoLevelGCM(truncation, 0.05, 4.0, 20.0, 3.0, 80.0, 25)
        arrays += [model.jet(rng), model.sphere.tables, model.sphere.areas]
    return [hashlib.sha256(np.asarray(each).tobytes()).hexdigest() for each in arrays]


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the other BLAS is that of an old x86")
def test_another_processors_blas_gives_the_same_starts():
    other = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    done = subprocess.run([sys.executable, __file__], env=other, capture_output=True, text=True)
    assert done.stdout.split() == digests()


if __name__ == "__main__":
    print(*digests())
