"""The diagnosis, on runs whose fault is known."""

import re

import pandas as pd
import pytest
from helpers import run

from enkfrun.results.diagnosis import consistency, diagnose
from enkfrun.results.losses import losses_of_truth


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("inflation.r=1.03", "kept track of the truth.* The spread fits"),
        ("inflation.r=1.15", "too large .* Try less inflation"),
        ("filter=etkf inflation=none", "diverged.* Try more inflation, localization.* too small"),
    ],
)
def test_it_names_the_fault_and_what_to_try(line, finding, seed):
    assert re.search(finding, " ".join(diagnose(run(f"{line} cycles=1000 spinup=100 seed={seed}"))))


def test_it_finds_when_the_truth_was_lost():
    result = run("cycles=300 spinup=50")
    assert not losses_of_truth(result)
    result.series.loc[100:119, "rmse"] = result.series.loc[200:, "rmse"] = 1.8
    final, passing = losses_of_truth(result)
    assert final.is_final and final.cycle == pytest.approx(200, abs=2)
    assert not passing.is_final and passing.cycle == pytest.approx(100, abs=2)
    assert f"lost at about time {final.time:g} (cycle {final.cycle})" in diagnose(result)[0]


@pytest.mark.parametrize("cycle", [50, 200])
def test_a_loss_is_not_dated_early_when_few_cycles_were_saved(cycle):
    result = run("cycles=400 spinup=0 save.every=50")
    result.series.loc[result.series["cycle"] >= cycle, "rmse"] = 4.0
    assert f"(cycle {cycle})" in diagnose(result)[0]


@pytest.mark.parametrize(
    ("ratio", "count", "verdict"),
    # The tables give 0.216 and 2.519 as the 0.5% and 99.5% points of χ²/n for n = 10.
    [(2.5, 10, "fits"), (2.55, 10, "too small"), (0.22, 10, "fits"), (0.21, 10, "too large")],
)
def test_few_innovations_are_judged_by_chance(ratio, count, verdict):
    row = {"innovation_ratio": ratio, "observations_used": 1, "cycles_scored": count}
    assert verdict in consistency(pd.Series(row))
