"""A user's own functions, classes and YAML files."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SHORT, cell, refusal, row, run, states, sweep
from numpy.testing import assert_allclose

import enkfrun

CUSTOM = "model=custom model.step=mine.py:step model.initial=[1,1,20] model.dt=0.01 observations.every=25 cycles=60 spinup=20"
PARTS = """
import numpy as np
import enkfrun

class Drift(enkfrun.Model):
    size, dt, geometry = 6, 1.0, enkfrun.Geometry(range(6))
    def __init__(self, speed: float):
        self.speed = speed
    def advance(self, states, steps):
        states += self.speed * steps
    def sample(self, count, rng):
        return rng.standard_normal((count, self.size))

class Double(enkfrun.Inflation):
    def after_analysis(self, ensemble):
        ensemble += ensemble - ensemble.mean(axis=0)
        return 2.0

class Tent(enkfrun.Localization):
    def weight(self, z):
        return np.maximum(1 - z, 0)

class First(enkfrun.Network):
    def sites(self, model, rng):
        return enkfrun.Sites.of([0])
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text.encode() if isinstance(text, str) else text)


@pytest.mark.slow
def test_a_custom_model_is_filtered_and_an_edit_is_a_new_cell():
    shutil.copy(ROOT / "examples/lorenz63.py", "mine.py")
    first = sweep(f"{CUSTOM} inflation.r=1.1,1.2", output="out").summary
    assert (first["rmse"] < 0.7).all()
    assert set(first["localization"]) == {"none"}
    Path("mine.py").write_text(Path("mine.py").read_text("utf-8").replace("28", "29"), "utf-8")
    with pytest.warns(UserWarning, match=r"mine\.py has changed"):
        edited = sweep(f"{CUSTOM} inflation.r=1.1,1.2", output="out").summary
    assert len(edited) == len({*edited["rmse"]} - {*first["rmse"]}) == 2
    assert len(list(Path("out").glob("*/superseded/1/series.parquet"))) == 2


def test_localization_needs_coordinates():
    shutil.copy(ROOT / "examples/lorenz63.py", "mine.py")
    taper = f"{CUSTOM} localization=step localization.length=1.5"
    assert "model.coordinates" in refusal(taper)
    assert row(f"{taper} model.coordinates=[0,1,2]")["rmse"] != row(CUSTOM)["rmse"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def step(x, dt):\n    return 1 / 0", "mine.py, line 2, in step: ZeroDivisionError"),
        ("\ndef step(x, dt):\n    return x.T", "mine.py, line 2: step returned shape (3, 2)"),
        ("def step(x, dt):\n    x += dt", "mine.py, line 1: step returned None"),
        ("def step(x):\n    return x", "mine.py, line 1: step must take two arguments"),
        (
            "def stepp(x, dt):\n    return x",
            "mine.py has no function called step. Did you mean stepp?",
        ),
        ("def step(x, dt)\n", "mine.py, line 1: SyntaxError"),
    ],
)
def test_a_faulty_function_is_pointed_at(source, words):
    write({"mine.py": source})
    assert words in refusal(CUSTOM)


def test_a_function_that_raises_later_fails_the_run_and_is_pointed_at():
    write({"mine.py": "def step(x, dt):\n    assert x.max() < 30\n    return x + dt"})
    with pytest.raises(enkfrun.RunError, match=r"mine\.py, line 2"):
        run(CUSTOM)


@pytest.mark.slow
def test_own_classes_plug_in_by_target():
    write(
        {
            "my conf/parts.py": PARTS,
            "my conf/model/drift.yaml": "_target_: parts.Drift\nspeed: 0.5",
            "my conf/inflation/double.yaml": "_target_: parts.Double",
            "my conf/localization/tent.yaml": "_target_: parts.Tent\nlength: 2",
            "my conf/observations/first.yaml": "_target_: parts.First\nvariance: 1\nevery: 2",
        }
    )
    line = "model=drift inflation=double localization=tent observations=first spinup=0 cycles=3 save.states=ensemble"
    result = sweep(f"{line} model.speed=0.5,2", config_dir="my conf")
    before, after = (states(result, stage)[:10] for stage in ("forecast", "analysis"))
    growth = after.std(axis=0) / before.std(axis=0)
    assert_allclose(growth[2:], 2)
    assert growth[0] < 2
    assert set(result.series["observations_used"]) == {1}
    assert "model.speed=fast must be" in refusal(f"{line} model.speed=fast", config_dir="my conf")


YAML = "# @package _global_\n# Größe\nmembers: 14\ninflation:\n  r: 1.07\n"


@pytest.mark.parametrize(
    "content",
    [
        YAML,
        YAML.encode("utf-8-sig"),
        YAML.encode("utf-16"),
        YAML.encode("cp1252"),
        "---\n" + YAML,
        YAML.replace("14", "'14'"),
        YAML.partition("\n")[2],
        YAML.replace("\n", "\r\n"),
        YAML.replace("  r", "\tr"),
    ],
)
def test_yaml_as_people_save_it(content):
    write({"conf/experiment/mine.yaml": content})
    assert cell("experiment=mine", config_dir="conf").key == cell("members=14 inflation.r=1.07").key


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (YAML.replace("  r:", "  rr:"), "Did you mean inflation.r?"),
        (YAML.replace("1.07", "1,07"), "inflation.r=1,07 must be"),
        (YAML + " x: [", "mine.yaml, line"),
        ("", "mine.yaml must hold"),
    ],
)
def test_a_faulty_yaml_is_refused(content, words):
    write({"conf/experiment/mine.yaml": content})
    assert words in refusal("experiment=mine", config_dir="conf")


def test_the_example_filter_is_the_denkf():
    common = f"{SHORT} members=40"
    with pytest.warns(UserWarning, match="cannot localize"):
        mine = row(f"{common} filter=partial_gain", config_dir=ROOT / "examples/conf")
    assert mine["rmse"] == pytest.approx(row(f"{common} filter=denkf localization=none")["rmse"])


def test_the_example_epidemic_totals_each_week_and_learns_its_contact_rate():
    result = run("model=epidemic save.states=mean", config_dir=ROOT / "examples/conf")
    susceptible, _, cases = states(result, "truth").T
    assert cases[1:] == pytest.approx(-np.diff(susceptible))
    learned = result.summary.iloc[0]
    assert (
        abs(learned["estimated.contacts"] - 0.28) < 3 * learned["estimated.contacts.spread"] < 0.01
    )


def test_the_example_program_gives_the_numbers_of_its_formula():
    line = "model=custom model.initial=[10,5] model.dt=1 cycles=3 spinup=0 workers=1"
    outside = row(
        f"{line} model.step={ROOT}/examples/outside_program.py:step model.per_member=true"
    )
    inside = row(line, model={"step": lambda x, dt: x @ [[0.8, 0.2], [0, 0.6]] + [2, 0]})
    assert outside["rmse"] == pytest.approx(inside["rmse"])


@pytest.mark.parametrize(
    ("script", "score"),
    [
        ("observation_file.py", "innovation_rms"),
        pytest.param("surrogate.py", "rmse", marks=pytest.mark.slow),
    ],
)
def test_the_example_scripts_run(script, score):
    summary = runpy.run_path(str(ROOT / "examples" / script))["result"].summary
    assert (summary["status"] == "ok").all()
    assert (summary[score] > 0).all()
