"""Other machines, edited files, and disks that lack something."""

from pathlib import Path

import numpy as np
import pyarrow.dataset
import pytest
from helpers import run, sweep

import enkfrun
from enkfrun.report.page import page
from enkfrun.results import writer
from enkfrun.sweeps import execute

SMALL = "model.size=8 cycles=5 spinup=0 divergence.mean=null"
OWN = "model=custom model.step=model.py:step model.dt=1 model.initial=[1] model.noise=1 inflation=none cycles=5 spinup=0"


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(execute, "run_locally", lambda jobs, _: [job.run() for job in jobs])


def test_cells_share_a_truth_digest_just_when_they_share_a_truth(in_this_process):
    summary = sweep(f"{SMALL} seed=0,1 members=4,5").summary
    assert list(summary.groupby("seed")["truth_digest"].nunique()) == [1, 1]
    assert summary["truth_digest"].nunique() == 2
    assert f"numpy {np.__version__}" in summary["libraries"][0]


def test_cells_from_machines_that_round_differently_are_said_to_be_so(in_this_process, monkeypatch):
    Path("model.py").write_text(
        "import os\ndef step(x, dt): return (0.9 + 1e-15 * ('ROUNDS_UP' in os.environ)) * x"
    )
    sweep(f"{OWN} members=4", output="out")
    monkeypatch.setattr(writer, "machine", lambda: {"processor": "abacus", "libraries": "none"})
    with pytest.warns(UserWarning, match="may round differently.*abacus"):
        sweep(f"{OWN} members=5", output="out")
    monkeypatch.setenv("ROUNDS_UP", "")
    with pytest.warns(UserWarning, match="not paired.*abacus"):
        sweep(f"{OWN} members=6", output="out")
    with pytest.warns(UserWarning, match="not paired"):
        result = enkfrun.load("out")
    assert "not paired" in page(result)


@pytest.mark.slow
def test_the_cells_summaries_are_one_dataset(in_this_process):
    line = f"{SMALL} filter=ensrf,kalman inflation=none,multiplicative"
    result = sweep(f"{line} observations.gross_error=null,3", output="out")
    files = sorted(Path("out").glob("*/summary.parquet"))
    whole = pyarrow.dataset.dataset(files).to_table().to_pandas().set_index("run")
    assert set(whole.reset_index()) == set(result.summary)
    for name in ("inflation.r", "log_likelihood", "members", "observations.gross_error"):
        assert whole[name][result.summary["run"]].tolist() == pytest.approx(
            result.summary[name].tolist(), nan_ok=True
        )
    assert "filter.batch" not in enkfrun.load(next(Path("out").glob("kalman-*"))).summary


def test_an_edit_to_an_imported_module_counts_in_a_warm_worker():
    Path("model.py").write_text("from factor import K\ndef step(x, dt): return K * x")
    Path("factor.py").write_text("K = 0.9")
    first = sweep(f"{OWN} workers=1", output="out").summary["rmse"]
    Path("factor.py").write_text("K = 0.1")
    with pytest.warns(UserWarning, match=r"factor\.py has changed"):
        edited = sweep(f"{OWN} workers=1", output="out").summary["rmse"]
    Path("model.py").write_text("def step(x, dt): return 0.1 * x")
    assert list(edited) == list(run(OWN).summary["rmse"]) != list(first)


def test_cells_of_an_earlier_version_of_a_function_are_set_aside(in_this_process):
    def again(factor):
        model = {"step": lambda x, dt: factor * x, "dt": 1, "initial": [1], "noise": 1}
        return sweep("inflation=none cycles=5 spinup=0 seed=0,1", model=model, output="out").summary

    first = again(0.9)
    with pytest.warns(UserWarning, match="A function has changed"):
        assert len(again(0.1)) == 2
    assert (
        enkfrun.load(f"out/{first['run'][0]}/superseded/1").summary["rmse"][0] == first["rmse"][0]
    )
