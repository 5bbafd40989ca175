"""4D-Var whose background covariance is partly an ensemble's (Whitaker, Developments, Table 1)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._covariance import root_of
from enkfrun.filters._model_space import ModelSpaceFilter, anomaly_gain, observed_times
from enkfrun.filters._strong_constraint import StrongConstraint
from enkfrun.interfaces.annotations import Fraction, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.window import Window


@dataclass(kw_only=True)
class HybridVar4D(ModelSpaceFilter, StrongConstraint):
    """B = weight × static + (1 − weight) × taper ∘ P, at the window's start.

    The tangent linear model carries B across the window, taper and all, where `envar`'s taper stays
    in place. The anomalies are updated as in `envar`, and centred on the fitted run.
    """

    weight: Fraction

    @property
    def share_of_static(self) -> float:
        return self.weight

    def bytes_needed(self, setup: FilterSetup) -> float:
        times = min(self.window, setup.observations.observed_cycles)
        return times * ModelSpaceFilter.bytes_needed(self, setup) + StrongConstraint.bytes_needed(
            self, setup
        )

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        times = [*(frame.states for frame in window.frames), estimate.states]
        seen = self.see(observed_times(window, estimate.states), estimate.states)
        shrinking = self.gains(seen.covariance)(anomaly_gain, seen.anomalies)

        parts = [(1 - self.weight, self.taper.product(root_of(times[0])))]
        if self.weight:
            parts.append((self.weight, self.static_taper.product(self.static_root)))
        run = self.fit(
            times[0].mean(axis=0),
            lambda gradient: np.sum([share * part(gradient) for share, part in parts], axis=0),
            times[0].std(axis=0),
        )
        for states, fitted in zip(times, run, strict=True):
            states -= seen.covariance.increments(shrinking, root_of(states))
            states += fitted - states.mean(axis=0)
