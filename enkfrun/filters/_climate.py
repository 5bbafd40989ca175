"""What the baselines share: one state, and the mean and covariance of the model's climate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from enkfrun.interfaces.annotations import Array, Bound, States
from enkfrun.interfaces.dynamics import Advance
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.estimate import Estimate, OneState
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.numerics.ensemble import as_states, covariance_of


@dataclass(kw_only=True)
class ClimateFilter(Filter):
    """The climate is that of free runs, and owes nothing to the truth."""

    samples: Annotated[int, Bound(at_least=2)]

    estimate_kind = OneState
    runs_model = True
    updates_past = "never"
    localized_alternative = "envar"

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 32 * self.samples * setup.dynamics.size

    def start(self) -> None:
        self._climate = as_states(self.setup.dynamics.free_states(self.samples, self.rng))
        if not np.isfinite(self._climate).all():
            raise RunError("The free runs for the climate blew up. Try a smaller model.dt.")
        self.mean = self._climate.mean(axis=0)
        self._network: object = None

    @cached_property
    def covariance(self) -> Array:
        return covariance_of(self._climate)

    @property
    def share_of_climate(self) -> float:
        """The factor on its covariance that gives B."""
        return 1.0

    def expected_values(self, estimate: Estimate, seen: Observations) -> tuple[Array, Array]:
        observe = seen.sites.observe
        variance = observe(self._climate).var(axis=0, ddof=1)
        return observe(estimate.states)[0], self.share_of_climate * variance

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        """x ← x + K(y − H(x)), with K = BHᵀ(HBHᵀ + R)⁻¹. K is kept while H and R stay the same."""
        state, sites = ensemble[0], observations.sites
        network = sites, observations.correlation, observations.variances.tobytes()
        if network != self._network or not sites.is_linear:
            operator = sites.jacobian(state)
            across = self.share_of_climate * (operator @ self.covariance)
            total = across @ operator.T + observations.covariance()
            self._network, self._gain = network, np.linalg.solve(total, across).T
        state += self._gain @ (observations.values - predicted[0])


@dataclass(kw_only=True)
class WithoutForecast(ClimateFilter):
    """Its background at every time is the climate's mean."""

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return ("initial.spread", "digital_filter.steps")

    def check(self, setup: FilterSetup) -> None:
        if setup.starts_from_file:
            raise InputError(
                f"{setup.option} starts every time from the model's climate, so initial.path would "
                "do nothing. Remove it, or use filter=var3d_climate."
            )

    def initial_states(self, prior: States) -> States:
        return self.mean[None]

    def advance_estimate(
        self, estimate: Estimate, moment: Moment, advance: Advance, past: Sequence[Estimate]
    ) -> None:
        estimate.states[0] = self.mean
