"""Incremental strong-constraint 4D-Var (Courtier, Thépaut and Hollingsworth 1994)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from enkfrun.filters._adjoint import LinearWindow, has_own_tangent
from enkfrun.filters._nmc import WithStaticCovariance
from enkfrun.interfaces.annotations import Array, Count, States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.filter import EstimateFilter, FilterSetup
from enkfrun.interfaces.window import WindowPlan
from enkfrun.numerics.ensemble import as_states, clip
from enkfrun.numerics.tangent import LinearMap


@dataclass(kw_only=True)
class StrongConstraint(WithStaticCovariance, EstimateFilter):
    """Minimizes |x − x_b|²_B⁻¹/2 + Σ_t |y_t − H(M_t(x))|²_R⁻¹/2 over x at the window's start.

    Windows follow one another, and each starts from the end of the last one's fit.
    """

    window: Count
    passes: Count

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(times=self.window, reruns=1)

    @property
    def numerics_revision(self) -> int:
        return 2

    def check(self, setup: FilterSetup) -> None:
        super().check(setup)
        if setup.dynamics.size > LARGEST_DENSE_STATE and not has_own_tangent(setup):
            raise InputError(
                f"{setup.option} needs an adjoint, which l96 and qg have when unbounded. Finite "
                f"differences take at most {LARGEST_DENSE_STATE:,} variables. Use filter=envar."
            )

    def bytes_needed(self, setup: FilterSetup) -> float:
        size, times = setup.dynamics.size, min(self.window, setup.observations.observed_cycles)
        stored = 12 * setup.observations.usual_steps if has_own_tangent(setup) else size
        return super().bytes_needed(setup) + 8 * times * size * (stored + 3 * setup.members)

    def fit(self, background: Array, covariance: LinearMap, deviations: Array) -> States:
        """The best run: its states at the window's start and at each later time.

        Each pass linearizes about the last run, and solves (I + GBGᵀ)w = d + Gδx for δx = BGᵀw.
        """
        setup = self.setup
        moments = setup.window.moments()
        run, weights = self._run(background), None
        for _ in range(self.passes):
            linear = LinearWindow(setup, run, moments, deviations)
            count = len(linear.misfit)
            system = LinearOperator(
                (count, count), partial(_system, linear, covariance), dtype=float
            )
            right = linear.misfit + linear.forward(run[0] - background)
            weights = self.solve(cg, system, right, weights)
            run = self._run(background + covariance(linear.backward(weights)))
        return run

    def _run(self, start: Array) -> States:
        window, state = self.setup.window, as_states(start[None])
        self.setup.dynamics.project(state)
        clip(state, self.setup.dynamics.bounds)
        first = state.copy()
        return np.vstack([first, *(state.copy() for _ in window.rerun(state))])


def _system(linear: LinearWindow, covariance: LinearMap, weights: Array) -> Array:
    return weights + linear.forward(covariance(linear.backward(weights)))
