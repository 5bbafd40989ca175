"""Useful arithmetic per second, as a share of the best rate of a matrix product on one core."""

import numpy as np

from benchmarks.measure import Rows, Stages, interleaved, timer
from enkfrun.models.gcm.dynamics import transforms
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.matrix import multiply


def _regression_flops(stages: Stages) -> float:
    """Two multiply-adds for each member, and each target that each observation reaches."""
    setup = stages.setup
    sites = stages.moments[0].observations.sites
    to_state, among = setup.localization.tapers(sites, stages.prior)
    return (
        4
        * setup.members
        * (np.count_nonzero(to_state.weights) + np.count_nonzero(among.weights) / 2)
    )


def rows() -> Rows:
    large, small = np.ones((3, 1000, 1000)), [as_states(np.ones((48, 48))) for _ in range(3)]
    products = {
        "BLAS product, 1,000²": (lambda: np.matmul(*large), 2 * 1000**3),
        "our product, 48²": (lambda: multiply(*small), 2 * 48**3),
    }

    ring, qg, gcm = Stages("model.size=4000"), Stages("model=qg"), Stages("model=gcm")
    etkf, letkf = (
        Stages("filter=etkf members=40 initial.spread=0.2"),
        Stages("filter=letkf model.size=4000 initial.spread=0.2"),
    )
    terms = sum(len(plan.terms) for plan in transforms(gcm.setup.model.sphere)[2:])
    kernels = {
        # Per point and Runge–Kutta stage: 4 for the slope, and 3.25 to combine the slopes.
        "Lorenz-96 step": (ring.forecast, 10 * 4000 * 29),
        # Per point and stage: 96 in each sine transform, 10 to fold and solve, 55 in stencils.
        "QG step": (qg.forecast, 25 * 16 * 127**2 * (2 * 96 + 10 + 55)),
        # Per tendency: Legendre sums over 272 modes, and 16 Fourier transforms on a quarter circle.
        "GCM step": (gcm.forecast, 20 * 40 * 24 * (terms * 272 * 4 + 16 * 4 * 16 * 25 * 2)),
        "serial analysis, ring of 4,000": (ring.analysis, _regression_flops(ring)),
        "serial analysis, QG": (qg.analysis, _regression_flops(qg)),
        "serial analysis, GCM": (gcm.analysis, _regression_flops(gcm)),
        # Only SSᵀ and the update count, not the inverse square root between them.
        "ETKF, 40 members": (etkf.analysis, 2 * 2 * 40**3),
        "LETKF, ring of 4,000": (letkf.analysis, 4000 * 2 * 47 * 10 * 11),
    }
    every = products | kernels
    seconds = interleaved(*(timer(work) for work, _ in every.values()), rounds=9)
    rates = {name: every[name][1] / each for name, each in zip(every, seconds, strict=True)}
    best = max(rates[name] for name in products)
    for name, rate in rates.items():
        yield {"kernel": name, "GFLOP/s": f"{rate / 1e9:.1f}", "share": f"{rate / best:.0%}"}
