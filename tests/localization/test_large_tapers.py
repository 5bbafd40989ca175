import numpy as np
import pytest
from helpers import GCM, normal, on_a_ring, refusal, row, run, started
from numpy.testing import assert_allclose

from enkfrun.filters.ensrf import EnSRF
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.localization.flow_adaptive import FlowAdaptive
from enkfrun.models.gcm import dynamics
from enkfrun.numerics.ensemble import as_states


@pytest.mark.parametrize(
    ("members", "first", "power"), [(5, 2, 2), (4, 4, 3), (5, 2, 1), (20, 2, 2)]
)
def test_flow_adaptive_is_its_dense_formula(members, first, power):
    ensemble, observed = as_states(normal(members, 50)), np.array([3, 17, 18, 49])
    flow = FlowAdaptive(smoothing=2, first_power=first, matrix_power=power, last_power=2)
    ring = on_a_ring(EnSRF(), ensemble.shape, flow).model.geometry
    smoother = np.exp(-(ring.distances(ring.coordinates, ring.coordinates) ** 2) / 8)
    matrix = np.linalg.matrix_power(np.corrcoef((ensemble @ smoother).T) ** first, power)
    expected = matrix**2 / np.outer(matrix.diagonal(), matrix.diagonal())
    assert_allclose(
        flow.tapers(Sites.of(observed), ensemble)[0].matrix, expected[observed], atol=1e-12
    )


def test_flow_adaptive_refuses_a_rank_too_high():
    assert "rank of 20,475" in refusal(
        "model=qg localization=flow_adaptive localization.first_power=4"
    )


def test_a_large_state_saves_and_uses_the_rows_that_are_observed():
    common = "model.size=2400 observations=sparse observations.count=12 spinup=0 cycles=2 members=8"
    weights = run(f"{common} filter=group filter.groups=2", output="g").table("localization")
    setup = started(f"{common} localization=climatological localization.path=g")
    taper = setup.localization.build_tapers(setup.networks[0].example_sites())[0]
    assert_allclose(taper.matrix, weights["weight"].to_numpy().reshape(12, 2400))


def test_potentials_are_those_of_the_winds():
    model = started(GCM).model
    states, sphere = model.sample(2, np.random.default_rng(0)), model.sphere
    assert_allclose(model.from_potentials(model.to_potentials(states)), states, atol=1e-8)
    # Solid-body rotation u = cos φ has ψ = −a sin φ, and no χ.
    winds, expected = np.zeros((2, 5, *sphere.shape))
    winds[3], expected[3] = sphere.cosines[:, None], -sphere.sines[:, None]
    assert_allclose(model.to_potentials(winds.reshape(1, -1))[0], expected.ravel(), atol=1e-12)


@pytest.fixture(scope="module")
def forecasts():
    """A truth and six members, whose differences have grown for four days."""
    model = started(GCM).model
    states = as_states(model.sample(1, np.random.default_rng(1)) + 0.2 * normal(7, model.size))
    model.advance(states, 80)
    return states


def analysed_with(line, forecasts):
    setup, posterior = started(f"{GCM} {line}"), as_states(forecasts[1:])
    sites = setup.networks[0].example_sites()
    seen = Observations(sites.observe(forecasts)[0] + normal(230), np.ones(230), sites)
    setup.localization.around(setup.filter.analyse)(posterior, sites.observe(posterior), seen)
    setup.dynamics.constrain(posterior)
    return posterior


def test_with_no_taper_to_speak_of_balanced_localization_changes_nothing(forecasts):
    balanced = analysed_with("localization=balanced localization.length=1e10", forecasts)
    assert_allclose(balanced, analysed_with("localization=none", forecasts), atol=1e-6)


def test_balanced_localization_disturbs_the_divergence_less(forecasts):
    model = started(GCM).model

    def tendency(states):
        maps, spectral = dynamics.transforms(model.sphere), model.to_spectral(states)
        return dynamics.tendencies(spectral, maps, model.physics)[:, dynamics.DIVERGENCE]

    balanced, plain = (
        tendency(analysed_with(f"localization={name} localization.length=1500", forecasts))
        - tendency(forecasts[1:])
        for name in ("balanced", "gaspari_cohn")
    )
    assert np.linalg.norm(balanced) < 0.8 * np.linalg.norm(plain)


@pytest.mark.slow
def test_balanced_localization_reaches_past_ensembles():
    line = f"{GCM} smoother.lag=1 localization="
    balanced, plain = row(f"{line}balanced localization.length=1e10"), row(f"{line}none")
    assert balanced["smoothed_rmse"] == pytest.approx(plain["smoothed_rmse"], rel=1e-4)


def test_balanced_localization_is_refused_where_it_cannot_work():
    assert "Use model=gcm" in refusal("localization=balanced")
    assert "Use filter=ensrf" in refusal("model=gcm localization=balanced filter=getkf")
