"""Where a cycle of the DEnKF with 40 members goes. Each kernel is timed less an empty call."""

import numpy as np

from benchmarks.measure import Rows, Stages, interleaved, run, timer
from enkfrun.numerics.ensemble import as_states, scale_anomalies
from enkfrun.numerics.ensemble_space import _gain_by_members, _solve_shifted
from enkfrun.numerics.matrix import multiply
from enkfrun.numerics.ring_advection import NO_HISTORY, integrate_ring
from enkfrun.numerics.scores import score, score_innovations

_LINE = "filter=denkf members=40 inflation.r=1.01 localization=none inflation.stage=posterior"


def rows() -> Rows:
    prior = Stages(f"{_LINE} initial.spread=0.2").prior
    states, out, zeros = as_states(prior), as_states(prior), as_states(np.zeros((40, 40)))
    ones, table, edges = np.ones(40), np.empty((1, 4)), np.array([[0, 40]])
    nothing, gram = np.empty((0, 0)), as_states(np.cov(prior))
    run(f"{_LINE} cycles=30000")
    calls = (
        lambda: scale_anomalies(nothing, 1.0),
        lambda: integrate_ring(states, 1, 0.05, 8.0, None, NO_HISTORY),
        lambda: _gain_by_members(out, prior, ones, zeros),
        lambda: multiply(prior, prior, out),
        lambda: _solve_shifted(gram, prior),
        lambda: score(prior, ones, edges, ones, table, 0, 0),
        lambda: score_innovations(prior, ones, ones, table[0]),
    )
    whole, call, *kernels = interleaved(
        lambda: run(f"{_LINE} cycles=30000")["cycle"], *map(timer, calls), rounds=7
    )
    step, analysis, product, solve, errors, innovations = np.array(kernels) - call
    parts = {
        "the Cholesky factor and its two triangular solves": solve,
        "three products of 40 × 40 matrices": 3 * product,
        "anomalies, scaling and copies for those": analysis - solve - 3 * product,
        "the forecast": step,
        "the scores": 2 * errors + innovations,
    }
    parts["the rest: inflation, the truth, its observations, files"] = whole - sum(parts.values())
    for name, seconds in parts.items():
        yield {"part of a cycle": name, "share": f"{seconds / whole:.0%}"}
