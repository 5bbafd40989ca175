"""The exact filter, and every smoother, against statsmodels."""

import numpy as np
import pytest
from helpers import refusal, row, started
from linear_models import exact_moments, linear_case, moments
from numpy.testing import assert_allclose

import enkfrun
from enkfrun.interfaces.estimate import Estimate
from enkfrun.numerics.moments import with_moments

STAGES = ("analysis", "smoothed")


@pytest.mark.parametrize("size", [1, 2, 3, 5, 9])
def test_kalman_is_the_exact_filter_smoother_and_likelihood(size):
    case = linear_case(seed=size, size=size)
    result, exact = case.run("filter=kalman", "smoother.lag=all"), case.exact()
    for stage in STAGES:
        assert_allclose(moments(result, stage), exact_moments(exact, stage), atol=1e-8)
    assert result.summary["log_likelihood"][0] == pytest.approx(exact.llf, abs=1e-7)


def test_one_observation_at_a_time_makes_the_log_score_the_likelihood():
    case = linear_case(seed=0, size=1)
    assert case.run("filter=kalman").summary["log_score"][0] == pytest.approx(case.exact().llf)


def test_a_lag_uses_just_that_many_later_times():
    case = linear_case(seed=0)
    smoothed = np.array(moments(case.run("filter=kalman", "smoother.lag=2"), "smoothed"))
    for time in range(12):
        exact = np.array(exact_moments(case.exact(times=time + 3), "smoothed"))
        assert_allclose(smoothed[:, time], exact[:, time], atol=1e-8)


@pytest.mark.parametrize(
    ("units", "precision", "tolerance"),
    [([1e-9, 1e6, 1.0], float, 1e-7), ([1.0, 1.0, 1.0], np.float32, 1e-4)],
)
def test_kalman_is_right_in_any_units_and_precision(units, precision, tolerance):
    case, units = linear_case(seed=1), np.array(units)
    result = case.run("filter=kalman", "smoother.lag=all", units=units, precision=precision)
    for stage in STAGES:
        ours = moments(result, stage) / units
        assert_allclose(ours, exact_moments(case.exact(), stage), atol=tolerance)


@pytest.mark.parametrize("name", ["ensrf", "ensrf_batch", "etkf", "letkf", "getkf", "esmda"])
def test_a_square_root_smoother_is_exact_without_noise(name):
    case = linear_case(seed=2, noise=0)
    members = with_moments(case.mean, np.diag(case.spread))
    lag = "filter.passes=4" if name == "esmda" else "smoother.lag=all"
    result = case.run(f"filter={name}", lag, initial=members)
    assert_allclose(moments(result, "smoothed"), exact_moments(case.exact(), "smoothed"), atol=1e-8)


@pytest.mark.parametrize("name", ["etkf", "enkf"])
def test_a_large_noisy_ensemble_approaches_the_exact_smoother(name):
    case, members = linear_case(seed=3), 4000
    result = case.run(f"filter={name}", "smoother.lag=all", members=members)
    for stage in STAGES:
        mean, spread = moments(result, stage)
        exact_mean, exact_spread = exact_moments(case.exact(), stage)
        # Errors of the gain add to those of the sample, in proportion to the innovations.
        assert np.sqrt(np.mean(((mean - exact_mean) / exact_spread) ** 2)) < 8 / np.sqrt(members)
        assert_allclose(spread, exact_spread, rtol=4 / np.sqrt(members))


@pytest.mark.parametrize("name", ["ensrf", "enkf", "letkf", "denkf"])
def test_a_localized_smoother_beats_its_filter_and_leaves_it_alone(name):
    line = f"filter={name} members=20 inflation.r=1.05 localization.length=16 cycles=100 spinup=60"
    plain, smoothing = row(line), row(f"{line} smoother.lag=4")
    assert smoothing["rmse"] == pytest.approx(plain["rmse"], rel=1e-5)
    assert smoothing["smoothed_rmse"] < 0.9 * plain["rmse"]
    assert smoothing["smoothed_spread"] < smoothing["spread"]


def test_memory_follows_the_lag():
    window = (setup := started("smoother.lag=3")).filter.setup.window
    for cycle in range(10):
        window.enter(setup.timeline.moment(cycle))
        window.leave(Estimate(np.zeros((10, 40))))
    assert [frame.moment.cycle for frame in window.frames] == [7, 8, 9]


def test_what_cannot_smooth_is_refused_by_name():
    assert "not defined for filter=var3d" in refusal("filter=var3d smoother.lag=2")
    assert "filter.window" in refusal("filter=esmda smoother.lag=2")
    with pytest.raises(enkfrun.InputError, match=r"cannot take model\.noise"):
        linear_case(seed=0).run("filter=esmda")
