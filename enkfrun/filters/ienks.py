"""The iterative ensemble Kalman smoother (Bocquet and Sakov 2014; localized, Bocquet 2016)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import chain, takewhile
from typing import Literal

import numpy as np

from enkfrun.filters._domains import domain_memory, normal_equations, rotate
from enkfrun.filters.enkf_n import Undamped, hyperprior
from enkfrun.interfaces.annotations import Array, Count, NonNegative, Positive, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import EstimateFilter, FilterSetup
from enkfrun.interfaces.localization import LocalDomains
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.window import Frame, Window, WindowPlan
from enkfrun.numerics.ensemble import anomalies_of, as_states
from enkfrun.numerics.shifted_systems import inverse_roots
from enkfrun.numerics.stacks import combined, times

_MOST_SHRINKING = 30


@dataclass(kw_only=True)
class IEnKS(EstimateFilter):
    """Fits the ensemble of `window` cycles ago to the observations since, by Gauss–Newton.

    Choose it for a deterministic model that is far from linear between observations. It needs no
    adjoint, but runs the ensemble across the window at each pass. A window of one is the iterative
    EnKF (Sakov, Oliver and Bertino 2012).

    Single assimilation uses each observation once, when it is new. Multiple assimilation uses it in
    each of L windows with R multiplied by L, which keeps a long window's cost nearly quadratic. A
    second analysis, which is scored but not cycled, then gives each the weight that it still lacks.
    """

    window: Count
    passes: Count
    tolerance: NonNegative
    assimilation: Literal["single", "multiple"] = "single"
    trust: Positive | None = None
    velocity: float = 0.0
    rotate: bool = False

    localizes = True
    series_columns = ("passes",)

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return ("assimilation",) if self.window == 1 else ()

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(reruns=self.window)

    @property
    def shuffles_members(self) -> bool:
        return self.rotate

    def check(self, setup: FilterSetup) -> None:
        geometry = setup.layout.geometry
        is_flat = geometry is not None and not geometry.radius
        if self.velocity and not (is_flat and setup.localization.is_by_distance):
            raise InputError(
                f"{setup.option} with filter.velocity needs a taper by distance, on a flat model. "
                "Use localization=gaspari_cohn, or remove filter.velocity."
            )

    def bytes_needed(self, setup: FilterSetup) -> float:
        terms = self.window if self.assimilation == "multiple" else 1
        return (2 + terms / 6) * domain_memory(
            setup
        ) + 8 * setup.members * setup.dynamics.width * self.window

    def start(self) -> None:
        self._passes = 0
        self._undamped, self._upstream = Undamped(self.setup), lru_cache(self.window)(self._moved)

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        ensemble, first = estimate.states, window.frames[0]
        next_start, prior = window.next_start(ensemble), Frame(first.moment, first.estimate.copy())
        cycles = [moment.cycle for moment in window.moments()]
        had, due = self._share(cycles, window.last_analysed), self._share(cycles, window.now.cycle)

        places = [*(frame.states for frame in window.frames), ensemble]
        self._run_through(places, self._fit(prior, [1 - share for share in had]), prior)
        if min(due) < 1 and window.now.cycle + 1 < self.setup.observations.observed_cycles:
            # Only the next window's start gets the cycled analysis.
            passed = sum(1 for _ in takewhile(lambda states: states is not next_start, places))
            cycled = self._fit(prior, [new - old for new, old in zip(due, had, strict=True)])
            self._run_through([None] * passed + [next_start], cycled, prior)

    def _share(self, cycles: list[int], analysed: int) -> list[float]:
        """Return the share of each cycle's observations that is assimilated by that analysis."""
        uses = self.window if self.assimilation == "multiple" else 1
        return [min(max((analysed + 1 - cycle) / uses, 0), 1) for cycle in cycles]

    def _run_through(self, places: Sequence[States | None], states: States, start: Frame) -> None:
        """Run the states from the window's start, and leave a copy in each time's place."""
        moments = chain([start.moment], self.setup.window.rerun(states))
        for place, _ in zip(places, moments, strict=False):
            if place is not None:
                place[:] = states

    def _reach(self, sites: Sites, time: float, prior: Frame) -> LocalDomains:
        """Centre each taper on the observation's upstream position."""
        if self.velocity:
            sites = self._upstream(sites, round(self.velocity * (time - prior.moment.time), 9))
        return self.setup.localization.local_domains(sites, prior.states)

    def _moved(self, sites: Sites, distance: float) -> Sites:
        geometry = self.setup.layout.geometry
        assert geometry is not None
        places = sites.positions(geometry.coordinates).copy()
        places[:, 0] -= distance
        return replace(sites, coordinates=replace(geometry, coordinates=places).coordinates)

    def _fit(self, prior: Frame, shares: list[float]) -> States:
        """Return the posterior at the window's start. Each time's R is divided by its share β."""
        window, members = self.setup.window, len(prior.states)
        used = {
            moment: (share, observations, self._reach(observations.sites, moment.time, prior))
            for moment, share in zip(window.moments(), shares, strict=True)
            if share and (observations := moment.observations)
        }
        anomalies, states = anomalies_of(prior.states), as_states(prior.states)
        mean, freedom = states[0] - anomalies[0], members - 1.0
        # The times differ in their weights, and not in how they divide the columns.
        domains = next(iter(used.values()))[2]
        w, zeta, undo = np.zeros((domains.count, members)), np.full(domains.count, freedom), None
        for passes_left in reversed(range(self.passes)):
            self._passes += 1
            terms = []
            for moment in window.rerun(states):
                if moment in used:
                    share, observations, reach = used[moment]
                    g, b = normal_equations(observations.sites.observe(states), observations, reach)
                    terms.append((g, b) if share == 1 else (share * g, share * b))
            gram, right = (reduce(np.add, each) for each in zip(*terms, strict=True))
            if undo is not None:
                gram, right = undo @ gram @ undo, times(undo, right)  # Y ← T⁻¹Y

            if self.trust:
                epsilon, c = hyperprior(gram, self.trust)
                zeta = freedom * c / (epsilon + (w * w).sum(axis=1))
            root = inverse_roots(gram, zeta)  # C^(−1/2), with C = G + ζI
            step = times(root, times(root, right - zeta[:, None] * w))
            w = w + step
            is_last = not (passes_left and np.vdot(step, step) > self.tolerance * step.size)
            if not is_last:
                root, undo = _trial_transform(gram, zeta, root)
            states[:] = combined(mean, w, math.sqrt(freedom), root, anomalies, domains.of_column)
            self.setup.dynamics.project(states)
            self.setup.dynamics.bound(states)
            if is_last:
                break

        if self.trust and (size := self.setup.dynamics.size) < states.shape[1]:
            kept = self._undamped.kept(anomalies, domains.for_columns(np.sqrt(freedom / zeta)))
            states[:, size:] += (kept - 1) * anomalies_of(states)[:, size:]
        if self.rotate:
            rotate(states, self.rng)
        self.setup.dynamics.bound(states)
        return states

    def series_values(self, estimate: Estimate) -> tuple[float, ...]:
        passes, self._passes = self._passes, 0
        return (passes,)


def _trial_transform(gram: Array, zeta: Array, root: Array) -> tuple[Array, Array]:
    """C^(−1/2) for a further pass, and its T⁻¹.

    T⁻¹ magnifies whatever of the model is not linear, so a pass's members shrink only so far.
    """
    freedom = gram.shape[1] - 1
    if np.vdot(gram, gram) > (_MOST_SHRINKING**2 * freedom) ** 2:
        excess = np.linalg.norm(gram, axis=(1, 2), keepdims=True) / (_MOST_SHRINKING**2 * freedom)
        gram = gram / np.maximum(excess, 1)
        root = inverse_roots(gram, zeta)
    return root, (gram @ root + zeta[:, None, None] * root) / math.sqrt(freedom)
