"""The ETKF whose noise is not cycled: ETKFn, design 2 of Peña, Toth and Wei (2010)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from enkfrun.filters._variational import Variational, transform_about
from enkfrun.interfaces.annotations import NonNegative, States
from enkfrun.interfaces.dynamics import Advance
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.numerics.ensemble import anomalies_of, as_states, covariance_of


@dataclass(kw_only=True)
class UncycledETKF(Variational, Filter):
    """A noisy copy of each analysis is forecast too. It gives the mean's covariance, then goes."""

    noise: NonNegative
    noise_is: Literal["deviation", "variance"] = "deviation"

    runs_model = True

    @property
    def misses_prior_inflation(self) -> bool:
        return True

    def start(self) -> None:
        self.noisy: States | None = None

    def advance_estimate(
        self, estimate: Estimate, moment: Moment, advance: Advance, past: Sequence[Estimate]
    ) -> None:
        ensemble = estimate.states
        if self.noisy is None:
            deviation = self.noise**0.5 if self.noise_is == "variance" else self.noise
            noise = anomalies_of(self.rng.standard_normal(ensemble.shape))
            self.noisy = as_states(ensemble + deviation * noise)
        advance(self.noisy, moment.steps, moment.previous_time)
        advance(ensemble, moment.steps, moment.previous_time)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        covariance = covariance_of(ensemble if self.noisy is None else self.noisy)
        mean = self.mean_update(ensemble.mean(axis=0), covariance, observations)
        transform_about(mean, ensemble, predicted, observations, "symmetric")
        self.noisy = None
