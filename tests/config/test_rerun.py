"""A saved run, sweep or search, again."""

import hashlib
import json
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, cell, run

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.config import sources
from enkfrun.sweeps import execute

SMALL = "model.size=8 cycles=5 spinup=0"
OWN = "model=custom model.step=model.py:step model.dt=1 model.initial=[1] model.noise=1 observations=file observations.path=data.csv observations.variance=2 inflation=none"
SAME = "The scores are the same as the saved ones"


@pytest.fixture
def typing(capsys, monkeypatch):
    """Type a command in another folder, and get what it printed."""
    monkeypatch.setattr(execute, "run_locally", lambda jobs, _: [job.run() for job in jobs])

    def type_(line):
        Path("elsewhere").mkdir(exist_ok=True)
        with monkeypatch.context() as patch:
            patch.chdir("elsewhere")
            try:
                assert dispatch(shlex.split(line)) == 0
            except SystemExit as ended:
                assert ended.code == 0
        return "".join(capsys.readouterr())

    return type_


@pytest.fixture
def own_files():
    Path("rate.py").write_text("RATE = 0.9")
    Path("model.py").write_text("from rate import RATE\ndef step(x, dt): return RATE * x")
    Path("data.csv").write_text("time,x0\n1,1\n2,0.5\n3,0.7\n")


def assert_same(first, second):
    first, second = enkfrun.load(first), enkfrun.load(second)
    pd.testing.assert_frame_equal(first.series, second.series, check_exact=True)
    assert [each.metadata["key"] for each in first._runs] == [
        e.metadata["key"] for e in second._runs
    ]


@pytest.mark.parametrize(
    "again", ["rerun ../out", "--config-path ../out/.hydra --config-name config"]
)
@pytest.mark.filterwarnings("ignore:.*cannot localize")
def test_a_run_is_repeated_as_saved_though_its_yaml_has_changed(again, typing):
    shutil.copytree(ROOT / "examples/conf", "conf")
    run(f"{SMALL} filter=partial_gain inflation=rtps", config_dir="conf", output="out")
    Path("conf/filter/partial_gain.yaml").write_text("_target_: partial_gain.PartialGain\nshare: 1")
    assert "filter=partial_gain filter.share=0.5" in typing(f"{again} output=../again")
    assert_same("out", "again")


def test_a_config_that_was_printed_is_run_under_its_own_names(typing):
    Path("printed.yaml").write_text(typing(f"{SMALL} filter=etkf --cfg job"))
    assert (
        cell("", config_dir=".", config_name="printed").folder_name
        == cell(f"{SMALL} filter=etkf").folder_name
    )


@pytest.mark.parametrize(
    ("first", "change"),
    [
        ("filter=denkf", "inflation.r=1.1"),
        ("filter.batch=2", "filter=etkf"),
        ("filter=etkf", "filter=enkf"),
    ],
)
def test_what_is_typed_changes_a_saved_run(first, change, typing):
    run(f"{SMALL} {first}", output="out")
    typing(f"rerun ../out {change} output=../again")
    kept = "" if change.startswith("filter") else first
    assert enkfrun.load("again")._runs[0].metadata["key"] == cell(f"{SMALL} {kept} {change}").key


def test_a_sweep_of_the_first_release_is_repeated(typing):
    old = ROOT / "tests/stored/release-0.1.0/sweep"
    assert SAME in typing(f"rerun {old} output=../again")
    before, now = enkfrun.load(old), enkfrun.load("again")
    assert (now.axes, list(now.summary["run"])) == (["filter"], list(before.summary["run"]))
    assert list(now.summary["rmse"]) == pytest.approx(list(before.summary["rmse"]))


def test_a_changed_or_missing_file_is_named(own_files, typing):
    run(OWN, output="out")
    assert SAME in typing("rerun ../out")
    Path("rate.py").write_text("RATE = 0.8")
    said = typing("rerun ../out")
    assert f"{Path.cwd()}/rate.py has changed" in said and "The scores differ" in said
    Path("data.csv").rename("other.csv")
    said = typing("rerun ../out")
    assert "This runs the code that came with that folder" in said and SAME in said


def test_a_large_file_is_listed_with_its_checksum_and_asked_for(own_files, typing, monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_COPY", 100)
    Path("data.csv").write_text("time,x0\n" + "".join(f"{t},0.5\n" for t in range(1, 40)))
    run(OWN, output="out")
    assert {path.name for path in Path("out/_sources/1").iterdir()} == {"model.py", "rate.py"}
    listed = json.loads(Path("out/_sources/1.json").read_text())["files"]
    digest = hashlib.sha256(Path("data.csv").read_bytes()).hexdigest()
    assert listed[Path("data.csv").absolute().as_posix()]["sha256"] == digest
    Path("data.csv").rename("other.csv")
    with pytest.raises(enkfrun.InputError, match=r"no file .*data\.csv.* observations\.path=FILE"):
        typing("rerun ../out")
    typing("rerun ../out observations.path=../other.csv output=../again")
    assert_same("out", "again")


def delete(folder):
    """And forget the code that came from it, as another machine's Python would not know it."""
    shutil.rmtree(folder, ignore_errors=True)
    for name in [name for name in sys.modules if name.startswith("user_") or name == "rate"]:
        del sys.modules[name]


STUDY = """
defaults: [config, _self_, {override model: decay}, {override observations: file}, {override inflation: none}]
observations: {path: data.csv, variance: 2}
output: out
study: {contenders: "filter=partial_gain,denkf", tune: false, seeds: 2}
"""
DECAY = """
defaults: [custom, _self_]
step: model.py:step
dt: 1
initial: [1]
noise: 1
"""


@pytest.mark.parametrize(
    "line",
    [f"-cd conf {OWN} -m filter=partial_gain,denkf output=out", "compare -cd conf -cn study"],
    ids=["sweep", "study"],
)
def test_a_moved_folder_repeats_to_the_same_bits_without_the_originals(
    line, own_files, typing, tmp_path
):
    delete("elsewhere")
    shutil.copytree(ROOT / "examples/conf", "elsewhere/conf")
    Path("elsewhere/conf/study.yaml").write_text(STUDY)
    Path("elsewhere/conf/model/decay.yaml").write_text(DECAY)
    for name in ("rate.py", "model.py", "data.csv"):
        Path(name).rename(f"elsewhere/{name}")
    typing(line)
    Path("elsewhere/out").rename("moved")
    delete("elsewhere")
    said = typing("rerun ../moved output=../again")
    assert f"the copies in {tmp_path}/moved/_sources/1" in said and SAME in said
    assert_same("moved", "again")

    delete("moved")
    Path("again").rename("moved twice")
    with pytest.warns(UserWarning, match="runs the code that came with that folder"):
        enkfrun.rerun("moved twice", output="third")
    assert_same("moved twice", "third")
    assert Path.cwd() == tmp_path


GRIDDED = """
import numpy as np

def step(state, dt):
    return {"head": np.loadtxt("data/weights.txt") * state["head"]}
"""


@pytest.mark.slow
def test_a_folder_carries_fields_members_networks_scores_and_what_the_function_opens(typing):
    project = Path("elsewhere")
    for folder in ("data", "prior", "code"):
        (project / folder).mkdir(parents=True)
    for name, level in {"head": 0, "prior/a": 1, "prior/b": 2, "prior/c": 4}.items():
        head = xr.Dataset({"head": ("x", np.full(3, float(level)))}, {"x": [0.0, 1, 2]})
        head.to_netcdf(project / f"{name}.nc")
    (project / "code/model.py").write_text(GRIDDED)
    (project / "code/mine.py").write_text("def top(ensemble): return ensemble['head'].max()")
    (project / "data/weights.txt").write_text("0.9 0.8 0.7")
    (project / "data/wells.csv").write_text("time,x,head\n1,0.5,1\n2,1.5,0.7\n")
    typing(
        "model=custom model.step=code/model.py:step model.dt=1 model.fields=head.nc members=3 "
        "model.files=[data/weights.txt] initial.path=prior/*.nc scores.top=code/mine.py:top "
        "networks.wells.kind=file networks.wells.path=data/wells.csv output=../out"
    )
    delete(project)
    Path("out").rename("moved")
    assert SAME in typing("rerun ../moved output=../again")
    assert_same("moved", "again")
    assert enkfrun.load("again").series["top"].notna().any()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_moved_result_brings_its_tables_and_asks_for_its_function(own_files, typing):
    model = {"step": lambda x, dt: 0.9 * x, "dt": 1, "initial": [1], "noise": 1}
    first = enkfrun.run(model=model, observations=pd.read_csv("data.csv"), output="out").series
    Path("out").rename("moved")
    with pytest.raises(enkfrun.InputError, match=r"add model\.step=FILE:FUNCTION"):
        typing("rerun ../moved")
    typing("rerun ../moved model.step=../model.py:step output=../again")
    pd.testing.assert_frame_equal(enkfrun.load("again").series, first)


@pytest.mark.slow
def test_a_comparison_is_repeated_from_any_folder(own_files, typing):
    enkfrun.compare(*OWN.split(), "filter=etkf,denkf", tune=False, seeds=2, output="out")
    assert SAME in typing("rerun ../out")
    (again,) = Path("elsewhere/outputs").iterdir()
    scores = [enkfrun.load(each).comparison[["contender", "log_score"]] for each in ("out", again)]
    pd.testing.assert_frame_equal(*scores)
