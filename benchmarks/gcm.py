"""The GCM's 12-hour forecast of 20 members, one thread, against its parts."""

import numpy as np
import scipy.fft

from benchmarks.measure import Rows, Stages, command, interleaved, timer
from enkfrun.models.gcm.dynamics import transforms
from enkfrun.numerics.harmonics import analyse, synthesise, workspace
from enkfrun.numerics.jit import kernel
from enkfrun.numerics.matrix import empty

_MEMBERS, _TENDENCIES, _FIELDS = 20, 40, 8


@kernel
def _own_transforms(maps, state, out):
    grid, work = empty(96, len(maps.to_dynamics.scale)), workspace(maps.to_dynamics)
    for _ in range(_MEMBERS * _TENDENCIES):
        synthesise(maps.to_dynamics, state, grid, work)
        analyse(maps.from_dynamics, grid, out, work)


def rows() -> Rows:
    stages = Stages("model=gcm")
    model = stages.setup.model
    maps, state = transforms(model.sphere), model.to_spectral(stages.prior)[0]
    # One product for each zonal wavenumber, with every term and member in it, and nothing else.
    columns = 2 * _MEMBERS * (len(maps.to_dynamics.terms) + len(maps.from_dynamics.terms))
    products = [
        (np.ones((24, n)), np.ones((n, columns)), np.ones((24, columns)))
        for n in np.bincount(model.sphere.m)
    ]
    grids, waves, modes = (
        np.ones((_MEMBERS * _FIELDS * 24, 96)),
        np.eye(96, 64),
        np.ones((_MEMBERS * _FIELDS * 24, 64)),
    )
    forecast, analysis, own, legendre, fft, dft = interleaved(
        timer(stages.forecast),
        timer(stages.analysis),
        timer(lambda: _own_transforms(maps, state, state.copy())),
        timer(lambda: [np.matmul(*each) for each in products]),
        timer(lambda: scipy.fft.irfft(scipy.fft.rfft(grids))),
        timer(lambda: (np.matmul(grids, waves, modes), np.matmul(modes, waves.T, grids))),
    )
    parts = {
        "the forecast": forecast,
        "its transforms alone, in our kernels": own,
        "its transforms as bare BLAS products, or FFTs if faster": _TENDENCIES
        * (legendre + min(fft, dft)),
        "the serial analysis": analysis,
    }
    for name, seconds in parts.items():
        yield {
            "what": name,
            "ms": f"{seconds * 1e3:.1f}",
            "the forecast ÷ this": f"{forecast / seconds:.2f}",
        }
    print(
        "\n`enkfrun model=gcm workers=1` takes {:.0f} s and {:.0f} MB.".format(
            *command("model=gcm workers=1")
        )
    )
