"""Local analyses on a layout: shared domains, lengths by field, levels and neighbours."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import normal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import gaspari_cohn

from enkfrun import Geometry, InputError, Layout
from enkfrun.experiment.reach import WideLocalization
from enkfrun.filters import letkf
from enkfrun.filters._domains import GainTransforms, analyse_locally
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field
from enkfrun.interfaces.localization import LocalizationSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.numerics import neighbours
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.tapers import room_for_copy

X, Y = Coordinate.axis("x", np.arange(5.0), "x"), Coordinate.axis("y", np.arange(4.0), "y")
DEEP = Grid.of_axes(X, Y, vertical=Coordinate.axis("z", [0.0, 10, 30], "depth"))
LAYOUT = Layout(
    (
        Field("a", DEEP.shape, DEEP, normal(*DEEP.shape) > -0.8),
        Field("b", DEEP.shape, DEEP),
        Field("top", (5, 4), Grid.of_axes(X, Y)),
    )
)
SITES = Sites.of(np.arange(0, LAYOUT.size, 3))


def on_layout(localization, layout=LAYOUT):
    localization.setup = LocalizationSetup(
        option="test", realization=0, notices=set(), members=6, model=None, observations=None, layout=layout
    )  # fmt: skip
    return localization


def weights_by_formula(length, by_field, vertical_length):
    points, at = LAYOUT.geometry.coordinates, SITES.anchors
    lengths = np.array([by_field.get(name, length) for name in LAYOUT.fields])[LAYOUT.field_of]
    distances = np.linalg.norm(points[at, None] - points, axis=-1)
    heights = np.nan_to_num(abs(LAYOUT.levels[at, None] - LAYOUT.levels))
    horizontal = gaspari_cohn(distances / ((lengths[at, None] + lengths) / 2), 1)
    return horizontal * gaspari_cohn(heights, vertical_length or np.inf)


def analysed_by_letkf(localization, prior, observations):
    filter_, posterior = letkf.LETKF(), as_states(prior)
    filter_.setup = type("Setup", (), {"localization": localization})
    filter_.analyse(posterior, observations.sites.observe(posterior), observations)
    return posterior


@pytest.mark.parametrize("members", [3, 17])
@pytest.mark.parametrize("variance", [0.5, 1e-5])
@pytest.mark.parametrize(
    ("by_field", "vertical", "domains"),
    [({}, None, 20), ({"top": 5}, None, 40), ({"b": 2}, 25, LAYOUT.size)],
)
def test_the_letkf_s_kernels_are_its_plain_form(members, variance, by_field, vertical, domains):
    taper = on_layout(GaspariCohn(length=3, by_field=by_field, vertical_length=vertical))
    prior, weights = normal(members, LAYOUT.size), weights_by_formula(3, by_field, vertical)
    seen = Observations(normal(len(SITES), seed=1), np.full(len(SITES), variance), SITES)
    assert_allclose(taper.build_tapers(SITES)[0].matrix, weights, atol=1e-13)
    assert taper.local_domains(SITES, prior).count == domains
    expected = [
        letkf.update(column[:, None], SITES.observe(prior), seen.values, seen.variances, rho)
        for column, rho in zip(prior.T, weights.T, strict=True)
    ]
    posterior = analysed_by_letkf(taper, prior, seen)
    assert_allclose(posterior, np.hstack(expected), atol=1e-11 / variance)


@pytest.mark.parametrize("variance", [0.5, 1e-5])
def test_a_local_gain_is_the_kalman_gain_with_tapered_precisions(variance):
    prior, departures = normal(9, LAYOUT.size), normal(9, len(SITES), seed=1)
    posterior, predicted = as_states(prior), SITES.observe(prior)
    domains = on_layout(GaspariCohn(length=3)).local_domains(SITES, prior)
    variances = np.full(len(SITES), variance)
    analyse_locally(posterior, domains, GainTransforms(predicted, variances, departures))
    for column, rho in enumerate(weights_by_formula(3, {}, None).T):
        near = rho > 1e-12
        joint = np.cov(prior[:, column], predicted[:, near], rowvar=False)
        gain = np.linalg.solve(joint[1:, 1:] + np.diag(variance / rho[near]), joint[0, 1:])
        assert_allclose(
            posterior[:, column], prior[:, column] + departures[:, near] @ gain, atol=1e-6
        )


def test_an_observation_between_cells_is_tapered_from_where_it_is():
    placed = replace(Sites.of([0]), coordinates=np.array([[1.5, 2]]))
    weights = on_layout(GaspariCohn(length=3)).build_tapers(placed)[0].matrix[0]
    distances = np.linalg.norm(LAYOUT.geometry.coordinates - [1.5, 2], axis=1)
    assert_allclose(weights, gaspari_cohn(distances, 3), atol=1e-13)


@given(
    st.sampled_from(["plane", "channel", "sphere"]),
    st.floats(0.5, 200),
    st.booleans(),
    st.sampled_from([0, 20, 100]),
)
def test_every_neighbour_is_found_with_the_tree_or_without(space, reach, in_order, few):
    rng = np.random.default_rng(0)
    options = {"plane": {}, "channel": {"periods": (0, 50)}, "sphere": {"radius": 40}}[space]
    places = rng.uniform(-90, 90, (2, 70, 2))
    places[1] = np.sort(places[1], axis=0) if in_order else places[1]
    sources, targets = (Geometry(each, **options) for each in places)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbours, "_FEW_SOURCES", few)
        patch.setattr(neighbours, "_TILES_AT_ONCE", 2)
        taper = neighbours.Neighbours(sources).taper(
            targets.coordinates, reach, lambda distances, *_: np.maximum(reach - distances, 0)
        )
    distances = sources.distances(sources.coordinates, targets.coordinates)
    assert_allclose(taper.matrix, np.maximum(reach - distances, 0), atol=1e-9)


def test_latitudes_and_longitudes_with_a_radius_give_great_circles():
    earth = Geometry([(0, 359), (0, 0), (90, 7)], radius=6371)
    distances = earth.distances(earth.coordinates[:1], earth.coordinates)[0]
    assert_allclose(distances, np.radians([0, 1, 90]) * 6371, atol=1e-9)
    for wrong in ([(120, 10)], [(0, 0, 1)]):
        with pytest.raises(InputError, match="latitude, longitude"):
            Geometry(wrong, radius=6371)


@pytest.mark.parametrize("layout", [LAYOUT, Layout((Field("top", (5, 4), Grid.of_axes(X, Y)),))])
@pytest.mark.parametrize("copies", [1, 9])
def test_parameters_and_past_states_get_the_same_weights_by_domain_as_by_column(layout, copies):
    width, sites, taper = layout.size + 2, Sites.of([0, 7, 19]), GaspariCohn(length=3)
    wide = WideLocalization(on_layout(taper, layout), layout.size, width)
    ensemble = normal(3, copies * room_for_copy(width) if copies > 1 else width)
    domains = wide.local_domains(sites, ensemble)
    present = taper.build_tapers(sites)[0].matrix
    present = np.column_stack([present, *[present.mean(axis=1)] * 2])
    for weights in (
        domains.for_columns(domains.taper.matrix),
        wide.tapers(sites, ensemble)[0].matrix,
    ):
        for copy in np.hsplit(weights, copies):
            assert_allclose(copy[:, :width], present, atol=1e-15)
    assert domains.count <= 22


def test_networks_that_take_turns_keep_their_tapers():
    taper, turns = on_layout(GaspariCohn(length=3)), [Sites.of([0]), Sites.of([5])]
    first, again = ([taper.tapers(sites, None) for sites in turns] for _ in range(2))
    assert all(one is other for one, other in zip(first, again, strict=True))
    assert first[0] is not first[1]
