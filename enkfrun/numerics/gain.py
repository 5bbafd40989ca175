"""The linear algebra of the Kalman gain in observation space."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numpy.random import Generator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import anomalies_of, tile_mean
from enkfrun.numerics.jit import glue, kernel, leaf
from enkfrun.numerics.lanes import WIDTH, load_part, root, store_part
from enkfrun.numerics.matrix import (
    back_substitute,
    empty,
    factor,
    multiply,
    side_by_side,
    transposed,
)
from enkfrun.numerics.regression import TaperArrays, regress_tiles_together


@kernel
def departures(predicted: States, values: Array, share: float) -> States:
    """Each member's y − mean(Hx) − share × (Hx)′: what the gain multiplies."""
    members, count = predicted.shape
    out = empty(members, count)
    for start in range(0, count, WIDTH):
        mean, left = tile_mean(predicted, start), count - start
        innovation = load_part(values, start, left) - mean
        for member in range(members):
            anomaly = load_part(predicted, (member, start), left) - mean
            store_part(out, (member, start), innovation - share * anomaly, left)
    return out


@kernel
def tapered_covariance(predicted: States, taper: Array) -> tuple[Array, Array]:
    """ρ ∘ HPHᵀ, and the directions (Hx)′ᵀ/(N − 1) that give PHᵀ when regressed."""
    members, count = predicted.shape
    anomalies = anomalies_of(predicted)
    directions = transposed(anomalies)
    directions *= 1 / (members - 1)
    covariance = empty(count, count)
    multiply(directions, anomalies, covariance)
    for i in range(count):
        for j in range(count):
            covariance[i, j] *= taper[i, j]
    return covariance, directions


@kernel
def solve_small(covariance: Array, variances: Array, right: States) -> Array:
    """(covariance + diag(variances))⁻¹ rightᵀ. Empty if the matrix is not positive definite."""
    system = side_by_side(covariance, transposed(right))
    for i in range(len(system)):
        system[i, i] += variances[i]
    return back_substitute(system) if factor(system) else empty(0, 0)


@leaf
def add_centred(rows: States, noise: States, variances: Array) -> None:
    """rows += (noise − its mean) × √variances."""
    for start in range(0, len(variances), WIDTH):
        left = len(variances) - start
        mean, deviation = tile_mean(noise, start), root(load_part(variances, start, left))
        for member in range(len(noise)):
            at = member, start
            draw = (load_part(noise, at, left) - mean) * deviation
            store_part(rows, at, load_part(rows, at, left) + draw, left)


@kernel
def normal_draws(rng: Generator, like: States) -> States:
    """The very numbers of rng.standard_normal(like.shape)."""
    draws = empty(*like.shape)
    for member in range(len(draws)):
        for j in range(draws.shape[1]):
            draws[member, j] = rng.standard_normal()
    return draws


@glue
def add_tapered_gain(
    ensemble: States,
    predicted: States,
    variances: Array,
    right: States,
    to_state: TaperArrays,
    among: Array,
) -> bool:
    """Add K right[k] to each member k. Return False if the tapered HPHᵀ + R is not positive."""
    covariance, directions = tapered_covariance(predicted, among)
    increments = solve_small(covariance, variances, right)
    if len(increments):
        regress_tiles_together(ensemble, ensemble, directions, increments, 0, *to_state)
    return len(increments) > 0


@cache
def with_departures(apply: Any) -> Callable[..., bool]:
    """Make a whole analysis from a kernel that takes `departures`, perturbed if there is an rng."""

    @glue
    def analysis(
        ensemble: States,
        predicted: States,
        values: Array,
        variances: Array,
        share: float,
        rng: Generator | None,
        more: Any,
    ) -> bool:
        right = departures(predicted, values, share)
        if rng is not None:
            add_centred(right, normal_draws(rng, right), variances)
        return bool(apply(ensemble, predicted, variances, right, *more))

    return analysis
