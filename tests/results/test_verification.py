"""The scores against observations, held to plain loops and to HydroErr's."""

import shlex
from pathlib import Path

import HydroErr
import numpy as np
import pandas as pd
import pytest
from helpers import normal, run
from hypothesis import given, settings
from hypothesis import strategies as st
from stand_ins import holding, short_run

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.report.verification import verification_section
from enkfrun.results.evidence import evidence_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def departures(values, **columns):
    """`values` has a row for each cycle and a column for each site, with NaN for a gap."""
    cycle, site = np.indices(np.shape(values)).reshape(2, -1)
    table = pd.DataFrame({"cycle": cycle, "time": cycle * 1.0, "site": site})
    usual = {"realization": 0, "scored": True, "network": "gauges", "variable": "flow"}
    usual |= {"value": np.ravel(values), "variance": 1.0, "status": "used"}
    usual |= {"forecast": 0.0, "forecast_spread": 1.0, "forecast_crps": 0.5}
    usual |= {"analysis": 0.0, "analysis_spread": 1.0}
    return table.assign(**usual | columns).dropna(subset="value").reset_index(drop=True)


def scores(result, **wanted):
    table = result.verify()
    (index,) = table.index[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]
    return table.loc[index]


def test_the_rmse_is_pooled_and_is_not_a_mean_absolute_error():
    row = scores(holding(departures=departures([[0], [0], [0], [10]])), lead=0, source="filter")
    assert (row["count"], row["rmse"], row["mae"], row["bias"]) == (4, 5, 2.5, -2.5)


def test_the_scores_are_those_of_hydroerr():
    values = np.exp(normal(50))
    forecast = 0.8 * values + 0.3 * normal(50, seed=1)
    result = holding(departures=departures(values[:, None], analysis=forecast))
    row = scores(result, lead=0, source="filter")
    theirs = {"rmse": "rmse", "mae": "mae", "bias": "me", "nse": "nse", "kge": "kge_2009"}
    for name, function in theirs.items():
        assert row[name] == pytest.approx(getattr(HydroErr, function)(forecast, values))


@settings(max_examples=4)
@given(st.integers(0, 1000))
def test_the_baselines_are_those_of_a_loop_over_a_record_with_gaps(seed):
    values = normal(30, 2, seed=seed).round(1) + np.array([0, 5])
    values[normal(30, 2, seed=seed + 1) > 1] = np.nan
    table = departures(values, scored=lambda t: t["cycle"] >= 4)
    ahead = table.assign(lead=3, scored=table["cycle"] >= 7).sample(frac=1, random_state=seed)
    errors, distances = [], []
    for row in ahead[ahead["scored"]].itertuples():
        past, climate = (x[~np.isnan(x)] for x in (values[: row.cycle - 2, row.site], values[4:, row.site]))  # fmt: skip
        errors += [past[-1] - row.value] if len(past) else []
        pairs = np.abs(climate - climate[:, None]).mean()
        distances.append(
            [climate.mean() - row.value, np.abs(climate - row.value).mean() - pairs / 2]
        )
    found = holding(departures=table, forecast_departures=ahead).verify().query("lead == 3")
    _, persistence, climatology = found.itertuples()
    assert persistence.count == len(errors)
    assert persistence.rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert climatology.mae == pytest.approx(np.abs(distances)[:, 0].mean())
    assert climatology.crps == pytest.approx(np.mean(distances, axis=0)[1])


def test_sites_that_are_seen_once_have_no_persistence_and_share_one_climate():
    values = normal(40, 1)
    table = holding(departures=departures(values, site=np.arange(40))).verify()
    assert "persistence" not in set(table["source"])
    assert table.query("source == 'climatology'")["rmse"].iloc[0] == pytest.approx(values.std())


def test_an_exact_scalar_filter_is_found_to_be_calibrated():
    # The forecast's error has variance 3 and the observation's 2, so the gain is 3/5.
    values = np.sqrt(3) * normal(20_000) + np.sqrt(2) * normal(20_000, seed=1)
    table = departures(
        values[:, None], variance=2.0, forecast_spread=np.sqrt(3), analysis=0.6 * values
    )
    members = np.sqrt(5) * normal(19, 20_000, seed=2)
    result = holding(departures=table.assign(forecast_rank=(members < values).mean(axis=0)))
    assert scores(result, lead=0, source="filter")["diagnosed_variance"] == pytest.approx(
        2, rel=0.04
    )
    assert scores(result, lead=1, source="filter")["coverage"] == pytest.approx(0.9, abs=0.01)
    (kind,) = evidence_of(result, result.verify())
    assert np.allclose(kind.histogram()[["widened", "members"]], 0.1, atol=0.01)
    assert kind.findings()[-1].endswith("assumed to be 2, which fits.")


def test_each_status_is_scored_apart_and_those_outside_are_only_counted():
    status = ["used", "withheld", "rejected", "outside"] * 3
    table = departures(np.tile([1.0, 2, 3, 4], (3, 1)), status=status)
    table.loc[table["status"] == "outside", ["forecast", "analysis"]] = np.nan
    found = holding(departures=table).verify().query("lead == 0 and source == 'filter'")
    assert found["status"].tolist() == status[:4] and found["count"].tolist() == [3] * 4
    assert np.array_equal(found["rmse"], [1, 2, 3, np.nan], equal_nan=True)
    assert found["diagnosed_variance"].notna().tolist() == [True, False, False, False]


def test_the_error_of_an_angle_goes_the_short_way_round():
    result = holding(departures=departures([[359.0], [1.0]], forecast=[1.0, 359.0]))
    result.config["model"]["angles"] = {"flow": 360}
    assert result.verify().query("lead == 1")["rmse"].tolist() == [2, 2]
    assert result.verify()[["nse", "kge"]].isna().all(axis=None)


def test_a_run_with_no_departures_is_given_the_command_that_saves_them():
    with pytest.raises(enkfrun.InputError, match="saved no departures") as caught:
        short_run().verify()
    again = enkfrun.run(*shlex.split(str(caught.value).splitlines()[-1])[1:])
    assert again.verify()["count"][0] == 40


def test_a_forecast_that_keeps_the_last_exact_observation_scores_as_persistence():
    record = pd.DataFrame({"time": np.arange(1, 21), "value": normal(20).cumsum()})
    model = {"step": lambda x, dt: x, "dt": 1, "initial": [0], "noise": 1}
    line = "filter=kalman inflation=none observations.variance=1e-12 spinup=5 save.forecasts=3"
    table = run(line, model=model, observations=record).verify().set_index(["source", "lead"])
    scored = record["value"][5:]
    expected = [np.sqrt((scored.diff(lead) ** 2).mean()) for lead in (1, 2, 3)]
    for source in ("filter", "persistence"):
        assert np.allclose(table.loc[source].loc[1:, "rmse"], expected)
        assert table.loc[source].loc[1:, "count"].tolist() == [14, 13, 12]


@pytest.mark.slow
def test_repeating_a_run_with_its_diagnosed_variance_finds_the_true_one():
    variance = 4.0
    for _ in range(4):
        result = run(
            f"cycles=1000 spinup=100 save.departures=true observations.assumed_variance={variance}"
        )
        (variance,) = result.verify()["diagnosed_variance"].dropna()
    assert variance == pytest.approx(1, rel=0.05)


@pytest.mark.slow
def test_the_command_prints_and_writes_what_python_returns(capsys):
    result = run("cycles=30 spinup=5 observations.withhold=0.25 save.forecasts=2 output=out")
    with pytest.raises(SystemExit, match="0"):
        dispatch(["verify", "out"])
    written, printed = pd.read_parquet("out/verification.parquet"), capsys.readouterr().out
    pd.testing.assert_frame_equal(written, result.verify())
    assert "state (900 used, 300 withheld)" in printed and Path("out/verification.png").exists()
    shown = "".join(verification_section(result).itertext())
    for rmse in written["rmse"]:
        assert f"{rmse:#.4g}" in printed and f"{rmse:#.4g}" in shown


def test_lead_1_is_the_same_whether_or_not_forecasts_were_saved():
    line = "cycles=12 spinup=3 inflation=none save.departures=true"
    plain, longer = (run(f"{line} save.forecasts={n}").verify().query("lead == 1") for n in (0, 2))
    pd.testing.assert_frame_equal(plain, longer)
