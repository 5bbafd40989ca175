"""Perturbations of the observations, for the stochastic filters."""

from numpy.random import Generator

from enkfrun.annotations import Array, States
from enkfrun.filters.normals import standard_normal
from enkfrun.numerics.ensemble import tile_mean
from enkfrun.numerics.jit import leaf
from enkfrun.numerics.lanes import WIDTH, load_part, root, store_part
from enkfrun.observations.source import Observations


def perturbations(observations: Observations, members: int, rng: Generator) -> States:
    """Draws from N(0, R), centred so that they leave the mean's update alone."""
    noise = standard_normal(rng, members, len(observations.values))
    if observations.correlation is not None:
        noise = noise @ observations.correlation.root
    _centre_and_scale(noise, observations.variances)
    return noise


@leaf
def _centre_and_scale(noise: States, variances: Array) -> None:
    for start in range(0, len(variances), WIDTH):
        left = len(variances) - start
        mean, deviation = tile_mean(noise, start), root(load_part(variances, start, left))
        for member in range(len(noise)):
            centred = load_part(noise, (member, start), left) - mean
            store_part(noise, (member, start), centred * deviation, left)
