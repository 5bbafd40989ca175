"""Scores of the user's own, and components that are given as Python objects."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, refusal, row, run, states, sweep
from numpy.testing import assert_allclose

import enkfrun
from enkfrun.models.lorenz96 import Lorenz96

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def worst(ensemble, truth):
    return np.abs(ensemble.mean(axis=0) - truth).max()


def test_a_score_is_a_column_of_the_series_and_of_the_summary():
    def vandal(ensemble, forecast, truth, observations, t):
        moved = np.abs(ensemble - forecast).mean()
        ensemble[:] = forecast[:] = truth[:] = observations.values[:] = 0
        return moved + t

    result = run(f"{SHORT} save.states=ensemble", scores={"worst": worst, "moved": vandal})
    series, (after, before) = (
        result.series,
        (states(result, s).reshape(50, 10, 40) for s in ("analysis", "forecast")),
    )
    assert_allclose(
        series["worst"], np.abs(after.mean(axis=1) - states(result, "truth")).max(axis=1)
    )
    assert_allclose(series["moved"], np.abs(after - before).mean(axis=(1, 2)) + series["time"])
    assert result.summary["worst"][0] == pytest.approx(series["worst"][10:].mean())
    assert series["rmse"].equals(run(SHORT).series["rmse"])


@pytest.mark.parametrize(
    ("name", "body", "words"),
    [
        ("mine", "(ensemble): return ensemble[0]", "an array of shape (40,)"),
        ("mine", "(ensemble): return None", "returned None"),
        ("mine", "(ensemble): return 1 / 0", "line 1, in f: ZeroDivisionError"),
        ("mine", "(members): return 1", "A score may ask for ensemble"),
        ("rmse", "(ensemble): return 1", "a column of that name"),
        ("seed", "(ensemble): return 1", "a column of that name"),
    ],
)
def test_a_faulty_score_is_named_before_the_run(name, body, words):
    Path("own.py").write_text(f"def f{body}\n")
    assert words in refusal(f"scores.{name}=own.py:f")


def test_a_score_that_needs_a_truth_is_refused_on_real_data():
    with pytest.raises(enkfrun.InputError, match="asks for the truth"):
        run(
            "",
            observations=pd.DataFrame({"time": [0], "variable": 0, "value": 1.0}),
            scores={"worst": worst},
        )


@dataclass
class PartialGain(enkfrun.Filter):
    share: float

    def analyse(self, ensemble, predicted, observations):
        x, y = ensemble - ensemble.mean(axis=0), predicted - predicted.mean(axis=0)
        gain = np.linalg.solve(y.T @ y + (len(x) - 1) * observations.covariance(), y.T @ x)
        return ensemble + (observations.values - predicted.mean(axis=0) - self.share * y) @ gain


def test_a_filter_given_as_an_object_may_return_its_ensemble():
    line = f"{SHORT} members=30"
    denkf = row(f"{line} filter=denkf localization=none")["rmse"]
    assert row(line, filter=PartialGain(0.5))["rmse"] == pytest.approx(denkf)
    assert row(f"{line} filter.share=0.5", filter=PartialGain(0.9))["rmse"] == pytest.approx(denkf)
    assert row(line, filter=PartialGain(0.9))["rmse"] != pytest.approx(denkf)


@pytest.mark.slow
def test_a_sweep_sends_an_object_to_its_workers():
    summary = sweep(f"{SHORT} members=30 filter.share=0.5,0.9", filter=PartialGain(0.1)).summary
    expected = [
        row(f"{SHORT} members=30", filter=PartialGain(share))["rmse"] for share in (0.5, 0.9)
    ]
    assert list(summary.sort_values("filter.share")["rmse"]) == expected


def test_every_group_takes_an_object_and_leaves_it_untouched():
    class Stretch(enkfrun.Inflation):
        calls = 0

        def after_analysis(self, ensemble):
            self.calls += 1
            ensemble += 0.05 * (ensemble - ensemble.mean(axis=0))
            return 1.05

    class Box(enkfrun.Localization):
        def weight(self, z):
            return 1.0 * (z <= 1)

    class Everything(enkfrun.Network):
        def sites(self, model, rng):
            return enkfrun.Sites.of(range(model.size))

    line, stretch = "cycles=5 spinup=0 initial.spread=1", Stretch()
    objects = {
        "model": Lorenz96(12, 8.0, 0.05),
        "inflation": stretch,
        "localization": Box(length=2.5),
    }
    named = "model.size=12 inflation.r=1.05 inflation.stage=posterior localization=step localization.length=2.5"
    given = run(line, observations=Everything(variance=1.0, every=1), **objects)
    assert_allclose(given.series["rmse"], run(f"{line} {named}").series["rmse"])
    assert stretch.calls == 0
    assert row(line, networks={"own": Everything(variance=1.0, every=1)})["observations_used"] == 40


def test_objects_with_other_settings_are_other_runs():
    run("cycles=2 spinup=0", model=Lorenz96(8, 8.0, 0.05), output="out")
    with pytest.raises(enkfrun.InputError, match="another config"):
        run("cycles=2 spinup=0", model=Lorenz96(8, 9.0, 0.05), output="out")


OWN = """
from dataclasses import dataclass
import enkfrun

@dataclass
class Walk(enkfrun.Model):
    {name}: float
    other: float
    size, dt = 3, 1.0
    def advance(self, states, steps):
        states *= self.{name} ** steps
    def sample(self, count, rng):
        return rng.standard_normal((count, 3))

@dataclass
class Nudge(enkfrun.Filter):
    {name}: float = 0.1
    def analyse(self, ensemble, predicted, observations):
        ensemble += self.{name} * (observations.values - predicted)
"""


def with_setting(name):
    for group, target in (("model", "Walk\nother: 1"), ("filter", "Nudge")):
        Path(name, group).mkdir(parents=True)
        Path(name, group, "own.yaml").write_text(f"_target_: own.{target}\n{name}: 0.5\n")
    Path(name, "own.py").write_text(OWN.format(name=name))
    return run("model=own filter=own cycles=5 spinup=0", config_dir=name).series


@pytest.mark.parametrize(
    "name",
    [
        "climate",
        "select",
        "memory",
        "trajectory",
        "forecast",
        "weights",
        "fields",
        "constrain",
        "measure",
        "adopt",
        "update",
    ],
)
def test_a_setting_gains_no_meaning_by_its_name(name):
    pd.testing.assert_frame_equal(with_setting(name), with_setting("plain"))


def test_a_setting_that_would_hide_what_a_run_needs_is_refused():
    with pytest.raises(enkfrun.InputError, match="has a setting `window_plan`"):
        with_setting("window_plan")


def test_an_own_prior_inflation_is_refused_where_it_would_be_missed_unless_it_only_looks():
    @dataclass
    class Before(enkfrun.Inflation):
        factor: float

        def before_analysis(self, ensemble, observations):
            ensemble *= self.factor
            return self.factor

    line = "filter=etkf_uncycled cycles=3 spinup=0 divergence.mean=null"
    with pytest.raises(enkfrun.InputError, match="Use after_analysis"):
        run(line, inflation=Before(1.1))
    assert row(line, inflation=Before(1.0))["status"] == "ok"
