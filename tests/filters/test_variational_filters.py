import numpy as np
import pytest
from helpers import (
    SHORT,
    analysed,
    forecast,
    normal,
    observed,
    on_a_ring,
    refusal,
    row,
    run,
    states,
)
from hypothesis import given
from numpy.testing import assert_allclose
from oracles import anomalies, covariance, kalman, kalman_of, problems, ring_taper

import enkfrun
from enkfrun.filters.envar import EnVar
from enkfrun.filters.etkf import ETKF
from enkfrun.filters.etkf_uncycled import UncycledETKF
from enkfrun.filters.etr import ETR
from enkfrun.filters.hybrid import Hybrid
from enkfrun.filters.var3d import Var3D
from enkfrun.interfaces.estimate import Estimate
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.numerics.ensemble import as_states

NMC = {"nmc_scale": 0.05, "nmc_lead": 4, "nmc_samples": 100}
PRIOR, SEEN = normal(8, 20), observed([0, 3, 4, 9, 15, 19], normal(6), np.linspace(0.3, 2, 6))


def test_3dvar_finds_the_direct_solution():
    var3d = Var3D(**NMC)
    posterior = analysed(var3d, PRIOR[:1], SEEN)
    assert_allclose(posterior[0], kalman(PRIOR[0], var3d.static, SEEN)[0], atol=1e-8)


@given(problems())
def test_the_iterative_mean_is_the_kalman_mean(problem):
    posterior = analysed(ETR(ridge=0.0), *problem)
    assert_allclose(posterior.mean(axis=0), kalman_of(*problem)[0], atol=1e-6)


def test_a_hybrid_of_weight_0_is_the_etkf():
    hybrid = analysed(Hybrid(weight=0, **NMC), PRIOR, SEEN)
    assert_allclose(hybrid, analysed(ETKF(), PRIOR, SEEN), atol=1e-8)


def test_a_hybrid_of_weight_1_has_the_mean_of_3dvar():
    hybrid = analysed(Hybrid(weight=1, **NMC), PRIOR, SEEN)
    var3d = analysed(Var3D(**NMC), PRIOR.mean(axis=0, keepdims=True), SEEN)
    assert_allclose(hybrid.mean(axis=0), var3d[0], atol=1e-8)


def test_the_ridge_changes_only_the_diagonal():
    p = covariance(PRIOR)
    assert_allclose(
        ETR(ridge=0.1).ridged(p)[0] - p, 0.1 * np.trace(p) / 20 * np.eye(20), atol=1e-15
    )


def test_the_etr_fits_its_anomalies_to_the_ridged_analysis_covariance():
    posterior = analysed(ETR(ridge=0.2, ridge_is="variance"), PRIOR, SEEN)
    mean, p = kalman(PRIOR.mean(axis=0), covariance(PRIOR) + 0.2 * np.eye(20), SEEN)
    x = anomalies(posterior)
    assert_allclose(posterior.mean(axis=0), mean, atol=1e-8)
    assert_allclose(x @ np.linalg.solve(p, x.T) / 7, np.eye(8) - 1 / 8, atol=1e-9)


def test_the_noise_of_etkfn_reaches_the_mean_but_never_the_anomalies():
    outcomes = []
    for noise in (0.0, 0.5):
        filter_, ensemble = UncycledETKF(noise=noise), as_states(PRIOR)
        forecast(filter_, Estimate(ensemble), on_a_ring(filter_, PRIOR.shape).dynamics.run)
        filter_.analyse(ensemble, SEEN.sites.observe(ensemble), SEEN)
        outcomes.append(ensemble)
    assert_allclose(*map(anomalies, outcomes), atol=1e-13)
    assert np.abs(outcomes[0] - outcomes[1]).max() > 0.05


def test_a_solver_that_does_not_converge_is_reported():
    with pytest.raises(enkfrun.RunError, match=r"did not reach.*filter.iterations=1\."):
        run(f"filter=etr filter.iterations=1 {SHORT}")


@pytest.mark.parametrize("weight", [0.0, 0.3, 1.0])
def test_envar_is_the_kalman_solution_for_its_blend(weight):
    envar = EnVar(weight=weight, **NMC)
    posterior = analysed(envar, PRIOR, SEEN, GaspariCohn(length=8))
    blend = weight * envar.static + (1 - weight) * ring_taper(20, 8) * covariance(PRIOR)
    assert_allclose(posterior.mean(axis=0), kalman(PRIOR.mean(axis=0), blend, SEEN)[0], atol=1e-8)


def test_on_a_linear_model_a_window_ends_where_the_filter_does():
    common = "model=la model.size=60 model.waves=5 members=8 spinup=0 cycles=6 save.states=mean"
    window = run(f"{common} filter=envar filter.weight=0 filter.window=3")
    assert list(window.series["rmse"] != window.series["forecast_rmse"]) == [False, False, True] * 2
    assert_allclose(states(window)[2::3], states(run(f"{common} filter=etkf"))[2::3], atol=1e-7)


@pytest.mark.parametrize("name", ["hybrid", "etr", "etkf_uncycled", "double_ensrf", "kalman"])
def test_a_large_state_is_refused_with_the_reason(name):
    assert "state × state" in refusal(f"model=qg filter={name}")


@pytest.mark.parametrize("name", ["var3d", "hybrid", "etr", "etkf_uncycled"])
@pytest.mark.slow
def test_any_network_beats_a_free_run(name):
    common = "experiment=ptw10 realizations=1 cycles=150 observations=tracks observations.count=10"
    assert row(f"{common} filter={name}")["rmse"] < 0.6 * row(f"{common} filter=free")["rmse"]


def test_kalman_is_the_textbook_filter_on_the_linear_model():
    saving = "save.states=mean save.observations=true spinup=0 cycles=12"
    result = run(f"model=la model.size=30 model.waves=3 filter=kalman {saving}")
    model = "model=la model.size=30 model.waves=3 members=60 filter=free spinup=0 cycles=1"
    initial = run(f"{model} save.states=ensemble").table("initial").to_numpy()
    mean, p = initial.mean(axis=0), covariance(initial)
    for analysis, (_, rows) in zip(
        states(result), result.table("observations").groupby("time"), strict=True
    ):
        mean, p = kalman(mean, p, observed(rows["variable"], rows["value"], 0.01))
        assert_allclose(analysis, mean, atol=1e-9)
        mean, p = np.roll(mean, 5), np.roll(p, (5, 5), axis=(0, 1))
    assert result.summary["rms_ratio"].isna().all()
