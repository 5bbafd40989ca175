"""Several networks, observations that are only scored, and what the filter is not told."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import cell, refusal, row, run, states
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_models import exact_moments, linear_case, moments
from numpy.testing import assert_allclose, assert_array_equal

import enkfrun

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMALL = "model.size=12 cycles=12 spinup=0 divergence.mean=null save.departures=true"
SONDES = "networks.sondes.kind=sparse networks.sondes.count=4 networks.sondes.every=3"
TRACKS = "networks.ships.kind=tracks networks.ships.count=3 networks.ships.every=2"


def linear_run(case, *overrides, **keywords):
    model = {
        "step": lambda x, dt: x @ case.matrix.T,
        "dt": 1,
        "initial": case.mean,
        "spread": case.spread,
        "noise": case.noise,
    }
    return enkfrun.run("inflation=none", *overrides, model=model, **keywords)


@settings(max_examples=4)
@given(st.integers(0, 99))
def test_two_files_are_the_textbook_kalman_filter(seed):
    case = linear_case(seed)
    rows = case.frame()
    networks = {
        "a": {"path": rows[rows["variable"] == 0]},
        "b": {"path": rows[rows["variable"] > 0]},
    }
    result = linear_run(case, "filter=kalman", "smoother.lag=all", networks=networks)
    for stage in ("analysis", "smoothed"):
        assert_allclose(moments(result, stage), exact_moments(case.exact(), stage), atol=1e-9)


def test_two_simulated_networks_of_different_rates_are_the_textbook_kalman_filter():
    networks = {
        "fast": {"kind": "all", "variables": [0], "variance": 4.0},
        "slow": {"kind": "all", "variables": [1, 2], "variance": 0.09, "every": 4},
    }
    case, saving = linear_case(0), {"departures": True, "estimates": True}
    result = linear_run(case, "filter=kalman", networks=networks, cycles=12, spinup=0, save=saving)
    table = result.table("departures")
    assert table.groupby("network").size().to_dict() == {"fast": 12, "slow": 6}
    values = table.pivot(index="time", columns="variable", values="value").to_numpy()
    exact = case._replace(values=values, variances=np.array([4, 0.09, 0.09])).exact()
    assert_allclose(moments(result, "analysis"), exact_moments(exact, "analysis"), atol=1e-9)
    seen = table.query("network == 'fast'")
    assert_allclose(seen["forecast"], exact.predicted_state[0, :-1], atol=1e-9)
    assert_allclose(seen["analysis_spread"], exact.filtered_state_cov[0, 0] ** 0.5, atol=1e-9)


def test_files_that_begin_on_different_dates_share_one_clock():
    early = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=3), "value": [1.0, 2, 3]})
    late = pd.DataFrame({"date": pd.date_range("2024-03-03", periods=2), "value": [5.0, 6]})
    model = {"step": lambda x, dt: x, "dt": 1, "initial": [0], "time_unit": "day"}
    both, apart = (
        enkfrun.run("filter=kalman", "inflation=none", model=model, **keywords).estimates
        for keywords in (
            {"observations": pd.concat([early, late])},
            {"networks": {"late": {"path": late}, "early": {"path": early}}},
        )
    )
    pd.testing.assert_frame_equal(both, apart)


def test_another_network_changes_neither_the_truth_nor_the_first_one_s_noise():
    def step(x, dt, rng):
        return 0.9 * x + rng.standard_normal(x.shape)

    model, found = {"step": step, "dt": 1, "initial": np.zeros(12), "noise": 0.1}, []
    for more in ("", TRACKS, f"{TRACKS} networks.ships.use=false"):
        result = run(
            f"{SONDES} {more} spinup=0 end=12 save.departures=true save.states=mean", model=model
        )
        truth = result.table("states").query("stage == 'truth' and time % 3 == 0")["state"]
        found.append(
            (np.stack(truth), result.table("departures").query("network == 'sondes'")["value"])
        )
    for truth, values in found[1:]:
        assert_array_equal(truth, found[0][0])
        assert_array_equal(values, found[0][1])


@pytest.mark.parametrize("name", ["ensrf", "enkf", "letkf", "esmda"])
def test_denied_observations_change_no_analysis_whatever_their_values(name):
    line = f"{SMALL} filter={name} cycles=null end=0.6 save.final=true {SONDES}"
    alone = run(line).table("final")
    for bias in (0, 1000):
        result = run(f"{line} {TRACKS} networks.ships.use=false networks.ships.bias={bias}")
        pd.testing.assert_frame_equal(result.table("final"), alone)
        statuses = result.table("departures").groupby("network")["status"].unique()
        assert statuses.map(list).to_dict() == {"ships": ["withheld"], "sondes": ["used"]}


def test_the_same_sites_of_a_file_are_withheld_throughout_and_change_nothing():
    rows = run("model.size=10 cycles=8 spinup=0 save.observations=true").table("observations")
    rows = rows.sample(frac=0.8, random_state=0)
    line = "model.size=10 observations.withhold=0.3"
    first = run(line, observations=rows)
    table = first.table("departures")
    withheld = set(table.query("status == 'withheld'")["site"])
    assert len(withheld) == 3 and not withheld & set(table.query("status == 'used'")["site"])
    rows.loc[rows["variable"].isin(withheld), "value"] += 50
    pd.testing.assert_frame_equal(run(line, observations=rows).estimates, first.estimates)
    without = run("model.size=10", observations=rows[~rows["variable"].isin(withheld)])
    pd.testing.assert_frame_equal(without.estimates, first.estimates)


def errors_of(line):
    """Observed less true values, as (times, variables), and the run."""
    result = run(f"spinup=0 cycles=300 save.states=mean save.departures=true {line}")
    return result.table("departures")["value"].to_numpy().reshape(300, -1) - states(
        result, "truth"
    ), result


def test_a_bias_and_heavy_tails_are_in_the_errors_and_are_not_told():
    errors, result = errors_of(
        "observations.bias=0.5 observations.distribution=student observations.dof=5"
    )
    assert scipy.stats.kstest((errors.ravel() - 0.5) / np.sqrt(3 / 5), "t", (5,)).pvalue > 0.01
    assert scipy.stats.kstest(errors.ravel() - 0.5, "norm").pvalue < 1e-6
    assert (result.table("departures")["variance"] == 1).all()


def test_a_filter_that_is_not_told_of_correlated_errors_does_worse():
    true = "observations.correlation_length=5 divergence.mean=null"
    (errors, told), (same, untold) = (
        errors_of(f"{true} {more}") for more in ("", "observations.assumed_correlation_length=0")
    )
    assert_array_equal(errors, same)
    assert np.mean(errors[:, 1:] * errors[:, :-1]) == pytest.approx(np.exp(-1 / 5), abs=0.08)
    assert untold.summary["rmse"][0] > 1.5 * told.summary["rmse"][0]


def test_an_operator_with_positions_is_localized_like_the_variables_themselves():
    line = f"{SMALL} filter=letkf localization.length=5"
    order = np.roll(np.arange(12), 5)
    direct = run(line, observations={"variables": order})
    for positions in (order, lambda t: order + 12.0):
        placed = run(line, observations={"operator": lambda x: x[:, order], "positions": positions})
        assert_allclose(placed.series["rmse"], direct.series["rmse"], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_letkf_keeps_the_truth_through_a_saturating_operator(seed):
    seen = {"operator": lambda x: 5 * np.tanh(x / 5), "positions": np.arange(40)}
    summary = row(
        f"filter=letkf inflation.r=1.05 localization.length=16 cycles=1000 spinup=100 seed={seed}",
        observations=seen,
    )
    assert summary["status"] == "ok" and summary["rmse"] < 0.5


def test_networks_mix_operators_powers_correlations_files_and_screening():
    file = pd.DataFrame({"time": [0.05, 0.25, 0.25], "variable": [1, 2, 3], "value": [0.0, 99, 1]})
    networks = {
        "radiances": {
            "kind": "all",
            "operator": lambda x: x[:, :2] ** 2,
            "positions": [0, 1],
            "names": ["a", "b"],
        },
        "roots": {"kind": "sparse", "count": 3, "power": 1.5, "correlation_length": 2, "every": 2},
        "gauges": {"path": file, "variance": 9, "gross_error": 20},
    }
    result = run(
        "model.size=12 localization.length=6 divergence.mean=null save.states=ensemble",
        networks=networks,
    )
    table, members = result.table("departures"), states(result).reshape(6, 10, 12)
    assert table.groupby(["network", "status"]).size().to_dict() == {
        ("gauges", "rejected"): 1,
        ("gauges", "used"): 2,
        ("radiances", "used"): 12,
        ("roots", "used"): 9,
    }
    assert result.series["observations_used"].sum() == 23
    assert_allclose(
        table.query("variable == 'b'")["analysis"], (members[:, :, 1] ** 2).mean(axis=1)
    )


@pytest.mark.parametrize("name", ["etkf", "kalman", "particle"])
def test_the_departures_scores_follow_their_definitions(name):
    line = f"model=l63 filter={name} cycles=3 spinup=0 divergence.mean=null save.departures=true"
    result = run(line + " save.states=ensemble members=30" * (name != "kalman"))
    last = result.table("departures").iloc[-1]
    grid = np.linspace(-60, 100, 400_001)
    if name == "kalman":
        below = scipy.stats.norm.cdf(grid, last["analysis"], last["analysis_spread"])
    else:
        members = result.table("states").query("stage == 'analysis' and cycle == 2")
        below = (np.stack(members["state"])[:, 2] < grid[:, None]) @ np.broadcast_to(
            members.get("weight", 1 / 30), 30
        )
    crps = np.trapezoid((below - (grid > last["value"])) ** 2, grid)
    assert last["analysis_crps"] == pytest.approx(crps, abs=1e-3)
    assert last["analysis_rank"] == pytest.approx(np.interp(last["value"], grid, below), abs=1e-3)


@pytest.mark.parametrize("line", ["filter=etkf", "filter=denkf inflation=rtps"])
def test_the_impacts_sum_to_the_change_in_the_forecast_s_squared_error(line):
    case, lead = linear_case(1, size=4, noise=0), 2
    saving = f"{line} members=6 spinup=0 cycles=9 save.impact={lead} save.states=mean observations.withhold=0.25"
    result = linear_run(case, *saving.split())
    ahead, truth = np.linalg.matrix_power(case.matrix, lead).T, states(result, "truth")[lead:]
    before, after = (
        ((states(result, s)[:-lead] @ ahead - truth) ** 2).mean(axis=1)
        for s in ("forecast", "analysis")
    )
    table = result.table("departures")
    assert_allclose(table.groupby("cycle")["impact"].sum()[:-lead], after - before, atol=1e-12)
    assert (
        table["impact"].isna() == ((table["status"] == "withheld") | (table["cycle"] >= 9 - lead))
    ).all()


def test_a_stored_truth_gives_the_run_that_made_it():
    line = "model.size=8 cycles=10 spinup=0"
    first = run(f"{line} truth.forcing=9 save.states=mean", output="nature")
    pd.testing.assert_frame_equal(run(f"{line} truth.path=nature").series, first.series)
    assert "no state at time 0.5" in refusal(f"{line} cycles=11 truth.path=nature")
    assert "has 8 variables" in refusal(f"{line} model.size=9 truth.path=nature")
    assert "truth.forcing does nothing" in refusal(f"{line} truth.forcing=7 truth.path=nature")


def test_the_truth_may_come_from_another_model():
    line = "cycles=5 spinup=0 save.states=mean truth.forcing=9"
    surrogate = {"step": lambda x, dt: x, "dt": 0.05, "initial": np.zeros(40)}
    result = run(f"{line} truth.model=l96 initial.spread=1", model=surrogate)
    assert_array_equal(states(result, "truth"), states(run(line), "truth"))
    assert_allclose(states(result, "forecast")[1:], states(result)[:-1], atol=1e-12)


def test_a_run_with_networks_is_repeated_from_its_folder():
    first = run(f"{SMALL} {SONDES} {TRACKS} truth.model=l96 truth.size=12", output="first")
    pd.testing.assert_frame_equal(enkfrun.rerun("first").series, first.series)
    assert cell(f"{SONDES} {TRACKS}").key != cell(f"{SONDES} {TRACKS} networks.ships.use=false").key


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("networks.a.kind=sparce", "Did you mean sparse"),
        ("networks.a.count=3", "networks.a needs a kind"),
        ("networks.a.kind=all networks.a.count=3", "networks.a.count is not a setting"),
        ("networks.a.kind=all observations.variance=2", "take the place of observations"),
        ("networks.a.kind=all networks.a.bias=[1,2]", "networks.a.bias needs one number"),
        ("networks.a.kind=all networks.a.dof=4", "go together"),
        ("observations.positions=[1]", "does nothing without observations.operator"),
        (
            "observations.operator=ops.py:pair observations.positions=[1,2,3]",
            "2 outputs. It gives 3",
        ),
        ("observations.operator=ops.py:pair", "Give observations.positions"),
        ("truth.model=l69", "Did you mean l96"),
        ("truth.model=l63", "The truth has 3 variables"),
    ],
)
def test_bad_input_is_named_before_the_run(line, words):
    Path("ops.py").write_text("def pair(x):\n    return x[:, :2]\n")
    assert words in refusal(line)


def test_two_networks_with_one_name_are_refused():
    Path("mine.yaml").write_text(
        "defaults: [config, _self_]\nnetworks:\n  a: {kind: all}\n  a: {kind: sparse}\n"
    )
    assert "duplicate key a" in refusal("", config_name=str(Path("mine.yaml").absolute()))
