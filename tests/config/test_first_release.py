"""Programs and configs written for release 0.1.0 run unchanged."""

import inspect
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, SHORT, cell, row, run

import enkfrun
from enkfrun.config.targets import locate

TARGETS = yaml.safe_load((ROOT / "tests/stored/release-0.1.0/targets.yaml").read_text("utf-8"))
PARTS = """
import numpy as np
import enkfrun

class Walk(enkfrun.Model):
    size, dt, geometry = 4, 1.0, enkfrun.Geometry(range(4), periods=[4])
    def __init__(self, noise: float):
        self.noise = noise
    def advance(self, states, steps):
        states += self.noise * steps * self.rng.standard_normal(states.shape)
    def sample(self, count, rng):
        return rng.standard_normal((count, self.size))

class Tapered(enkfrun.Filter):
    localizes = True
    def start(self):
        self.first_draw = self.rng.random()
    def analyse(self, ensemble, predicted, observations):
        to_state, among = self.setup.localization.tapers(observations.sites, ensemble)
        x, y = ensemble - ensemble.mean(axis=0), predicted - predicted.mean(axis=0)
        spread = among.matrix * (y.T @ y) / (len(x) - 1) + observations.covariance()
        gain = np.linalg.solve(spread, to_state.matrix * (y.T @ x) / (len(x) - 1))
        ensemble += (observations.values - predicted.mean(axis=0) - y / 2) @ gain
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


def test_the_public_names_and_their_arguments_are_there():
    names = "run sweep load Result InputError RunError Model Geometry Filter Inflation Localization Network Sites"
    assert all(getattr(enkfrun, name) for name in names.split())
    for function in (enkfrun.run, enkfrun.sweep):
        inspect.signature(function).bind("seed=1", output="out", config_dir="conf")
    result = run(SHORT)
    assert isinstance(result, enkfrun.Result)
    attributes = "summary series config axes folder missing is_sweep table has to_xarray"
    assert all(hasattr(result, name) for name in attributes.split())


@pytest.mark.parametrize(("option", "target"), TARGETS.items())
def test_a_copied_target_is_the_class_of_its_option(option, target):
    group, name = option.split("=")
    text = (ROOT / f"conf/{group}/{name}.yaml").read_text("utf-8")
    today = text.partition("_target_: ")[2].split()[0]
    assert locate(target, group, None) is locate(today, group, None)


def test_a_config_copied_from_that_release_gives_the_same_numbers():
    write({"conf/filter/mine.yaml": f"_target_: {TARGETS['filter=denkf']}"})
    line = f"{SHORT} members=20"
    assert (
        row(f"{line} filter=mine", config_dir="conf")["rmse"] == row(f"{line} filter=denkf")["rmse"]
    )


def test_a_filter_with_tapers_and_a_stream_of_its_own_is_the_denkf():
    write({"conf/parts.py": PARTS, "conf/filter/mine.yaml": "_target_: parts.Tapered"})
    line = f"{SHORT} members=20"
    mine = row(f"{line} filter=mine", config_dir="conf")
    assert mine["rmse"] == pytest.approx(row(f"{line} filter=denkf")["rmse"])


def test_a_users_option_and_key_win_over_built_in_ones_of_the_same_name():
    write({"conf/parts.py": PARTS, "conf/model/la.yaml": "_target_: parts.Walk\nnoise: 0.5"})
    write({"conf/filter/esmda.yaml": "_target_: parts.Tapered"})
    setup = cell("model=la filter=esmda model.noise=2", config_dir="conf").build()
    assert (type(setup.model).__name__, type(setup.filter).__name__) == ("Walk", "Tapered")
    assert (setup.model.noise, setup.dynamics.noise) == (2, None)
    assert row(f"model=la filter=esmda {SHORT}", config_dir="conf")["rmse"] < 1
