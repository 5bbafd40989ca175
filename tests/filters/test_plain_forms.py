"""Each filter's kernels give what the plain equations at the top of its file give."""

from copy import deepcopy

import numpy as np
import pytest
from helpers import analysed, normal, observed, on_a_ring
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import covariance, kalman_by_least_squares, problems, ring_taper

from enkfrun.filters import denkf, enkf, enkf_serial, ensrf, etkf, rhf
from enkfrun.localization.gaspari_cohn import GaspariCohn

reaches = st.none() | st.floats(0.05, 0.5)
few = settings(max_examples=30)


def compared(filter_, problem, reach):
    """The filter's analysis, the draws that it began with, and the tapers as matrices."""
    prior, observations = problem
    size, at = prior.shape[1], observations.sites.anchors
    on_a_ring(filter_, prior.shape, reach and GaspariCohn(length=reach * size))
    draws = deepcopy(filter_.rng).standard_normal((len(prior), len(at)))
    perturbed = observations.values + (draws - draws.mean(axis=0)) * np.sqrt(observations.variances)
    ensemble = prior.copy()
    filter_.analyse(ensemble, observations.sites.observe(prior), observations)
    to_state = ring_taper(size, reach * size)[at] if reach else np.ones((len(at), size))
    return ensemble, perturbed, [to_state, to_state[:, at]]


@pytest.mark.parametrize("module", [ensrf, enkf_serial])
@few
@given(problems(), reaches)
def test_the_serial_filters(module, problem, reach):
    filter_ = ensrf.EnSRF() if module is ensrf else enkf_serial.SerialEnKF()
    found, perturbed, (to_state, among) = compared(filter_, problem, reach)
    ensemble, observations = problem
    predicted = observations.sites.observe(ensemble)
    values = observations.values if module is ensrf else perturbed.T
    for j, variance in enumerate(observations.variances):
        ensemble = module.update(ensemble, predicted[:, j], values[j], variance, to_state[j])
        predicted = module.update(predicted, predicted[:, j], values[j], variance, among[j])
    assert_allclose(found, ensemble, atol=1e-9)


@pytest.mark.parametrize("module", [denkf, enkf])
@few
@given(problems(), reaches)
def test_the_filters_with_one_gain(module, problem, reach):
    filter_ = denkf.DEnKF() if module is denkf else enkf.EnKF()
    found, perturbed, tapers = compared(filter_, problem, reach)
    prior, observations = problem
    predicted, values = observations.sites.observe(prior), observations.values
    errors = np.diag(observations.variances)
    plain = module.update(
        prior, predicted, values if module is denkf else perturbed, errors, tapers
    )
    assert_allclose(found, plain, atol=1e-9)


def plain_etkf(prior, observations, **options):
    predicted = observations.sites.observe(prior)
    return etkf.update(prior, predicted, observations.values, observations.variances, **options)


@few
@given(problems(exponents=(-4, 1)))
def test_the_symmetric_etkf(problem):
    assert_allclose(analysed(etkf.ETKF(), *problem), plain_etkf(*problem), atol=1e-7)


@pytest.mark.parametrize("variance", [1.0, 1e-5])
def test_the_one_sided_etkf_up_to_the_signs_of_its_eigenvectors(variance):
    problem = normal(7, 12), observed(np.arange(9), normal(9), variance)
    mean = plain_etkf(*problem).mean(axis=0)
    found = analysed(etkf.ETKF("one_sided"), *problem) - mean
    plain = plain_etkf(*problem, one_sided=True) - mean
    assert_allclose(found * np.sign(found[:, :1] * plain[:, :1]), plain, atol=1e-8)


def test_the_one_sided_etkf_stays_exact_for_observations_with_almost_no_error():
    problem = normal(9, 6), observed([0, 3], normal(2), 1e-18)
    mean, p = kalman_by_least_squares(*problem)
    about = analysed(etkf.ETKF("one_sided"), *problem) - mean
    assert_allclose(about.T @ about / 8, p, atol=1e-6)


@few
@given(st.integers(2, 30), st.floats(-4, 4), st.floats(0.3, 5))
def test_the_rank_histogram_filter(members, value, variance):
    prior = normal(members, 3)
    first = prior[:, 0]
    increments = rhf.posterior(first, np.exp(-((first - value) ** 2) / variance / 2)) - first
    plain = prior + np.outer(increments, covariance(prior)[0] / first.var(ddof=1))
    found = analysed(rhf.RankHistogramFilter(), prior, observed([0], [value], variance))
    assert_allclose(found, plain, atol=1e-7)
