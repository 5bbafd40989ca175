import numpy as np
import pytest
import scipy.optimize
from helpers import cell, normal, refusal, row, run, states
from linear_models import exact_moments, linear_case, moments
from numpy.testing import assert_allclose

from enkfrun.experiment.run_state import RunState
from enkfrun.filters import _adjoint, _covariance
from enkfrun.models.lorenz96 import Lorenz96
from enkfrun.models.qg.model import QuasiGeostrophic
from enkfrun.numerics.convolution import Convolution
from enkfrun.numerics.ensemble import as_states


def advanced(model, state, steps):
    states = as_states(state[None])
    model.advance(states, steps)
    return states[0]


@pytest.fixture(params=["l96", "qg"])
def case(request):
    """A model, a state of it, and a change of the same kind."""
    if request.param == "l96":
        model = Lorenz96(11, 8.0, 0.05)
        return model, *model.sample(2, np.random.default_rng(0))
    y, x = np.pi * np.indices((129, 129)).reshape(2, -1) / 128
    waves = np.array([np.sin(k * x) * np.sin(m * y) for k in (1, 4, 9) for m in (2, 5, 11)])
    return QuasiGeostrophic(2e-11, 1.25, 10), *(5 * normal(2, 9) @ waves)


def test_the_adjoint_passes_the_dot_product_test(case):
    model, state, _ = case
    tangent, (change, gradient) = model.tangent(state, 3), normal(2, model.size)
    assert tangent.forward(change) @ gradient == pytest.approx(
        change @ tangent.backward(gradient), rel=1e-11
    )


def test_the_tangent_linear_passes_the_taylor_test(case):
    model, state, change = case
    end, slope = advanced(model, state, 3), model.tangent(state, 3).forward(change)
    errors = [
        np.linalg.norm(advanced(model, state + size * change, 3) - end - size * slope)
        for size in (1e-2, 1e-3, 1e-4, 1e-5)
    ]
    assert_allclose(np.diff(np.log10(errors)), -2, atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_one_window_from_the_prior_is_the_exact_smoother(seed):
    case = linear_case(seed, noise=0.0)
    result = case.run("filter=var4d", "filter.background=prior", "filter.window=12")
    expected = exact_moments(case.exact(), "smoothed")[0]
    assert_allclose(moments(result, "smoothed")[0], expected, atol=1e-6)


def test_on_a_linear_model_the_pure_ensemble_form_is_the_ensemble_smoother():
    common = "model=la model.size=60 model.waves=5 members=8 spinup=0 cycles=5 save.states=mean"
    hybrid = run(f"{common} filter=var4d_hybrid filter.weight=0 filter.window=5")
    smoother = run(f"{common} filter=etkf smoother.lag=all")
    assert_allclose(states(hybrid, "smoothed"), states(smoother, "smoothed"), atol=1e-5)
    assert_allclose(hybrid.series["smoothed_spread"], smoother.series["smoothed_spread"], atol=1e-8)


def test_the_passes_reach_the_minimum_of_the_nonlinear_cost():
    line = "model.size=8 filter=var4d filter.window=3 filter.passes=12 filter.nmc_samples=40"
    line += " cycles=3 spinup=0 divergence.mean=null save.states=mean save.observations=true"
    result, setup = run(line), cell(line).build()
    background = RunState.begin(setup).estimate.states[0]
    values = result.table("observations")["value"].to_numpy()
    root = np.linalg.cholesky(setup.filter.static)

    def trajectory(control):
        return np.array([advanced(setup.model, background + root @ control, n) for n in range(3)])

    best = scipy.optimize.least_squares(
        lambda control: np.append(control, trajectory(control).ravel() - values),
        np.zeros(8),
        ftol=1e-14,
    )
    assert_allclose(states(result, "smoothed")[-3:], trajectory(best.x), atol=1e-4)


def test_differences_and_the_spectral_taper_give_the_same_run(monkeypatch):
    line = "filter=var4d_hybrid filter.nmc_samples=30 filter.nmc_length=6 localization.length=12"
    line += " cycles=8 spinup=0 divergence.mean=null"
    plain = row(line)["smoothed_rmse"]
    monkeypatch.setattr(_covariance, "LARGEST_DENSE_STATE", 0)
    assert row(line)["smoothed_rmse"] == pytest.approx(plain, rel=1e-6)
    monkeypatch.setattr(_adjoint, "has_own_tangent", lambda setup: False)
    assert row(line)["smoothed_rmse"] == pytest.approx(plain, rel=1e-4)


@pytest.mark.parametrize("reach", [2.5, 20])
def test_a_convolution_is_the_matrix_of_its_offsets(reach):
    y, x = np.indices((6, 7)).reshape(2, -1)
    across = np.abs(y[:, None] - y)
    matrix = np.maximum(reach - np.hypot(np.minimum(across, 6 - across), x[:, None] - x), 0)
    convolution = Convolution(matrix[0].reshape(6, 7), [True, False])
    assert_allclose(convolution(normal(42)), matrix @ normal(42), atol=1e-12)


def test_a_large_model_with_no_adjoint_is_pointed_to_envar():
    assert "Use filter=envar" in refusal("model=gcm filter=var4d")


def test_a_key_of_the_unused_covariance_gets_a_notice():
    with pytest.warns(UserWarning, match="filter.nmc_scale does nothing"):
        linear_case(0, noise=0).run("filter=var4d", "filter.background=prior", "filter.nmc_scale=2")
