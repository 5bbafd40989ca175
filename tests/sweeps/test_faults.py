"""Damaged files, failing tasks, and names that some library would read too much into."""

import csv
import errno
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, command, run, sweep
from hypothesis import given
from hypothesis import strategies as st

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.config.objects import as_overrides
from enkfrun.config.plan import make_plan
from enkfrun.sweeps import execute
from enkfrun.sweeps.pending import still_to_run

SMALL = "model.size=8 cycles=5 spinup=0 divergence.mean=null"
OWN = "model.dt=1 model.initial=[1] model.noise=1 inflation=none cycles=5 spinup=0"
SUBMITIT = "hydra/launcher=submitit_local"


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(execute, "run_locally", lambda jobs, _: [job.run() for job in jobs])


def zeroed(content, at):
    return content[:at] + bytes(len(content[at : at + 64])) + content[at + 64 :]


@pytest.mark.parametrize("name", ["series", "states", "summary"])
def test_a_cell_with_zeroed_bytes_counts_as_finished_only_if_it_reads_as_before(name):
    line = f"{SMALL} save.states=mean"
    before, cell = run(line, output="out"), make_plan(line.split()).cells[0]
    file, noticed = Path(f"out/{name}.parquet"), 0
    content = file.read_bytes()
    for at in range(0, len(content), len(content) // 100):
        file.write_bytes(zeroed(content, at))
        if still_to_run(cell, Path("out")):
            noticed += 1
        else:
            assert name == "summary" or file.read_bytes() == content
            pd.testing.assert_frame_equal(enkfrun.load("out").summary, before.summary)
    assert noticed > 50


@pytest.mark.parametrize("is_released", [False, True])
def test_the_same_sweep_mends_a_damaged_cell_and_no_other(is_released):
    line = "filter=ensrf,enkf cycles=5 spinup=0 model.size=8"
    if is_released:
        shutil.copytree(ROOT / "tests/stored/release-0.1.0/sweep", "out")
    before = sweep(line, output="out")
    rmse, file = before.series["rmse"], next(Path("out").glob("enkf-*/series.parquet"))
    file.write_bytes(zeroed(file.read_bytes(), 300))
    with pytest.raises(enkfrun.InputError, match=r"damaged.*Repeat the command"):
        enkfrun.load("out").table("series")
    after = sweep(line, output="out")
    assert list(after.series["rmse"]) == pytest.approx(list(rmse))
    assert list(after.summary["seconds"] == before.summary["seconds"]) == [True, False]


@pytest.mark.parametrize("cause", [errno.ENOLCK, errno.ENOSYS])
def test_a_disk_without_locks_gives_a_warning_and_is_never_blocked(cause, monkeypatch):
    def refuse(*_):
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr("fcntl.flock", refuse)
    Path("out").mkdir()
    Path("out/.lock").write_text("1\nthe-node-of-a-killed-task\n")
    with pytest.warns(UserWarning, match="no file locks"):
        assert list(run(SMALL, output="out").summary["status"]) == ["ok"]


ODD_NAMES = ["run:1", "file:x", "back\\slash", "end\\", "${seed}", "\\${x", "it's [1]*", "50% é"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_output_is_written_resumed_and_exported_under_any_name(name):
    first = run(f"{SMALL} save.states=mean", output=Path(name))
    assert os.listdir() == [name]
    assert run(SMALL, output=Path(name)).summary["seconds"][0] == first.summary["seconds"][0]


@pytest.mark.parametrize("name", ["${seed}", "a\\${b}:1"])
def test_a_working_folder_of_any_name_holds_inputs_and_reruns(name, monkeypatch):
    Path(name).mkdir()
    monkeypatch.chdir(name)
    Path("model.py").write_text("def step(x, dt): return 0.9 * x")
    table = pd.DataFrame({"time": [1, 2, 3], "${seed}": [1.0, 0.7, 0.9]})
    model = {"step": Path.cwd() / "model.py:step", "names": ["${seed}"]}
    line = OWN.replace("cycles=5", "save.estimates=true")
    first = run(line, model=model, observations=table, output="first")
    assert set(first.estimates["variable"]) == {"${seed}"}
    with pytest.raises(SystemExit, match="0"):
        dispatch(["rerun", "first", "output=second"])
    assert dispatch(["--config-path", "first/.hydra", "output=${hydra:runtime.cwd}/third"]) == 0
    for folder in ("second", "third"):
        pd.testing.assert_frame_equal(enkfrun.load(folder).estimates, first.estimates)


@given(st.text("a\\'\"${}:, ", min_size=1, max_size=8))
def test_a_path_from_python_arrives_as_it_is(name):
    overrides, _ = as_overrides({"output": Path(name)}, [], Path())
    assert make_plan([*SMALL.split(), *overrides]).cells[0].settings.output == name


def test_plain_text_from_python_is_still_interpolated():
    run(f"{SMALL} seed=3", output="seed-${seed}")
    assert os.listdir() == ["seed-3"]


def test_a_class_that_exits_is_a_failure_on_standard_error(capsys):
    Path("filter").mkdir()
    Path("filter/quits.yaml").write_text("_target_: quitting.Quits")
    Path("quitting.py").write_text(
        "import sys, enkfrun\nclass Quits(enkfrun.Filter):\n    def analyse(self, ensemble, predicted, observations): sys.exit(0)"
    )
    for flags in ([], ["-m"]):
        assert dispatch([*flags, "--config-dir", ".", "filter=quits", *SMALL.split()]) == 1
        out, err = capsys.readouterr()
        assert "Failed" in err and "quitting.py, line 3" in err
        assert "Failed" not in out


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_no_label_reaches_a_csv_as_a_formula(label, capsys):
    Path("model.py").write_text("def step(x, dt): return 0.9 * x")
    model = {"step": "model.py:step", "lower": -9}
    run(OWN, model=model, output=label)
    with pytest.raises(SystemExit):
        dispatch(["summary", f"./{label}", "--csv"])
    (row,) = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (row["run"], row["output"], float(row["model.lower"])) == (f"'{label}", f"'{label}", -9)


class Unloadable:
    """A model that a node cannot load, as when a library is missing there."""

    def __call__(self, x, dt):
        return 0.9 * x

    def __reduce__(self):
        return __import__, ("only_on_the_login_node",)


@pytest.mark.slow
def test_an_exception_in_a_task_is_in_its_row_and_its_log():
    result = sweep(f"{OWN} {SUBMITIT}", model={"step": Unloadable()}, output=Path("${seed}'s\\"))
    assert "No module named 'only_on_the_login_node'" in result.summary["message"][0]
    assert any("Traceback" in log.read_text() for log in result.folder.rglob("*_log.err"))


@pytest.mark.slow
def test_a_task_that_fails_to_save_more_is_an_error_and_loses_nothing():
    Path("model.py").write_text(
        "import os\ndef step(x, dt): return 0.9 * x + ('SUBMITIT_EXECUTOR' in os.environ and 1 / 0)"
    )
    line = f"{OWN} model=custom model.step=model.py:step output=out"
    sweep(line)
    done = command(f"-m {line} save.states=mean {SUBMITIT}")
    assert done.returncode == 1
    assert "earlier result is kept" in done.stderr and "ZeroDivisionError" in done.stderr
    assert list(enkfrun.load("out").summary["status"]) == ["ok"]
