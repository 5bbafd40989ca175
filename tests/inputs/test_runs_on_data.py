"""Whole runs on a record, with no truth: what they score, say and export."""

import logging
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from helpers import SHORT, command, normal, run, states, sweep
from numpy.testing import assert_allclose, assert_array_equal

import enkfrun
from enkfrun.cli.outcome import describe_run

LEVEL = {"step": lambda x, dt: x, "dt": 1, "initial": [0]}
WALK = 2 * normal(300).cumsum() + 3 * normal(300, seed=1)
"""Steps of standard deviation 2, seen with errors of 3."""


def on_the_walk(settings="", noise=2, variance=9, **options):
    record = pd.DataFrame({"time": np.arange(len(WALK)) + 1, "value": WALK})
    line = f"filter=kalman inflation=none observations.variance={variance} {settings}"
    return run(line, model=LEVEL | {"noise": noise}, observations=record, **options)


def by_hand(noise=2, variance=9):
    """The scalar Kalman filter's analyses, and its squared innovations over their variance."""
    mean, spread2, means, ratios = 0.0, 1.0, [], []
    for value in WALK:
        spread2 += noise**2
        ratios.append((value - mean) ** 2 / (spread2 + variance))
        gain = spread2 / (spread2 + variance)
        mean, spread2 = mean + gain * (value - mean), (1 - gain) * spread2
        means.append(mean)
    return np.array(means), np.array(ratios)


def test_a_column_of_standard_deviations_is_heeded():
    Path("obs.csv").write_text("time,variable,value,standard_deviation\n0,0,5,0.01\n")
    result = run("members=200 inflation=none", model=LEVEL, observations="obs.csv")
    analysis = result.estimates.query("stage == 'analysis'").iloc[0]
    assert_allclose(analysis["mean"], 5, atol=1e-3)
    assert_allclose(analysis["spread"], 0.01, rtol=1e-3)


def test_a_fill_value_stops_the_run_until_it_is_declared():
    Path("obs.csv").write_text("time,variable,value\n0,0,10.2\n1,0,-9999\n2,0,9.9\n")
    options = {"model": LEVEL | {"initial": [10]}, "observations": "obs.csv"}
    with pytest.raises(enkfrun.InputError, match=r"row 3: value is '-9999'.*missing=\[-9999\]"):
        run("", **options)
    settings = "filter=kalman inflation=none observations.variance=1 observations.missing=[-9999]"
    assert_allclose(run(settings, **options).estimates["mean"].iloc[-1], (10 + 10.2 + 9.9) / 3)


@pytest.mark.parametrize(
    ("noise", "variance", "verdict"),
    [(2, 9, "fits the"), (0.5, 2, r"too small.*Raise"), (6, 50, r"too large.*Lower")],
)
def test_the_innovation_ratio_and_the_verdict_on_the_spread(noise, variance, verdict):
    result = on_the_walk("", noise, variance)
    assert_allclose(result.series["innovation_ratio"], by_hand(noise, variance)[1])
    assert re.search(verdict, describe_run(result).splitlines()[-1])


def test_forecasts_are_verified_against_the_observations():
    table, means = on_the_walk("save.forecasts=3").table("forecasts"), by_hand()[0]
    errors = [np.abs(WALK[lead:] - means[: len(WALK) - lead]).mean() for lead in range(4)]
    assert_allclose(table["lead"], range(4))
    assert_allclose(table["mae"], errors)


def test_forecasts_are_verified_through_the_operator():
    record = pd.DataFrame({"time": [1, 2, 3], "value": [10.0, 12.0, 17.0]})
    result = run(
        "inflation=none observations.variance=1 save.forecasts=1",
        model=LEVEL | {"initial": [1, 2]},
        observations={"path": record, "operator": lambda x: x @ [[2.0], [4.0]]},
    )
    analyses = result.estimates.query("stage == 'analysis'")["mean"].to_numpy()
    seen = analyses.reshape(3, 2) @ [2, 4]
    assert_allclose(result.table("forecasts")["mae"][1], np.abs([12, 17] - seen[:2]).mean())


def test_an_operator_s_outputs_need_different_names():
    record = pd.DataFrame({"time": [1], "a": [1.0]})
    observations = {"path": record, "operator": lambda x: x, "names": ["a", "a"]}
    with pytest.raises(enkfrun.InputError, match="names lists a twice"):
        run("", model=LEVEL | {"initial": [1, 2]}, observations=observations)


def test_what_a_dataframe_s_columns_were_taken_for_is_no_warning(caplog):
    record = pd.DataFrame({"year": [1, 2], "flow": [5.0, 6.0], "std": 1.0})
    with warnings.catch_warnings(), caplog.at_level(logging.INFO, "enkfrun"):
        warnings.simplefilter("error")
        run("", model=LEVEL, observations=record)
    assert "DataFrame 'observations': time = year (1 to 2), value = flow" in caplog.text
    with pytest.warns(UserWarning, match="^DataFrame 'observations': not used: site"):
        run("", model=LEVEL, observations=record.assign(site="A"))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"observations": pd.DataFrame({"time": [0, 1, 2], "value": [1, -9999, 2]})},
            "^DataFrame 'observations', row 1: value is",
        ),
        ({"initial": np.ones((4, 3))}, "^array 'initial' has 4 rows"),
        ({"initial": normal(4, 1), "members": 5}, "but array 'initial' has 4"),
        (
            {"model": LEVEL | {"step": lambda x, dt, u: x, "inputs": pd.DataFrame({"u": [1]})}},
            "DataFrame 'model.inputs' has no column called time",
        ),
    ],
)
def test_an_error_calls_an_argument_by_its_name(settings, words):
    with pytest.raises(enkfrun.InputError, match=words):
        run("", **{"model": LEVEL} | settings)


def test_a_warning_points_at_the_caller_s_line():
    record = pd.DataFrame({"year": [1, 2], "flow": [5.0, 6.0], "std": 1.0, "site": "A"})
    with pytest.warns(UserWarning, match="not used: site") as caught:
        enkfrun.run(model=LEVEL, observations=record)
    assert {each.filename for each in caught} == {__file__}


def test_an_xarray_dataset_is_refused_in_a_line():
    data = xarray.Dataset({"flow": ("time", [5.0, 6.0])}, {"time": [1, 2]})
    with pytest.raises(enkfrun.InputError, match=r"Give its to_dataframe\(\)"):
        run("", model=LEVEL, observations=data)
    assert len(run("", model=LEVEL, observations=data.to_dataframe().assign(sd=1)).series) == 2


def test_a_variable_whose_name_has_a_space_is_given_a_column_by_index():
    record = pd.DataFrame({"time": [1], "a": [5.0], "b": [7.0], "error": [3.0]})
    settings = "observations.columns.0=a observations.columns.variable0_std=error"
    result = run(
        f"{settings} save.observations=true",
        model=LEVEL | {"names": ["sea level"]},
        observations=record,
    )
    assert result.table("observations")[["value", "variance"]].values.tolist() == [[5, 9]]


def test_inputs_and_members_are_read_as_their_settings_say():
    Path("rain.csv").write_text("gauge~A\nday~P~ok\n24/01~1,500~1\n24/02~9,000~0\n24/02~2,250~1\n")
    Path("members.csv").write_text("7;8\nlevel;ok\n1.000;y\n3.000;y\n5.000;n\n")
    inputs = "path=rain.csv header=2 separator=~ decimal=, time_format=%y/%j columns.time=day columns.rain=P quality.ok=[1]"
    initial = "path=members.csv header=2 separator=; decimal=comma quality.ok=[y]"
    typed = [f"model.inputs.{each}" for each in inputs.split()]
    typed += [f"initial.{each}" for each in initial.split()]
    line = "inflation=none observations.variance=1e30 start=2024-01-01"
    model = LEVEL | {"step": lambda x, dt, rain: x + rain, "time_unit": "day", "names": ["level"]}
    record = pd.DataFrame({"date": ["2024-01-03"], "level": 0.0})

    def last_mean(*settings, **more):
        result = enkfrun.run(*line.split(), *settings, model=model | more, observations=record)
        return result.estimates["mean"].iloc[-1]

    assert last_mean(*typed) == pytest.approx(2000 + 1.5 + 2.25)
    assert last_mean("model.inputs=rain.csv", *typed[1:]) == pytest.approx(2003.75)
    rain = pd.DataFrame({"date": ["2024-01-01 02:00", "2024-01-02 02:00"], "rain": [1, 2]})
    line += " observations.time_zone=UTC filter=kalman"
    assert last_mean(inputs={"path": rain, "time_zone": "+02:00"}) == pytest.approx(3)
    with pytest.raises(enkfrun.InputError, match=r"model\.inputs\.heder .* Did you mean header"):
        last_mean(*typed[:1], "model.inputs.heder=2")


def opened(path):
    return xarray.load_dataset(path)


def test_netcdf_in_and_out_keeps_dates_and_names():
    dates = pd.date_range("2024-01-31", periods=3, freq="ME")
    record = {"hare": ("time", [4.0, np.nan, 7.0]), "lynx": ("time", [1.0, 2.0, 6.0])}
    xarray.Dataset(record, {"time": dates}).to_netcdf("obs.nc")
    model = LEVEL | {"initial": [0, 0], "names": ["lynx", "hare"], "time_unit": "month"}
    line = "filter=kalman inflation=none observations.variance=1"
    run(line, model=model, observations="obs.nc").to_netcdf("out.nc")
    data = opened("out.nc")
    assert_array_equal(data["time"], dates)
    # The prior counts as one more observation, of 0.
    analysis = data["estimate_mean"].sel(realization=0, stage="analysis")
    assert_allclose(analysis.sel(variable="hare"), [4 / 2, 4 / 2, 11 / 3])
    assert_allclose(analysis.sel(variable="lynx"), [1 / 2, 3 / 3, 9 / 4])
    assert data.attrs["filter"] == "kalman"


@pytest.mark.slow
def test_every_table_of_a_twin_run_is_exported():
    saved = "states=ensemble observations=true forecasts=2 ranks=true spectrum=true final=true"
    line = " ".join(f"save.{setting}" for setting in saved.split())
    result = run(f"{SHORT} realizations=2 {line}", output="run")
    assert command("export run").stdout.strip() == "run/results.nc"
    data = opened("run/results.nc")
    assert_array_equal(data["rmse"].to_numpy().ravel(), result.series["rmse"])
    for stage in ("truth", "analysis"):
        assert_array_equal(data[f"{stage}_state"].to_numpy().reshape(-1, 40), states(result, stage))
    assert_array_equal(data["observations_value"], result.table("observations")["value"])
    assert data["final"].shape == (20, 40)


@pytest.mark.slow
def test_a_sweep_is_exported_over_its_keys():
    result = sweep(f"{SHORT} filter=ensrf,enkf seed=0,1 workers=1")
    result.to_netcdf("sweep.nc")
    rmse = opened("sweep.nc")["rmse"]
    for row in result.summary.itertuples():
        assert rmse.sel(filter=row.filter, seed=row.seed) == row.rmse
