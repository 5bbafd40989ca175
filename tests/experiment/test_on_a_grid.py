"""Runs of a model on named fields, against the exact answer."""

import gridded_models as gridded
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from gridded_models import X, Y, plane
from numpy.testing import assert_allclose

import enkfrun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ACTIVE = np.isfinite(plane()["h"].to_numpy())
PLACES = np.stack(np.meshgrid(X, Y, indexing="ij"), axis=-1)[ACTIVE]
CORRELATION = np.exp(-((PLACES[:, None] - PLACES) ** 2).sum(axis=-1) / (2 * 15**2))
WELLS = pd.DataFrame(
    [
        (time, x, y, 0.3 * time + 0.2 * np.sin(x), 0.3)
        for time in (1, 2, 3)
        for x, y in ((4, 3), (24, 12), (41, 25))
    ],
    columns=["time", "x", "y", "h", "std"],
)


def bilinear(x, y):
    weights = np.prod(np.maximum(1 - np.abs(PLACES - [x, y]) / 10, 0), axis=1)
    return weights / weights.sum()


def filling(state, dt, source):
    return {"h": 0.8 * state["h"] + source}


def exact(noise):
    """The mean and the spread of h and of its source, after the last analysis."""
    n = len(PLACES)
    eye, zero = np.eye(n), np.zeros((n, n))
    step = np.block([[0.8 * eye, eye], [zero, eye]])
    mean, p = np.repeat([0, 0.2], n), np.kron(np.diag([1, 0.25]), CORRELATION)
    for _, rows in WELLS.groupby("time"):
        mean, p = step @ mean, step @ p @ step.T + np.kron(np.diag([noise**2, 0]), CORRELATION)
        h = np.pad(
            [bilinear(x, y) for x, y in zip(rows["x"], rows["y"], strict=True)], ((0, 0), (0, n))
        )
        gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + 0.09 * np.eye(3))
        mean, p = mean + gain @ (rows["h"] - h @ mean), p - gain @ h @ p
    return mean, np.sqrt(p.diagonal())


def learning(*overrides, observations=WELLS, **model):
    settings = {"estimate": {"source": {"spread": 0.5, "correlation_length": 15}}, "start": 0}
    settings |= {} if observations is None else {"observations": observations}
    source = plane(source=0.2)["source"]
    return gridded.run(
        *overrides,
        step=filling,
        correlation_length=15,
        parameters={"source": source},
        settings=settings,
        **model,
    )


def last(result, statistic, stage="analysis"):
    fields = result.fields.sel(stage=stage).isel(time=-1)
    return np.concatenate(
        [fields[f"{name}_{statistic}"].to_numpy()[ACTIVE] for name in ("h", "source")]
    )


@pytest.mark.parametrize(
    ("line", "noise"),
    [("filter=kalman", 0.3), ("filter=etkf members=4000", 0.3), ("filter=esmda members=4000", 0)],
)
def test_a_masked_linear_model_seen_between_cells_has_the_exact_answer(line, noise):
    result, (mean, spread) = learning(*line.split(), noise=noise), exact(noise)
    # An ensemble's mean has the standard error spread/√members.
    allowed = 5 * spread / np.sqrt(4000) if "members" in line else 1e-5
    assert (np.abs([last(result, "mean") - mean, last(result, "spread") - spread]) < allowed).all()
    assert np.isnan(result.fields["source_mean"].to_numpy()[..., ~ACTIVE]).all()


@pytest.mark.parametrize(
    "name", ["ensrf", "enkf", "denkf", "letkf", "esmda", "ienks", "enkf_n", "getkf", "rhf"]
)
def test_a_field_of_parameters_is_localized_by_its_own_length(name):
    lines = [f"filter={name}", "localization=gaspari_cohn", "localization.length=12"]
    one_well = WELLS[:1]
    near, far = (
        learning(*lines, *more, observations=one_well).fields["source_mean"].sel(time=1)
        for more in ([], ["localization.by_field.source=200"])
    )
    prior = near.sel(stage="forecast")
    assert abs(near.sel(stage="analysis") - prior).sel(x=0, y=0) > 1e-3
    assert abs(near.sel(stage="analysis") - prior).sel(x=40, y=20) < 1e-6
    assert abs(far.sel(stage="analysis") - prior).sel(x=40, y=20) > 1e-4


def test_a_twin_run_draws_its_true_field_from_the_prior_and_learns_it_at_random_places():
    lines = "observations=random observations.count=15 observations.variance=0.01 members=40 filter=etkf"
    result = learning(*lines.split(), "cycles=8", "save.departures=true", observations=None)
    truth, series = result.fields["source_truth"], result.series
    assert truth.std() > 0.1 and (truth.std("time").fillna(0) < 1e-6).all()
    assert series["rmse_source"].iloc[-1] < 0.4 * series["rmse_source"][0]
    error = (result.fields["source_mean"].sel(stage="analysis") - truth).isel(time=-1)
    assert float(np.sqrt((error**2).mean())) == pytest.approx(
        series["rmse_source"].iloc[-1], rel=1e-4
    )
    first = result.table("departures").query("cycle == 7")
    true = [
        bilinear(x, y) @ result.fields["h_truth"][-1].to_numpy()[ACTIVE]
        for x, y in zip(first["x"], first["y"], strict=True)
    ]
    assert 0.04 < np.std(first["value"] - true) < 0.2 and (first["x"] % 10).any()


def test_an_observation_off_the_grid_is_a_row_of_the_departures():
    wells = pd.concat([WELLS, WELLS[:1].assign(x=900)])
    result = learning(observations=wells)
    outside = result.table("departures").query("status == 'outside'")
    assert outside[["time", "x", "variable"]].to_numpy().tolist() == [[1, 900, "h"]]
    assert outside["forecast"].isna().all() and result.summary["observations_outside"][0] == 1


def test_members_come_from_a_pattern_of_files_and_bounds_go_by_field():
    for member in range(4):
        xr.merge([plane(h=member), plane(source=-member)]).to_netcdf(f"member_{member}.nc")
    result = learning("initial.path=member_*.nc", "filter=free", lower={"h": 1})
    first = result.fields.sel(stage="forecast", x=0, y=0, time=1)
    assert result.summary["members"][0] == 4
    assert (first["source_mean"], first["h_mean"]) == (-1.5, 1)


def test_an_operator_and_a_score_get_fields_as_the_model_does():
    seen = {"operator": lambda state: np.nanmean(state["h"], axis=(1, 2))}
    scores = {"corner": lambda ensemble, truth: ensemble["h"][:, 0, 0].mean() - truth["h"][0, 0]}
    result = gridded.run("spinup=0", "cycles=3", settings={"observations": seen, "scores": scores})
    error = (result.fields["h_mean"].sel(stage="analysis") - result.fields["h_truth"]).sel(x=0, y=0)
    assert_allclose(result.series["corner"], error, atol=1e-6)


def test_states_hold_each_member_s_parameters():
    table = enkfrun.run(
        "estimate.forcing.spread=1", "save.states=ensemble", "save.final=true", cycles=2, spinup=0
    )
    members = table.table("states").query("stage == 'analysis' and cycle == 1")
    assert_allclose(members["forcing"], table.table("final")["forcing"])
