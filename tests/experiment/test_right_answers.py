"""Runs that could end in a number or a status that a user would wrongly believe."""

import numpy as np
import pandas as pd
import pytest
from helpers import cell, refusal, row, run, states
from linear_models import exact_moments, linear_case, moments
from numpy.testing import assert_allclose

import enkfrun
from enkfrun.config.groups import CONF, options_in
from enkfrun.experiment import smoother
from enkfrun.experiment.run_state import RunState

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WINDOWS = ["envar", "esmda", "var4d", "var4d_hybrid", "ienks"]


def level(states, dt):
    return states


@pytest.mark.parametrize("name", sorted(set(options_in(CONF / "filter")) - {"free", "climatology"}))
def test_each_accepted_observation_is_counted_once_and_at_its_own_time(name):
    counts = [2, 1, 3, 1, 2, 3, 1]
    rows = pd.DataFrame(
        [(0.05 * t, v, 2.0) for t, n in enumerate(counts) for v in range(n)],
        columns=["time", "variable", "value"],
    )
    rows.loc[len(rows) - 1, "value"] = 1e4
    more = " filter.window=4" * (name in WINDOWS) + " members=20" * name.startswith(
        ("double", "group")
    )
    result = run(
        f"model.size=6 filter={name} observations.gross_error=200{more}", observations=rows
    )
    assert list(result.series["observations_used"]) == [*counts[:-1], 0]
    used = result.table("departures").query("status == 'used'")
    squares = ((used["value"] - used["forecast"]) ** 2).groupby(used["cycle"]).mean()
    assert_allclose(result.series["innovation_rms"][:-1], np.sqrt(squares))


@pytest.mark.parametrize(
    "line", ["envar filter.weight=0", "esmda", "var4d filter.background=prior filter.window=9"]
)
def test_a_last_partial_window_is_used_even_if_its_last_time_is_rejected(line):
    case = linear_case(3, times=7, noise=0)
    case.values[-1] = [1e6, np.nan, np.nan]
    np.save("prior.npy", np.random.default_rng(0).standard_normal((8, 3)))
    common = ["initial.path=prior.npy", "observations.gross_error=1000"]
    ours = case.run(*f"filter.window=4 filter={line}".split(), *common)
    kalman = case.run("filter=kalman", *common)
    assert ours.summary["observations_rejected"][0] == 1
    assert_allclose(moments(ours, "analysis")[0][-1], moments(kalman, "analysis")[0][-1], atol=1e-6)


def test_against_observations_the_root_mean_square_is_pooled():
    rows = pd.DataFrame({"time": range(5), "value": [0.0, 0, 0, 0, 10]})
    model = {"step": level, "dt": 1, "initial": [0], "spread": 1e-9}
    result = run("filter=kalman inflation=none save.forecasts=1", model=model, observations=rows)
    ahead = result.table("forecasts").iloc[1]
    assert (ahead["rmse"], ahead["mae"]) == pytest.approx((5, 2.5))
    assert result.summary["innovation_rms"][0] == pytest.approx(np.sqrt(20))
    twin = run("model=l63 observations.variables=[0] cycles=50 spinup=0")
    pooled = np.sqrt((twin.series["innovation_rms"] ** 2).mean())
    assert twin.summary["innovation_rms_pooled"][0] == pytest.approx(pooled)


def test_an_own_network_s_weights_are_saved_and_replayed():
    class Pairs(enkfrun.Network):
        moves = True

        def sites(self, model, rng):
            terms = rng.integers(2, 4)
            return enkfrun.Sites(rng.integers(8, size=(3, terms)), rng.random((3, terms)))

    line = "model.size=8 localization.length=4 save.states=ensemble"
    twin = run(
        f"{line} cycles=6 spinup=0 save.observations=true",
        observations=Pairs(variance=1.0, every=1),
        output="twin",
    )
    replay = run(
        f"{line} observations=file observations.path=twin/observations.parquet initial.path=twin/initial.parquet"
    )
    assert_allclose(states(replay), states(twin), atol=1e-9)


def test_a_diffuse_prior_leaves_the_smoother_its_digits():
    case = linear_case(5)
    wide, diffuse = (case._replace(spread=np.full(3, spread)) for spread in (1e3, 1e8))
    spreads = [
        moments(each.run("filter=kalman", "smoother.lag=all"), "smoothed")[1]
        for each in (wide, diffuse)
    ]
    assert_allclose(*spreads, rtol=1e-4)


def test_a_smoother_and_a_forecast_give_estimates_at_a_file_s_empty_rows():
    case = linear_case(2, times=8)
    case.values[[0, 1, 4, 5, 7]] = np.nan
    rows = pd.DataFrame(case.values, columns=["x0", "x1", "x2"]).rename_axis("time")
    case = case._replace(variances=np.ones(3))
    result = case.run("filter=kalman", "smoother.lag=all", "end=7", observations=rows)
    assert_allclose(moments(result, "smoothed"), exact_moments(case.exact(), "smoothed"), atol=1e-9)
    assert_allclose(moments(result, "forecast")[0], case.exact().predicted_state.T[:-1], atol=1e-9)
    assert list(result.series["time"]) == [2, 3, 6, 7]


@pytest.mark.parametrize("line", ["filter=kalman", "filter=etkf members=50"])
def test_an_angle_goes_the_short_way_round(line):
    def compass(turn, **more):
        rows = pd.DataFrame(
            {"time": range(6), "wind": (np.array([2.0, 5, 8, 12, 14, 9]) + turn) % 360}
        )
        model = {
            "step": lambda x, dt: (x + 1) % 360,
            "dt": 1,
            "initial": [turn],
            "spread": 9,
            "noise": 3,
            "names": ["wind"],
        }
        return run(
            f"{line} inflation=none smoother.lag=2 observations.variance=25",
            model=model | more,
            observations=rows,
        )

    south, north = compass(172), compass(352, angles={"wind": 360})
    for column in ("mean", "q05", "q95"):
        assert_allclose(north.estimates[column], (south.estimates[column] + 180) % 360, atol=1e-6)
    assert_allclose(north.estimates["spread"], south.estimates["spread"], atol=1e-6)
    misses = [each.table("departures").eval("value - forecast") for each in (north, south)]
    assert_allclose(*misses, atol=1e-6)


def test_an_angle_s_error_in_a_twin_run_is_the_short_way_too():
    model = {
        "step": lambda x, dt: (x + 100) % 360,
        "dt": 1,
        "initial": [359],
        "angles": {"0": 360},
        "noise": 1,
    }
    assert row("cycles=50 spinup=0", model=model)["rmse"] < 1


def test_a_filter_that_is_worse_than_the_climate_and_sure_of_itself_has_diverged():
    summary = row(
        "filter=letkf localization=none cycles=500 spinup=100",
        observations={"operator": lambda x: 5 * np.tanh(x / 5)},
    )
    assert summary["status"] == "diverged" and summary["rmse"] > 3.6


def test_a_fit_to_a_chaotic_record_has_diverged_and_one_in_short_windows_has_not():
    line = "filter=esmda members=30 filter.passes=2 cycles=150 spinup=0"
    assert "smoothed RMSE is above 1" in row(line)["message"]
    assert row(f"{line} filter.window=2 inflation=multiplicative inflation.r=1.1")["status"] == "ok"


@pytest.mark.parametrize("line", ["model.dt=0.3", "model.dt=0.2 divergence.mean=0.001"])
def test_a_truth_that_explodes_is_blamed_and_the_advice_works(line):
    message = row(f"{line} cycles=200 spinup=0")["message"]
    assert "the truth blew up" in message and "smaller model.dt" in message
    assert "truth" not in row(f"{line} cycles=200 spinup=0 model.dt=0.05")["message"]


def test_a_setting_that_would_do_nothing_is_refused_or_reported():
    np.save("prior.npy", np.zeros((3, 40)))
    assert "initial.path would do nothing" in refusal("filter=oi initial.path=prior.npy")
    assert "does nothing" in refusal("digital_filter.steps=1 digital_filter.cutoff=2")
    assert "Use 1 or fewer" in refusal("digital_filter.steps=2")
    line = "cycles=3 spinup=0"
    assert abs(row(f"{line} digital_filter.steps=1")["rmse"] - row(line)["rmse"]) > 1e-3
    with pytest.warns(UserWarning, match="filter.retained does nothing"):
        run(f"{line} filter=getkf localization=none filter.retained=0.5")


def test_a_network_that_cannot_work_is_refused_before_others_ask_for_its_sites():
    line = "model=l63 filter=enkf observations=smoothed observations.count=2 observations.width=1"
    assert "needs a model with coordinates" in refusal(
        f"{line} localization=gaspari_cohn localization.length=5"
    )


def test_an_operator_that_changes_its_shape_is_named():
    def shrinking(states, t):
        return states[:, : 3 if t < 0.1 else 2]

    with pytest.raises(
        enkfrun.RunError, match=r"shrinking returned 2 outputs at time 0\.1, and 3 before"
    ):
        run("localization=none cycles=5 spinup=0", observations={"operator": shrinking})


@pytest.mark.parametrize(
    "line",
    [
        "filter=ensrf localization.length=4 estimate.forcing.spread=0.5",
        "filter=letkf localization.length=4",
        "filter=enkf localization=none",
        "filter=enkf_n localization.length=4",
        "filter=lnetf localization.length=4",
        "filter=rhf localization=flow_adaptive",
        "filter=particle members=20",
        "filter=kalman",
    ],
)
def test_a_long_smoother_s_products_give_what_updating_every_past_ensemble_gives(line, monkeypatch):
    monkeypatch.setattr(smoother, "SHORTEST_BLOCK", 1)
    members = " members=5" * ("members" not in line and "kalman" not in line)
    line = f"{line}{members} model.size=6 model.forcing=2 model.noise=0.3 cycles=26 spinup=0 divergence.mean=null save.estimates=true"
    products, direct = (run(f"{line} smoother.lag={lag}") for lag in ("all", 99))
    assert_allclose(moments(products, "smoothed"), moments(direct, "smoothed"), atol=1e-8)


def test_a_smoother_over_all_cycles_carries_a_bounded_past():
    widths = []

    run = RunState.begin(cell("smoother.lag=all cycles=200 spinup=0").build())
    for moment in run.moments():
        run.window.enter(moment)
        run.smoother.put_away(*run.estimate.states.shape)
        run.window.leave(run.estimate)
        widths.append(len(run.smoother.past()))
    assert max(widths) < 40 and len(run.smoother.finish(run.estimate)) == 200
    slow = "smoother.lag=all localization=sampling_error cycles=500000"
    assert "square of the cycles: here about" in refusal(slow)
