import dataclasses

import numpy as np
import pandas as pd
import pytest
import scipy.special
from helpers import GCM, cell, normal, row, run
from numpy.testing import assert_allclose

from enkfrun.experiment.nature import nature_of
from enkfrun.models.gcm import dynamics
from enkfrun.models.gcm.sphere import EVEN, ODD, RADIUS, Sphere, Term
from enkfrun.numerics.ensemble import as_states
from enkfrun.observations.stations import geodesic_stations


@pytest.fixture(scope="module")
def model():
    return cell(GCM).build().model


@pytest.mark.parametrize("truncation", [21, 31, 42])
@pytest.mark.parametrize("parity", [EVEN, ODD])
def test_the_transforms_agree_with_scipy_and_round_trip(truncation, parity):
    sphere, terms = Sphere(truncation), [Term(0, 0, parity)]
    m, n = sphere.m, sphere.n[parity]
    coefficients = normal(1, 1, 2, len(m)) * (n <= truncation)
    coefficients[0, 0, 1, m == 0] = 0
    sine, longitude = np.sin(np.radians(sphere.latitudes)), np.radians(sphere.longitudes)
    legendre = scipy.special.lpmv(m[:, None], n[:, None], sine)
    # SciPy's have the Condon–Shortley sign, and are not normalized to a mean square of 1.
    norms = np.sqrt((2 * n + 1) * scipy.special.factorial(n - m) / scipy.special.factorial(n + m))
    factors = (-1.0) ** m * norms * np.where(m > 0, 2, 1) * ([1, 1j] @ coefficients[0, 0])
    expected = ((factors[:, None] * legendre).T @ np.exp(1j * np.outer(m, longitude))).real
    grid = sphere.to_grid(sphere.synthesis(terms), coefficients)
    assert_allclose(grid[0, 0], expected, atol=1e-10)
    assert_allclose(sphere.to_spectral(sphere.analysis(terms), grid), coefficients, atol=1e-12)


@pytest.mark.slow
def test_the_state_has_2047_degrees_of_freedom(model):
    spectral = model.to_spectral(normal(2100, model.size)).reshape(2100, -1)
    spectral = spectral[:, np.abs(spectral).max(axis=0) > 1e-20]
    assert np.linalg.matrix_rank(spectral / spectral.std(axis=0)) == 2047


def test_energy_and_angular_momentum_are_conserved_without_forcing(model):
    spectral = model.to_spectral(10 * normal(1, model.size))
    physics = model.physics._replace(
        drag=0.0, relaxation=0.0, diffusion=0 * model.physics.diffusion
    )
    change = dynamics.tendencies(spectral, dynamics.transforms(model.sphere), physics)
    state, slope = (model.to_states(each).reshape(5, 24, 96) for each in (spectral, change))
    area = model.sphere.areas[:, None]
    momentum = (slope[1] + slope[3]) * RADIUS * model.sphere.cosines[:, None] * area
    energy = state * slope * area
    energy[0] *= 2 * 1004 * (0.75 ** (287 / 1004) - 0.25 ** (287 / 1004)) / 40
    for budget in (momentum, energy):
        assert abs(budget.sum()) < 1e-11 * np.abs(budget).sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_every_seed_has_the_mid_latitude_jet(seed):
    setup = cell(f"{GCM} seed={seed}").build()
    wind = (
        nature_of(setup)
        .at(np.arange(1, 361) * setup.timeline.usual_steps)[:, setup.model.fields["u2"]]
        .reshape(-1, 24, 96)
        .mean(axis=(0, 2))
    )
    assert 38 < wind.max() < 50
    assert 42 < setup.model.sphere.latitudes[wind.argmax()] < 58
    assert -16 < wind[0] < -4


@pytest.mark.slow
def test_errors_double_in_about_2_4_days(model):
    states = model.sample(8, np.random.default_rng(0))
    pairs, theta, sizes = (
        as_states(np.vstack([states, states + 1e-7 * normal(*states.shape)])),
        model.fields["theta"],
        [],
    )
    for days in (15, 40):
        model.advance(pairs, 20 * days)
        squares = (pairs[8:] - pairs[:8])[:, theta] ** 2 @ model.weights[theta]
        sizes.append(np.log2(squares).mean() / 2)
    assert 40 / (sizes[1] - sizes[0]) == pytest.approx(2.4, abs=0.4)


def test_there_are_46_stations_with_one_on_the_pole():
    latitudes, _ = geodesic_stations()
    assert (len(latitudes), (latitudes == 90).sum()) == (46, 1)


def test_a_finer_truth_is_truncated_to_the_model(model):
    fine = dataclasses.replace(model, truncation=42)
    coarse = model.sample(1, np.random.default_rng(0))
    assert_allclose(model.adopt(fine.adopt(coarse, model), fine), coarse, atol=1e-9)


@pytest.mark.parametrize("name", ["ensrf", "enkf_serial", "enkf", "denkf", "letkf"])
@pytest.mark.slow
def test_filters_run_with_the_same_bits_on_any_threads(name):
    one, two = (
        run(f"{GCM} filter={name} members=16 localization.length=5000 workers={count}").series
        for count in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert one["rmse"].equals(one["rmse_theta"])
    assert one["rmse_v2"][0] < one["forecast_rmse_v2"][0]


def test_scores_are_weighted_by_area(model):
    result = run(f"{GCM} cycles=1 save.states=mean")
    truth, _, analysis = (
        state[: 24 * 96].reshape(24, 96) for state in result.table("states")["state"]
    )
    area = np.cos(np.radians(model.sphere.latitudes))
    expected = np.sqrt(np.average(((analysis - truth) ** 2).mean(axis=1), weights=area))
    assert result.series["rmse"][0] == pytest.approx(expected, rel=1e-3)


def test_the_digital_filter_lowers_the_gravity_wave_noise():
    plain, filtered = (
        row(f"{GCM} spinup=1 digital_filter.steps={steps}")["gravity_noise"] for steps in (0, 8)
    )
    assert filtered < 0.5 * plain


@pytest.mark.parametrize("scheme", ["sppt", "skeb", "multi_model"])
def test_model_error_spreads_identical_members(scheme):
    common = f"{GCM} filter=free initial.spread=1e-9"
    assert run(f"{common} model_error={scheme}").series["spread"][1] > 1e-4
