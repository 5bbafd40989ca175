"""The iterative, finite-size and non-Gaussian filters and the baselines, through each way in."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, refusal, row, run

import enkfrun

ENSEMBLE_FILTERS = ["enkf_n", "ienks", "particle", "rhf", "lnetf"]


def pendulum(states, gravity):
    return np.stack([states[:, 1], -gravity * np.sin(states[:, 0])], axis=1)


PENDULUM = {"tendency": pendulum, "dt": 0.2, "initial": [1, 0], "spread": 0.1}
PENDULUM["parameters"] = {"gravity": 1.0}


@pytest.mark.parametrize("name", [*ENSEMBLE_FILTERS, "ienks filter.trust=1"])
def test_each_learns_a_parameter_of_a_users_model(name):
    line = "truth.parameters.gravity=1.3 estimate.gravity.spread=0.3 observations.variance=0.01"
    members = 400 if name in ("particle", "lnetf") else 30
    result = run(
        f"filter={name} members={members} inflation=none {line} cycles=40 spinup=0", model=PENDULUM
    )
    last = result.estimates.query("stage == 'analysis' and variable == 'gravity'").iloc[-1]
    assert abs(last["mean"] - 1.3) < 3 * last["spread"] < 0.25


def test_enkf_n_never_inflates_a_parameter_beyond_its_prior():

    model = PENDULUM | {"tendency": lambda x, gravity, unseen: pendulum(x, gravity)}
    model["parameters"] = {"gravity": 1.0, "unseen": 0.0}
    line = "filter=enkf_n filter.trust=0.3 members=30 estimate.unseen.spread=1 truth.parameters.gravity=2"
    result = run(f"{line} observations.variance=0.01 cycles=60 spinup=0", model=model)
    spreads = result.estimates.query("variable == 'unseen'")["spread"]
    assert result.summary["implied_inflation"][0] > 1.1
    assert spreads.max() <= spreads.iloc[0] * (1 + 1e-9)


@pytest.mark.slow
def test_on_a_file_each_forecasts_better_than_the_climate():
    line = f"model=l63 observations=file observations.path={ROOT}/examples/observations.csv"
    climate = row(f"{line} filter=climatology")["log_score"]
    for name in [*ENSEMBLE_FILTERS, "var3d_climate filter.scale=0.1"]:
        assert row(f"{line} filter={name}")["log_score"] > 0.5 * climate, name


@pytest.mark.slow
def test_compare_tunes_each_by_its_own_keys():
    tuned = {"enkf_n": "filter.trust", "ienks": "inflation.r", "lnetf": "filter.widening"}
    tuned |= {"particle": "filter.regularization", "var3d_climate": "filter.scale"}
    line = f"model=l63 filter={','.join(tuned)} cycles=60 spinup=10 workers=1"
    table = enkfrun.compare(*line.split(), budget=1800, seeds=2).comparison.set_index("filter")
    assert all(table.loc[name, key] > 0 for name, key in tuned.items())
    assert table["rmse"].idxmax() == "var3d_climate"


STILL = {"step": lambda x, dt: x, "dt": 1, "initial": [0], "spread": 1, "names": ["a"]}


def record(*values):
    return pd.DataFrame({"time": range(len(values)), "a": values})


@pytest.mark.parametrize("assimilation", ["single", "multiple"])
def test_ienks_keeps_the_bounds_at_an_observation_of_the_initial_time(assimilation):
    line = f"filter=ienks filter.window=2 filter.assimilation={assimilation} model.lower=0"
    result = run(f"{line} observations.variance=0.1", model=STILL, observations=record(-2, 1, 1))
    assert result.estimates["q05"].min() >= 0


def test_particles_screen_by_their_weights():
    # After the first, the forecast is N(0, 0.1), so 2.5 is 5.6 deviations off. Unweighted it is 2.4.
    line = "filter=particle filter.threshold=0.01 observations.variance=0.11 observations.gross_error=4"
    assert row(line, model=STILL, observations=record(0, 2.5))["observations_rejected"] == 1


def test_regularization_spares_parameters_and_a_variable_that_it_widens_is_reported():
    def step(x, dt, level, unseen):
        return np.stack([level + 0 * x[:, 0], x[:, 1]], axis=1)

    model = {"step": step, "dt": 1, "initial": [0, 0], "names": ["a", "lost"], "noise": [1, 0]}
    model["parameters"] = {"level": 0.0, "unseen": 0.0}
    values = np.random.default_rng(0).normal(size=200)
    line = "filter=particle filter.threshold=0.9 members=4000 filter.regularization=1.5"
    line += " estimate.level.spread=1 estimate.unseen.spread=1 observations.variance=1"
    scores = row(line, model=model, observations=record(*values))
    assert scores["estimated.level.spread"] == pytest.approx(np.sqrt(2 / 201), rel=0.3)
    assert scores["estimated.unseen.spread"] == pytest.approx(1, rel=0.3)
    assert "variable lost is running away" in scores["message"]
    assert "filter.regularization=0" in scores["message"]


@pytest.mark.parametrize("cycles", ["cycles=40 spinup=5", "cycles=300"])
def test_bursts_of_the_fast_variables_are_no_runaway(cycles):
    assert not row(f"model=l96_two_scale {cycles}")["message"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("model=l96_two_scale truth.polynomial=[1,2]", "truth.polynomial does nothing"),
        ("model=l96_two_scale model.fast=0 truth.coupling=2", "truth.coupling does nothing"),
        ("model=l05 model.variant=2 truth.coupling=1", "truth.coupling does nothing"),
        ("model=ks model.size=48", "Use model.size=128"),
    ],
)
def test_a_models_setting_that_cannot_work_is_refused(line, words):
    assert words in refusal(line)


def test_a_truth_that_needs_a_shorter_step_is_named():
    line = "model=l96_two_scale model.fast=0 truth.fast=32 model.dt=0.05 observations.every=1"
    assert "truth.dt" in row(f"{line} cycles=20 spinup=0")["message"]
    assert row(f"{line} cycles=20 spinup=0 truth.dt=0.005 inflation.r=1.5")["status"] == "ok"
