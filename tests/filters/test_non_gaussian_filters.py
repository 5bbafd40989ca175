"""particle, rhf and lnetf, against Kalman's filter and Bayes' rule."""

import numpy as np
import pandas as pd
import pytest
from helpers import analysed, forecast, normal, observed, row, run, updated
from hypothesis import given
from hypothesis import strategies as st
from linear_models import exact_moments, linear_case, moments
from numpy.testing import assert_allclose
from oracles import anomalies, covariance, problems, ring_taper
from scipy.stats import laplace, norm

from enkfrun.filters._domains import rotate
from enkfrun.filters.lnetf import LNETF
from enkfrun.filters.particle import Particle
from enkfrun.filters.rhf import RankHistogramFilter
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.numerics.ensemble import as_states

DENSITIES = {"gaussian": norm(), "laplace": laplace(scale=np.sqrt(0.5))}


@pytest.mark.parametrize("line", ["particle filter.regularization=0", "rhf", "lnetf"])
@pytest.mark.slow
def test_each_approaches_the_kalman_filter_as_members_grow(line):
    case = linear_case(seed=3, size=2)
    # The record's values are drawn with no regard to the model, so loose errors keep them likely.
    case = case._replace(variances=4 * case.variances)
    exact = np.array(exact_moments(case.exact(), "analysis"))

    def error(members):
        result = case.run(*f"filter={line}".split(), members=members)
        return np.sqrt(np.mean(((moments(result, "analysis") - exact) / exact[1]) ** 2))

    assert error(10_000) < min(0.03, error(100) / 4)


@pytest.mark.parametrize("distribution", DENSITIES)
def test_particles_follow_bayes_rule_on_a_posterior_with_two_modes(distribution):
    """A random walk is seen through its square, which cannot tell its sign."""
    values, grid = [2.0, 3.0, 2.5, 4.0], np.linspace(-6, 6, 1201)
    result = run(
        f"filter=particle members=50000 filter.regularization=0 filter.threshold=0.4 start=0 observations.distribution={distribution}",
        model={"step": lambda x, dt: x, "dt": 1, "initial": [0.4], "spread": 1, "noise": 0.3},
        observations=pd.DataFrame(
            {"time": [1, 2, 3, 4], "variable": 0, "value": values, "std": 0.7}
        ),
        **{"observations.operator": lambda states: states**2},
    )
    density, walk = norm.pdf(grid, 0.4), norm.pdf(grid[:, None], grid, 0.3)
    table = result.estimates.query("stage == 'analysis'")
    for value, ours in zip(values, table.itertuples(), strict=True):
        density = walk @ density * DENSITIES[distribution].pdf((grid**2 - value) / 0.7)
        density /= density.sum()
        assert 0.2 < density[grid < 0].sum() < 0.4
        mean, band = density @ grid, np.interp([0.05, 0.95], density.cumsum(), grid + 0.005)
        exact = mean, np.sqrt(density @ (grid - mean) ** 2), *band
        assert (ours.mean, ours.spread, ours.q05, ours.q95) == pytest.approx(exact, abs=0.04)


@given(problems())
def test_systematic_resampling_copies_each_particle_by_its_weight_to_within_one(problem):
    prior, filter_ = as_states(problem.prior), Particle(1.0, 0.0)
    prior[:, -1] += 1e-6 * np.arange(len(prior))
    weights = (estimate := updated(filter_, prior, problem.observations)).weights
    assert filter_.series_values(estimate) == pytest.approx([1 / np.sum(weights**2)])
    copies = forecast(filter_, estimate)
    counts = (copies[:, -1] == prior[:, -1, None]).sum(axis=1)
    assert np.abs(counts - len(prior) * weights).max() < 1


def test_regularization_adds_the_weighted_covariance_to_the_copies_alone():
    prior, after = as_states(normal(20_000, 2) @ [[1, 0.5], [0, 1]]), []
    for regularization in (0.0, 2.0):
        estimate = updated(filter_ := Particle(1.0, regularization), prior, observed([0], [1], 0.2))
        weights = estimate.weights
        after.append(forecast(filter_, estimate))
    _, inverse, counts = np.unique(after[0][:, 0], return_inverse=True, return_counts=True)
    noise, is_copy = after[1] - after[0], counts[inverse] > 1
    assert not noise[~is_copy].any()
    expected = (2 * 20_000 ** (-1 / 6)) ** 2 * np.cov(prior.T, aweights=weights)
    assert_allclose(covariance(noise[is_copy]), expected, rtol=0.04, atol=0.001)


def test_particles_are_scored_by_their_weights_and_warn_of_collapse():
    result = run("model=l63 filter=particle members=300 cycles=60 spinup=0")
    assert result.series["effective_size"].between(1, 300).all()
    assert result.summary["rmse"][0] < 0.8 * result.summary["forecast_rmse"][0]
    assert (
        "one particle"
        in row("filter=particle members=20 model.noise=3 cycles=30 spinup=0 divergence.mean=null")[
            "message"
        ]
    )


def rank_histogram(priors, likelihood):
    """The posterior's quantiles, from its distribution function on a fine grid."""
    n, z, sigma = len(priors), np.sort(priors), priors.std(ddof=1)
    like, levels = likelihood(z), np.arange(1, n + 1) / (n + 1)
    tail = np.geomspace(1e-4, 1, 20_000)
    outward = sigma * (norm.ppf(tail / (n + 1)) - norm.ppf(1 / (n + 1)))
    inner = like[0] + np.cumsum((like[1:] + like[:-1]) / 2)
    whole = inner[-1] + like[-1]
    grid = np.concatenate([z[0] + outward, z[1:], z[-1] - outward[::-1]])
    below = np.concatenate([like[0] * tail, inner, whole - like[-1] * tail[::-1]])
    return np.interp(levels, below / whole, grid)[priors.argsort().argsort()]


def test_rhf_gives_the_worked_example():
    posterior = analysed(RankHistogramFilter(), np.array([[1.0], [-1], [0]]), observed([0], [1], 1))
    assert_allclose(posterior[:, 0], [1.3865, 0.0885, 0.8073], atol=1e-4)


@pytest.mark.parametrize(("distribution", "length"), [("gaussian", 7), ("laplace", None)])
def test_rhf_regresses_each_observations_quantile_increments(distribution, length):
    prior, at, values = np.exp(0.5 * normal(15, 20)), np.arange(1, 20, 2), 1 + normal(10, seed=1)
    observations, expected = observed(at, values, 2.0), prior.copy()
    observations.distribution = distribution
    for variable, value in zip(at, values, strict=True):
        z, density = expected[:, variable], DENSITIES[distribution]
        step = rank_histogram(z, lambda x, y=value, d=density: d.pdf((x - y) / 2**0.5)) - z
        taper = ring_taper(20, length)[variable] if length else 1
        expected += np.outer(step, taper * covariance(expected)[variable] / z.var(ddof=1))
    ours = analysed(
        RankHistogramFilter(), prior, observations, length and GaspariCohn(length=length)
    )
    assert_allclose(ours, expected, atol=1e-5)


def test_rhf_leaves_members_that_agree():
    assert (analysed(RankHistogramFilter(), np.ones((5, 2)), observed([0], [9], 1)) == 1).all()


@given(st.sampled_from(list(DENSITIES)), st.integers(2, 30), st.floats(0.3, 3))
def test_lnetf_is_the_transform_by_the_root_of_each_variables_weights(distribution, n, widening):
    prior, at, values = normal(n, 13), np.arange(0, 13, 2), normal(7, seed=1)
    observations = observed(at, values, 0.5)
    observations.distribution = distribution
    ours = analysed(LNETF(widening, rotate=False), prior, observations, GaspariCohn(length=5))
    for variable, taper in enumerate(ring_taper(13, 5)[:, at]):
        residuals = (prior[:, at] - values) * np.sqrt(taper / 0.5) / widening
        w = np.exp(DENSITIES[distribution].logpdf(residuals).sum(axis=1))
        w, x = w / w.sum(), prior[:, variable]
        squares, modes = np.linalg.eigh(np.diag(w) - np.outer(w, w))
        root = modes * np.sqrt(n * squares.clip(0)) @ modes.T
        assert_allclose(ours[:, variable], w @ x + root @ anomalies(x), atol=1e-6)


@pytest.mark.parametrize("members", [12, 300])
def test_the_rotation_keeps_two_moments_and_forgets_the_rest(members):
    prior, rng = as_states(np.exp(normal(members, 3))), np.random.default_rng(0)
    turned = [as_states(prior) for _ in range(200)]
    for each in turned:
        rotate(each, rng)
    assert_allclose(turned[0].mean(axis=0), prior.mean(axis=0))
    assert_allclose(covariance(turned[0]), covariance(prior))
    assert np.abs(anomalies(np.mean(turned, axis=0)) / prior.std(axis=0)).max() < 4.5 / 200**0.5


def test_laplace_errors_have_their_variance_and_heavy_tails():
    result = run(
        "experiment=l96_todter2015 filter=free cycles=500 spinup=0 observations.variance=4 save.observations=true save.states=mean"
    )
    truths = np.stack(result.table("states").query("stage == 'truth'")["state"])
    errors = result.table("observations")["value"].to_numpy() - truths[:, ::2].ravel()
    assert (errors.var(), np.abs(errors).mean()) == pytest.approx((4, np.sqrt(2)), rel=0.04)
