"""Each scheme disturbs the GCM by as much as its settings say."""

import numpy as np
import pytest
from helpers import GCM, cell, started
from numpy.testing import assert_allclose
from stored_states import COUNT, stored_pool

from enkfrun.numerics.ensemble import as_states

DT, MEMBERS, POINTS = 0.002, 16, 24 * 96
THETA, WINDS = slice(0, POINTS), slice(POINTS, None)
CLIPPED_VARIANCE = 0.9205
"""The variance of a standard normal variable that is clipped at ±2."""


@pytest.fixture(scope="module")
def model():
    return cell(f"{GCM} model.samples={COUNT}").build().model


@pytest.fixture(scope="module")
def forecast(model):
    """Members that all start from one state, after a step too short for the flow to move much."""
    start = stored_pool(model)[:1].repeat(MEMBERS, axis=0)
    model.constrain(start)

    def after_a_step(line=""):
        setup = started(f"{GCM} members={MEMBERS} model.dt={DT} filter=free {line}")
        states = as_states(start)
        setup.model_error.advance(states, 1, 0.0)
        return states

    return after_a_step


def wind_product(first, second, model):
    """The area mean of u·u′ + v·v′, summed over the two levels and averaged over the members."""
    return ((first * second)[:, WINDS] @ model.weights[WINDS]).mean()


@pytest.mark.parametrize(("amplitude", "timescale"), [(0.3, 0.25), (1.5, 2.0)])
def test_skeb_returns_its_share_of_the_dissipated_energy(forecast, model, amplitude, timescale):
    plain = forecast()
    diffused = plain - forecast("model.diffusion_hours=1e12")
    dissipation = -wind_product(plain, diffused, model) / DT
    # The forcing fades towards the equator as the sine of the latitude.
    sines = np.tile(np.repeat(model.sphere.sines, 96), 5)
    fading = wind_product(diffused, diffused * sines**2, model)
    fading /= wind_product(diffused, diffused, model)
    # A kick ψ′ of correlation length L has the energy var(ψ′) / L², and var(ψ′) = (aL Δt)² ε / τ.
    expected = CLIPPED_VARIANCE * fading * (amplitude * DT) ** 2 * dissipation / timescale

    scheme = f"model_error=skeb model_error.amplitude={amplitude} model_error.timescale={timescale}"
    # At 1,000 km the pattern lies well within the truncation, which would take a share of it.
    kick = forecast(f"{scheme} model_error.length=1000") - plain
    # The formula takes ε as even and the sphere as flat. A quarter in energy is 13% in amplitude.
    assert wind_product(kick, kick, model) / 2 / expected == pytest.approx(1, abs=0.25)
    # Each member has a pattern of its own.
    mean = kick.mean(axis=0, keepdims=True)
    assert wind_product(mean, mean, model) < 2 / MEMBERS * wind_product(kick, kick, model)


def test_sppt_scales_the_physics_by_a_pattern_of_its_amplitude_and_length(forecast, model):
    plain = forecast()
    physics = (plain - forecast("model.drag_days=1e12 model.relaxation_days=1e12"))[:, THETA]
    change = forecast("model_error=sppt model_error.amplitude=0.2 model_error.length=1000") - plain
    change, areas = change[:, THETA], model.weights[THETA]
    share = np.sqrt((change**2 @ areas).sum() / (physics**2 @ areas).sum())
    assert share == pytest.approx(0.2 * np.sqrt(CLIPPED_VARIANCE), rel=0.12)


def test_the_patterns_on_the_sphere_have_unit_variance_and_their_length(model):
    patterns = model.smooth_noise((2000,), 1000.0, np.random.default_rng(0)).reshape(2000, POINTS)
    points, at = model.geometry.coordinates[:POINTS], 12 * 96
    expected = np.exp(-((model.geometry.distances(points[[at]], points)[0] / 1000) ** 2) / 2)
    assert_allclose(patterns[:, at] @ patterns / 2000, expected, atol=0.12)


def test_each_member_of_a_multi_model_ensemble_runs_its_own_model(forecast):
    members = forecast("model_error=multi_model model_error.amplitude=0.5")
    for hours in (1.5, 4.5):
        alone = forecast(f"model.diffusion_hours={hours}")[0]
        assert np.isclose(members, alone, rtol=0, atol=1e-9).all(axis=1).sum() == 1


def test_convection_releases_plumes_of_its_amplitude_over_its_timescale(forecast, model):
    plain, plumes = forecast(), 100
    scheme = f"model_error=convection model_error.rate={plumes / DT} model_error.amplitude=0.3"
    heat = (forecast(f"{scheme} model_error.timescale={2 * DT}") - plain)[:, THETA]
    # Campbell's theorem: the variance is the plumes' number times the mean square of one. Its peak
    # is exponential, and the square of its shape covers πL² of the hemisphere's 2πR².
    peak = 0.3 * (1 - np.exp(-0.5))
    expected = plumes * 2 * peak**2 * 500**2 / (2 * 6371**2)
    variance = np.average((heat**2).mean(axis=0), weights=model.weights[THETA])
    assert variance == pytest.approx(expected, rel=0.3)
