"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from enkfrun.filters._domains import SquareRootTransforms, analyse_locally
from enkfrun.interfaces.annotations import Count, States
from enkfrun.interfaces.errors import RunError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import EstimateFilter, FilterSetup
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.window import Window, WindowPlan
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.ensemble_space import transform

_WIDEST_RATIO = 1000.0
"""Of the first α to the last."""


@dataclass(kw_only=True)
class ESMDA(EstimateFilter):
    """Fits the initial state and the parameters to all the observations of a window at once.

    Choose it to calibrate a deterministic model on a record over which it is not chaotic. Each of
    M passes runs the model across the window and makes an ETKF analysis with R multiplied by α,
    where Σ 1/α = 1. The α fall geometrically, so that the first, least linear passes are cautious.
    With a taper, each place has its own analysis, as in the LETKF.
    """

    passes: Count
    window: Count | None = None

    localizes = True

    @property
    def window_plan(self) -> WindowPlan:
        return WindowPlan(self.window or math.inf, reruns=1, keeps_track=False)

    @property
    def numerics_revision(self) -> int:
        return 2

    def bytes_needed(self, setup: FilterSetup) -> float:
        schedule, localization = setup.observations, setup.localization
        times = min(self.window or math.inf, schedule.observed_cycles)
        each = 8 * setup.members * (setup.dynamics.width + 6 * schedule.most_at_once)
        return times * (each + localization.bytes_needed(localization.setup))

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        start, *later = window.frames
        geometry, localization = self.setup.layout.geometry, self.setup.localization
        places = [replace(each.sites, operator=None, power=1) for each in window.waiting]
        sites = Sites.joined(places, geometry)
        values = np.concatenate([each.whiten(each.values) for each in window.waiting])
        shares = np.geomspace(1, min(_WIDEST_RATIO, 2.0 ** (self.passes - 1)), self.passes)
        for alpha in shares.sum() / shares:
            given = self._seen_across(window), values, np.full(len(values), alpha)
            if localization.is_active:
                domains = localization.local_domains(sites, start.states)
                analyse_locally(start.states, domains, SquareRootTransforms(*given))
            else:
                transform(start.states, *given)
            self.setup.dynamics.project(start.states)
        estimate.states[:] = start.states
        for frame, _ in zip([*later, None], window.rerun(estimate.states), strict=True):
            if frame:
                frame.states[:] = estimate.states

    def _seen_across(self, window: Window) -> States:
        """Return H of each member at every time of the window, multiplied by R^(−1/2)."""
        states, seen = as_states(window.frames[0].states), []
        for moment in window.rerun(states):
            if observations := moment.observations:
                seen.append(observations.whiten(observations.sites.observe(states)))
        if not np.isfinite(states).all():
            raise RunError(
                "A member of filter=esmda blew up within its window. "
                "Use narrower priors, bounds, more filter.passes or a shorter filter.window."
            )
        return as_states(np.hstack(seen))
