"""The finite-size EnKF (Bocquet 2011; Bocquet, Raanes and Hannart 2015)."""

import math
from dataclasses import dataclass

import numpy as np

from enkfrun.filters._domains import domain_memory, normal_equations, rotate
from enkfrun.interfaces.annotations import Array, Positive, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.shifted_systems import consistent_shifts, inverse_roots, inverse_traces
from enkfrun.numerics.stacks import combined, times


@dataclass
class FiniteSizeEnKF(Filter):
    """An ETKF that allows for its own sampling error. Choose it to be spared tuning an inflation.

    Each analysis inflates by the ρ that minimizes dᵀ(ρ²YᵀY + (N − 1)I)⁻¹d + ε/ρ² + c ln ρ². There
    ζ = (N − 1)/ρ² equals (N − 1)c/(ε + wᵀw), with w = (G + ζI)⁻¹b. With a taper, each place has
    its own ρ. It does not make up for a wrong model.
    """

    trust: Positive
    rotate: bool = False

    localizes = True
    against_runaway = "a larger filter.trust, or filter=ensrf with inflation=rtps"
    series_columns = ("implied_inflation",)

    @property
    def shuffles_members(self) -> bool:
        return self.rotate

    def bytes_needed(self, setup: FilterSetup) -> float:
        return domain_memory(setup)

    def start(self) -> None:
        self._undamped = Undamped(self.setup)
        self._implied = np.nan

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        freedom, size = len(ensemble) - 1.0, self.setup.dynamics.size
        domains = self.setup.localization.local_domains(observations.sites, ensemble)
        gram, right = normal_equations(predicted, observations, domains)
        epsilon, c = hyperprior(gram, self.trust)
        zeta = consistent_shifts(gram, right, freedom * c, epsilon, freedom)
        root, rho = inverse_roots(gram, zeta), domains.for_columns(np.sqrt(freedom / zeta))

        anomalies = anomalies_of(ensemble)
        mean, w = ensemble[0] - anomalies[0], times(root, times(root, right))
        if size < ensemble.shape[1]:
            anomalies[:, size:] *= self._undamped.kept(anomalies, rho)
        ensemble[:] = combined(mean, w, freedom**0.5, root, anomalies, domains.of_column)
        if self.rotate:
            rotate(ensemble, self.rng)
        self._implied = rho[:size].sum() / size
        self.own_inflation += math.log(self._implied)

    def series_values(self, estimate: Estimate) -> tuple[float, ...]:
        value, self._implied = self._implied, np.nan
        return (value,)


class Undamped:
    """No dynamics damp the columns after the model's. So a parameter gets the variables' mean
    inflation, but never more spread than its prior had, and a past state gets none.
    """

    def __init__(self, setup: FilterSetup) -> None:
        self._size, self._width = setup.dynamics.size, setup.dynamics.width
        self._ceilings: Array | None = None

    def kept(self, anomalies: States, rho: Array) -> Array:
        """For each of those columns, the factor that takes back the excess of its inflation ρ."""
        spreads = anomalies[:, self._size : self._width].std(axis=0)
        if self._ceilings is None:
            self._ceilings = spreads
        room = np.ones(anomalies.shape[1] - self._size)
        np.divide(self._ceilings, spreads, out=room[: len(spreads)], where=spreads > 0)
        allowed = np.maximum(np.minimum(rho[: self._size].mean(), room), 1)
        return allowed / rho[self._size :]


def hyperprior(gram: Array, trust: float) -> tuple[Array, Array]:
    """ε and c in each domain. The mode correction m makes ρ = 1 where observations say nothing."""
    n = gram.shape[1]
    q = (n - 1) / n * inverse_traces(gram, n - 1.0)
    m = (1 - 1 / n**2) ** (q / 2)
    return trust * (1 + 1 / n) / m, trust * n / (n - 1) * m
