"""The diagnosis, on runs whose fault is known."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import normal, run

import enkfrun
from enkfrun.cli.outcome import describe_run
from enkfrun.report.run import run_sections
from enkfrun.results.diagnosis import consistency, diagnose
from enkfrun.results.losses import losses_of_truth
from enkfrun.results.remedy import remedy

LONG = "cycles=1000 spinup=100"
LEVEL = {"step": lambda x, dt: x, "dt": 1, "initial": [0]}


def said(result):
    return " ".join(finding.text for finding in diagnose(result))


def offered(result):
    """Return the words of the one command that the diagnosis offers, after `enkfrun`."""
    (command,) = (finding.command for finding in diagnose(result) if finding.command)
    return shlex.split(command)[1:]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("inflation.r=1.03", r"kept track of the truth.* The spread fits[^.]*\.\d+[^.]*\.$"),
        ("inflation.r=1.15", "too large .* Less inflation"),
        ("filter=etkf inflation=none", "diverged.* stopped early.* too small"),
    ],
)
def test_it_names_the_fault(line, finding, seed):
    assert re.search(finding, said(run(f"{line} {LONG} seed={seed}")))


@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("observations.assumed_variance=9", "trusts the observations too little"),
        ("observations.assumed_variance=0.2 inflation.r=1.2", "trusts the observations too much"),
    ],
)
def test_a_wrong_variance_is_blamed_and_its_command_mends_the_innovations(line, finding):
    first = run(f"{line} {LONG}")
    assert finding in said(first) and "inflation" not in said(first)
    before, after = first.summary.iloc[0], enkfrun.run(*offered(first)).summary.iloc[0]
    assert after["rmse"] < 1.02 * before["rmse"]
    assert (
        abs(np.log(before["innovation_ratio"])) > 1 > 0.2 > abs(np.log(after["innovation_ratio"]))
    )


def test_a_variance_that_allows_for_correlated_errors_is_left_alone():
    result = run(f"observations.assumed_variance=4 observations.correlation_length=2 {LONG}")
    assert "fair allowance" in said(result)
    assert not any(finding.command for finding in diagnose(result))


@pytest.mark.slow
def test_the_search_that_a_wrong_spread_is_offered_lowers_the_error():
    first = run("inflation.r=1.15 cycles=600 spinup=50")
    name, *words = offered(first)
    best = getattr(enkfrun, name)(*words, "workers=1", budget=8000, seeds=2)
    assert best.summary["rmse"].max() < 0.9 * first.summary["rmse"][0]


@pytest.mark.parametrize(
    "line", ["inflation=none", "inflation.r=1", "inflation=rtps inflation.alpha=0"]
)
def test_a_run_with_no_inflation_is_not_told_to_use_less(line):
    result = run(f"{line} members=40 cycles=200 spinup=50")
    result.series["spread"] *= 3
    assert "too large" in said(result) and "inflation" not in said(result)


@pytest.mark.parametrize(
    ("settings", "verdict", "changes"),
    [
        ((0.1, 1, 1), "small", {"model.noise": (1, 1, 1), "errors": (0.1, 1, 4)}),
        ((0, 1, 900), "large", {"errors": (0, 1, 700)}),
        ((9, 1.5, 9), "large", {"model.noise": (3, 1.5, 9), "inflation": (9, 1, 9), "errors": (9, 1.5, 2)}),
    ],
)  # fmt: skip
def test_each_change_advised_for_a_run_on_data_brings_the_ratio_nearer_to_1(
    settings, verdict, changes
):
    def on_a_walk(noise, factor, variance):
        values = normal(200).cumsum() + 3 * normal(200, seed=1)
        record = pd.DataFrame({"time": np.arange(200) + 1, "value": values})
        line = f"filter=kalman inflation.r={factor} observations.variance={variance}"
        return run(line, model=LEVEL | {"noise": noise}, observations=record).summary.iloc[0]

    first = on_a_walk(*settings)
    assert f"too {verdict}" in consistency(first)
    assert re.findall("model.noise|inflation|errors", consistency(first)) == list(changes)
    for changed in changes.values():
        ratios = on_a_walk(*changed)["innovation_ratio"], first["innovation_ratio"]
        assert abs(np.log(ratios[0])) < abs(np.log(ratios[1]))


def test_a_diverged_run_says_when_it_stopped_and_gives_its_command_in_both_places():
    result = run(f"filter=enkf {LONG}")
    stopped = f"stopped early, after {len(result.series)} of its 1,100 cycles"
    for text in (describe_run(result), "".join(run_sections(result)[1].itertext())):
        assert stopped in text and remedy(result)[1] in text


def test_an_error_that_settles_just_below_the_limit_is_no_loss():
    result = run("cycles=300 spinup=0")
    result.series.loc[100:, "rmse"] = [1.2] * 20 + [0.9] * 180
    assert "kept track" in said(result)


def test_it_finds_when_the_truth_was_lost():
    result = run("cycles=300 spinup=50")
    assert not losses_of_truth(result)
    result.series.loc[100:119, "rmse"] = result.series.loc[200:, "rmse"] = 1.8
    final, passing = losses_of_truth(result)
    assert final.is_final and final.cycle == pytest.approx(200, abs=2)
    assert not passing.is_final and passing.cycle == pytest.approx(100, abs=2)
    assert f"lost at about time {final.time:g} (cycle {final.cycle})" in said(result)


@pytest.mark.parametrize("cycle", [50, 200])
def test_a_loss_is_not_dated_early_when_few_cycles_were_saved(cycle):
    result = run("cycles=400 spinup=0 save.every=50")
    result.series.loc[result.series["cycle"] >= cycle, "rmse"] = 4.0
    assert f"(cycle {cycle})" in said(result)


@pytest.mark.parametrize(
    ("ratio", "count", "verdict"),
    # The tables give 0.216 and 2.519 as the 0.5% and 99.5% points of χ²/n for n = 10.
    [(2.5, 10, "fits"), (2.55, 10, "too small"), (0.22, 10, "fits"), (0.21, 10, "too large")],
)
def test_few_innovations_are_judged_by_chance(ratio, count, verdict):
    row = {"innovation_ratio": ratio, "observations_used": 1, "cycles_scored": count}
    assert verdict in consistency(pd.Series(row))
