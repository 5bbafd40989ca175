"""The analysis of a Dataset, against the Kalman filter of each cell."""

import lake
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lake import LENGTH, kalman
from numpy.testing import assert_allclose, assert_array_equal

import enkfrun

PRIOR, ROWS = lake.members(), lake.table()


def analyse(prior=PRIOR, rows=ROWS, **settings):
    return enkfrun.analyse(prior, rows, **{"length": LENGTH} | settings)


def spread(data):
    return data["temp"].std("member", ddof=1, skipna=False)


def moments(array):
    return array.to_numpy().mean(axis=0), array.to_numpy().var(axis=0, ddof=1)


@pytest.mark.parametrize(
    ("settings", "temp", "level"),
    [
        ({}, {}, {}),
        ({"vertical_length": 15}, {"vertical": 15}, {}),
        ({"by_field": {"level": 10}}, {}, {"length": 8}),
        ({"length": None}, {"length": np.inf}, {"length": np.inf}),
    ],
)
def test_the_letkf_is_each_cell_s_kalman_filter(settings, temp, level):
    posterior = analyse(**settings)
    for name, expected in (("temp", temp), ("level", level)):
        assert_allclose(moments(posterior[name]), kalman(PRIOR, ROWS, name, **expected), atol=1e-11)
    xr.testing.assert_identical(
        posterior.drop_vars(["temp", "level"]), PRIOR.drop_vars(["temp", "level"])
    )
    xr.testing.assert_identical(PRIOR, lake.members())


def test_the_denkf_has_the_kalman_mean_and_half_the_gain_for_the_anomalies():
    posterior = analyse(filter="denkf")
    assert_allclose(moments(posterior["temp"])[0], kalman(PRIOR, ROWS)[0], atol=1e-11)
    # A member's own Kalman update towards the mean's values is the whole gain on its anomaly.
    towards = ROWS.assign(value=lake.predicted(PRIOR, ROWS).mean(axis=0))
    first = PRIOR.isel(member=0)
    half = (kalman(PRIOR, towards, state=first)[0] + first["temp"]) / 2 - PRIOR["temp"].mean(
        "member"
    )
    assert_allclose(posterior["temp"][0] - posterior["temp"].mean("member"), half, atol=1e-11)


def test_the_enkf_has_the_kalman_mean_and_nearly_its_variance():
    prior = lake.members(200)
    mean, variance = moments(analyse(prior, filter="enkf")["temp"])
    assert_allclose(mean, kalman(prior, ROWS)[0], atol=1e-10)
    whole = moments(analyse(prior, filter="enkf", length=None)["temp"])[1]
    assert np.nanmean(whole / kalman(prior, ROWS, length=np.inf)[1]) == pytest.approx(1, abs=0.15)
    assert np.nanmean(variance) < 0.5 * np.nanmean(moments(prior["temp"])[1])


@pytest.mark.parametrize("length", [LENGTH, None])
def test_the_ensrf_is_whitaker_and_hamill_s(length):
    wet, (y, x) = lake.WET[0], np.meshgrid(lake.Y, lake.X, indexing="ij")
    joint = np.hstack([lake.predicted(PRIOR, ROWS), PRIOR["level"].to_numpy()[:, wet]])
    places = pd.DataFrame({"x": np.append(ROWS["x"], x[wet]), "y": np.append(ROWS["y"], y[wet])})
    for j, row in ROWS.iterrows():
        anomalies = joint - joint.mean(axis=0)
        total = anomalies[:, j].var(ddof=1) + row["std"] ** 2
        taper = lake.taper_at(places, row["x"], row["y"], length or np.inf)
        gain = taper * (anomalies[:, j] @ anomalies) / (len(joint) - 1) / total
        reduced = anomalies[:, j] / (1 + row["std"] / np.sqrt(total))
        joint += np.outer(row["value"] - joint[:, j].mean() - reduced, gain)
    posterior = analyse(filter="ensrf", length=length)["level"].to_numpy()
    assert_allclose(posterior[:, wet], joint[:, len(ROWS) :], atol=1e-11)


def test_inflation_and_bounds_follow_their_formulas():
    plain = analyse()
    before, after = (data["temp"] - data["temp"].mean("member") for data in (PRIOR, plain))
    wider = PRIOR.assign(temp=PRIOR["temp"] + 0.2 * before)
    assert_allclose(moments(analyse(inflation=1.2)["temp"]), kalman(wider, ROWS), atol=1e-11)
    late = analyse(inflation={"r": 1.2, "stage": "posterior"})
    assert_allclose(late["temp"], plain["temp"] + 0.2 * after)
    relaxed = analyse(inflation={"kind": "rtps", "alpha": 0.4})
    assert_allclose(spread(relaxed), 0.6 * spread(plain) + 0.4 * spread(PRIOR))
    mixed = analyse(inflation={"kind": "rtpp", "alpha": 0.4})
    assert_allclose(mixed["temp"], plain["temp"] + 0.4 * (before - after))
    bounded = analyse(lower={"level": 0}, upper=10.2)
    assert_array_equal(bounded["level"], plain["level"].clip(0, 10.2))
    assert_array_equal(bounded["temp"], plain["temp"].clip(max=10.2))


def test_a_background_is_corrected_by_the_members_covariance():
    state = lake.members(seed=5).isel(member=0)
    analysis = analyse(PRIOR.rename(member="time"), member="time", background=state)
    assert analysis["temp"].dims == state["temp"].dims
    assert_allclose(analysis["temp"], kalman(PRIOR, ROWS, state=state)[0], atol=1e-11)


def test_a_stride_is_exact_on_its_columns_and_interpolates_the_transforms_between():
    # Where all columns have the same members, the analysis is linear in the transform.
    flat = PRIOR.assign(tracer=PRIOR["level"][:, 2, 4].drop_vars(["x", "y"]) + 0 * PRIOR["bed"])
    exact, strided = (analyse(flat, stride=n)["tracer"] for n in (1, 3))
    nodes = exact.isel(y=[0, 3, 5], x=[0, 3, 6, 8])
    assert_allclose(strided, nodes.interp(y=lake.Y, x=lake.X), atol=1e-12)
    assert abs(strided - exact).max() > 1e-3


def test_merged_observations_count_as_their_weighted_mean():
    pair = ROWS[:2].assign(x=[3.9, 4.2], y=4.0, std=[1, 0.5], value=[9, 11])
    far = ROWS[:1].assign(x=2.0, y=6.0)
    mean_seen = lake.predicted(PRIOR, pair) @ [0.2, 0.8]
    # The merged one sees the mean of what the two see, from the mean of their places.
    prior = PRIOR.assign(seen=("member", mean_seen)).pipe(
        lambda p: p.assign(seen=p["seen"] + 0 * p["bed"])
    )
    one = pair[:1].assign(variable="seen", x=4.14, value=10.6, std=0.2**0.5)
    expected = analyse(prior, pd.concat([one, far]))["temp"]
    assert_allclose(analyse(rows=pd.concat([pair, far]), merge=1)["temp"], expected, atol=1e-11)


def test_networks_are_used_withheld_or_screened_each_by_its_own_keys():
    spoilt = pd.concat([ROWS[:6], ROWS[:1].assign(value=25.0), ROWS[:1].assign(x=50.0)])
    networks = {
        "buoys": {"path": spoilt, "gross_error": 8},
        "boats": {"path": ROWS[6:10], "withhold": 0.5},
        "divers": {"kind": "file", "path": ROWS[10:], "use": False},
    }
    with pytest.warns(UserWarning, match="outside"):
        posterior = analyse(rows=None, networks=networks, output="out")
    found = enkfrun.load("out").table("departures")
    assert found.value_counts(["network", "status"]).to_dict() == {
        ("buoys", "used"): 6,
        ("buoys", "rejected"): 1,
        ("buoys", "outside"): 1,
        ("boats", "used"): 2,
        ("boats", "withheld"): 2,
        ("divers", "withheld"): 2,
    }
    used = ROWS[ROWS["value"].isin(found["value"][found["status"] == "used"])]
    assert_allclose(moments(posterior["temp"]), kalman(PRIOR, used), atol=1e-11)
    inside = found[found["status"] != "outside"]
    for stage, data in (("forecast", PRIOR), ("analysis", posterior)):
        assert_allclose(inside[stage], lake.predicted(data, inside).mean(axis=0))
        assert_allclose(inside[f"{stage}_spread"], lake.predicted(data, inside).std(axis=0, ddof=1))


def test_the_order_of_the_dimensions_and_a_staggered_field_change_nothing():
    moved = PRIOR.assign(
        flow=PRIOR["level"].rename(x="xu").assign_coords(xu=("xu", lake.X + 0.5, {"axis": "X"}))
    )
    posterior = analyse(moved.transpose("x", "xu", "member", "y", "depth"))
    assert posterior["temp"].dims == ("x", "member", "y", "depth")
    assert_array_equal(posterior["temp"].transpose(*PRIOR["temp"].dims), analyse()["temp"])
    change = abs(posterior["flow"] - moved["flow"]).max("member").transpose("y", "xu")
    reached = [[lake.taper_at(ROWS, x + 0.5, y).any() for x in lake.X] for y in lake.Y]
    assert_array_equal(change > 0, reached & lake.WET[0])


def test_a_mesh_of_points_is_analysed_as_its_grid_is():
    rows = ROWS[:3].assign(x=[3.0, 4, 6], y=[4.0, 6, 2])
    mesh = PRIOR.stack(node=["y", "x"]).reset_index("node")
    on_grid = analyse(rows=rows)["temp"].to_numpy()
    assert_allclose(
        analyse(mesh, rows)["temp"].to_numpy().reshape(on_grid.shape), on_grid, atol=1e-12
    )


@pytest.mark.parametrize(
    "settings", [{}, {"background": PRIOR.isel(member=1)}], ids=["members", "background"]
)
def test_dask_arrays_stay_lazy_and_give_the_same_bits(settings):
    lazy = analyse(PRIOR.chunk(member=2, x=5), tile=20, **settings)
    assert lazy["temp"].chunks
    xr.testing.assert_identical(lazy.compute(), analyse(**settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"vertical_length": 15, "inflation": "rtps"},
        {"filter": "ensrf", "inflation": "rtpp"},
        {"filter": "enkf", "stride": 2},
        {"filter": "denkf", "length": None, "inflation": 1.1},
    ],
)
def test_tiles_and_threads_change_no_bit(settings):
    prior = lake.members(11)
    whole = analyse(prior, workers=1, **settings)
    for tile in (1, 7):
        xr.testing.assert_identical(analyse(prior, workers=3, tile=tile, **settings), whole)
