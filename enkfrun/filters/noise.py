"""Perturbations of the observations, for the stochastic filters."""

import numpy as np
from numpy.random import Generator

from enkfrun.annotations import States
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.observations.source import Observations


def perturbations(observations: Observations, members: int, rng: Generator) -> States:
    """Draws from N(0, R), centred so that they leave the mean's update alone."""
    noise = anomalies_of(rng.standard_normal((members, len(observations.values))))
    if observations.correlation is not None:
        noise = noise @ observations.correlation.root
    noise *= np.sqrt(observations.variances)
    return noise
