"""The local nonlinear ensemble transform filter (Tödter and Ahrens 2015)."""

import math
from dataclasses import dataclass

from enkfrun.filters._domains import rotate
from enkfrun.filters._likelihood import misfits, normalized
from enkfrun.interfaces.annotations import Positive, States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of, as_states
from enkfrun.numerics.weighted import multinomial_root


@dataclass
class LNETF(Filter):
    """Equal members with the mean and the variance that a particle filter's weights would give.

    Choose it for errors that are far from Gaussian, on a state too large for particles. Each
    place has its own weights w, from residuals multiplied by √ρ/κ, and a value x there becomes
    x̄ + (wᵀ + √N (diag w − wwᵀ)^(1/2))x′. Without the rotation, members tend to gather in a clump.
    """

    widening: Positive
    rotate: bool

    localizes = True

    @property
    def shuffles_members(self) -> bool:
        return self.rotate

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        misfit = misfits(predicted, observations, self.widening)
        domains = self.setup.localization.local_domains(observations.sites, ensemble)
        # Laplace's misfit is in proportion to the residual, and Gauss's to its square.
        is_laplace, taper = observations.distribution == "laplace", domains.taper.sparse
        misfit = ((taper.sqrt() if is_laplace else taper) @ misfit.T).T
        weights = as_states(domains.for_columns(normalized(-misfit)))
        anomalies = anomalies_of(ensemble)
        ensemble += (weights * anomalies).sum(axis=0) - anomalies
        ensemble += math.sqrt(len(ensemble)) * multinomial_root(weights, anomalies)
        if self.rotate:
            rotate(ensemble, self.rng)
