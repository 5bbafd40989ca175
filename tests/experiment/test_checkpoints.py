"""A run that is cut short goes on to the bits of one that was not."""

import errno
import itertools
import json
import os
import pickle
import warnings
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from gridded_models import plane
from helpers import GCM, ROOT, cell
from recorded import RECORDED

import enkfrun
from enkfrun.experiment import checkpoint
from enkfrun.interfaces import progress
from enkfrun.results.folders import checkpoints_in, claimed
from enkfrun.sweeps.runner import run_cell

# The GCM is slow to start, so one run stands for its options.
OPTIONS = [line for line in RECORDED if "model=gcm" not in line] + [
    f"{GCM} model_error=skeb localization=balanced"
]
SMALL = "model.size=8 cycles=9 spinup=2 divergence.mean=null"
SAVING_ALL = (
    "save.states=ensemble save.observations=true save.forecasts=2 save.ranks=true "
    "save.spectrum=true save.crps=true save.estimates=true save.final=true"
)
OWN_INFLATION = """
import collections, threading
import numpy as np
import enkfrun

calls = []

class Own(enkfrun.Inflation):
    def start(self):
        calls.clear()
        self.kept = {start}

    def after_analysis(self, ensemble):
        {change}
        return 1.0
"""


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


def attempt(planned, folder, checkpoints=None):
    """Run, to the end or until so many checkpoints are made. Returns what the run said."""
    said, listener, made = [], progress.Listener(), itertools.count(1)
    listener.notice, confirm = said.append, checkpoint.Checkpoints._confirm

    def confirm_and_stop(*arguments):
        confirm(*arguments)
        if next(made) == checkpoints:
            raise KeyboardInterrupt

    planned = planned.with_config(checkpoint_seconds=0 if checkpoints else None)
    with pytest.MonkeyPatch.context() as patch, progress.listening(listener), claimed(folder):
        patch.setattr(checkpoint.Checkpoints, "_confirm", confirm_and_stop)
        try:
            run_cell(planned, Path(folder), threads=1)
        except KeyboardInterrupt:
            said.append("interrupted")
    return " ".join(said)


def contents(folder):
    tables = {path.name: pq.read_table(path) for path in Path(folder).glob("*.parquet")}
    summary = tables.pop("summary.parquet").to_pylist()[0]
    assert summary["status"] != "failed", summary["message"]
    for name in ("run", "seconds", "cpu_seconds", "checkpoint_seconds"):
        del summary[name]
    return summary, tables


def assert_goes_on(planned, *stops):
    attempt(planned, "whole")
    for stop in stops:
        assert attempt(planned, "cut", stop).endswith("interrupted")
    said = attempt(planned, "cut")
    assert "Going on from the checkpoint" in said and "Starting over" not in said
    assert contents("cut") == contents("whole")
    assert sorted(os.listdir("cut")) == sorted(os.listdir("whole"))


def with_own_inflation(start, change):
    Path("conf/inflation").mkdir(parents=True)
    Path("conf/own.py").write_text(OWN_INFLATION.format(start=start, change=change))
    Path("conf/inflation/own.yaml").write_text("_target_: own.Own\n")
    return cell(f"{SMALL} inflation=own", config_dir="conf")


@pytest.mark.slow
@pytest.mark.parametrize("line", OPTIONS)
def test_every_option_goes_on_to_the_same_bits(line):
    with warnings.catch_warnings(action="ignore"):
        planned = cell(line.replace("examples/", f"{ROOT}/examples/") + " divergence.mean=null")
    assert_goes_on(planned, max(2, planned.build().timeline.total_cycles // 2 + 1))


@pytest.mark.parametrize(
    "line",
    [
        f"{SAVING_ALL} inflation=adaptive smoother.lag=3 realizations=2",
        "estimate.forcing.spread=1 model.noise=0.1 smoother.lag=all realizations=2",
    ],
)
def test_a_run_goes_on_again_and_again_with_all_that_it_saves(line):
    assert_goes_on(cell(f"{SMALL} {line}"), 3, 6, 1, 5)


def test_several_networks_go_on_with_their_departures_and_scores():
    Path("own.py").write_text(
        "def squares(x): return x[:, :2] ** 2\ndef top(forecast): return forecast.max()"
    )
    Path("gauges.csv").write_text("time,variable,value\n0.05,1,2\n0.1,1,\n0.2,2,3\n0.4,1,0\n")
    line = (
        "networks.a.kind=tracks networks.a.count=4 networks.a.every=3 networks.a.withhold=0.5 "
        "networks.b.kind=all networks.b.operator=own.py:squares networks.b.positions=[0,1] "
        "networks.b.every=2 networks.c.path=gauges.csv networks.c.gross_error=3 scores.top=own.py:top"
    )
    planned = cell(
        f"{SMALL} cycles=7 spinup=0 {line} smoother.lag=2 save.impact=1 save.forecasts=2"
    )
    assert_goes_on(planned, 3, 2)


def test_a_model_on_a_grid_goes_on_with_its_fields():
    plane(h=0, source=1).to_netcdf("plane.nc")
    Path("own.py").write_text("def step(state, dt, source): return {'h': state['h'] / 2 + source}")
    line = (
        "model=custom model.step=own.py:step model.dt=1 model.fields=plane.nc model.noise=0.1 "
        "model.parameters.source=plane.nc model.correlation_length=20 estimate.source.spread=1 "
        "observations=random observations.count=4 observations.moving=true filter=letkf "
        "localization=gaspari_cohn localization.length=40 cycles=45 spinup=0 smoother.lag=all"
    )
    assert_goes_on(cell(line), 41)
    assert enkfrun.load("cut").fields.identical(enkfrun.load("whole").fields)


def test_a_users_component_needs_no_code_to_be_saved():
    start = "collections.deque(maxlen=3), {'sum': np.zeros(8)}, np.random.default_rng(1), threading.Lock()"
    change = (
        "past, sums, rng, _ = self.kept; past.append(ensemble[0].copy()); sums['sum'] += past[0]; "
        "ensemble += 0.01 * np.sin(sums['sum']) * rng.normal(size=ensemble.shape)"
    )
    assert_goes_on(with_own_inflation(start, change), 5)


def test_a_component_that_cannot_be_saved_is_named_and_still_runs():
    planned = with_own_inflation("(n for n in range(99))", "ensemble += 0.01 * next(self.kept)")
    attempt(planned, "whole")
    assert "no checkpoints, because Own.kept (generator)" in attempt(planned, "cut", 1)
    assert contents("cut") == contents("whole")


def test_state_that_no_snapshot_sees_makes_the_run_start_over():
    planned = with_own_inflation("0", "calls.append(1); ensemble += 0.01 * len(calls)")
    attempt(planned, "whole")
    attempt(planned, "cut", 4)
    assert "next cycle came out differently" in attempt(planned, "cut")
    assert contents("cut") == contents("whole")


def test_a_checkpoint_is_json_and_numbers_and_is_read_without_pickle(monkeypatch):
    planned = cell(SMALL)
    attempt(planned, "cut", 3)
    with zipfile.ZipFile(*checkpoints_in(Path("cut"))) as archive:
        assert sorted(archive.namelist()) == ["arrays.bin", "header.json", "objects.json"]
        assert json.loads(archive.read("header.json"))["cycle"] == 2
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    assert "Going on" in attempt(planned, "cut")


@pytest.mark.parametrize("pattern", ["state.zip", "*.arrow"])
def test_a_damaged_checkpoint_makes_the_run_start_over(pattern):
    planned = cell(f"{SMALL} save.states=mean")
    attempt(planned, "whole")
    attempt(planned, "cut", 4)
    file = next(Path("cut").rglob(pattern))
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    file.write_bytes(damaged)
    assert "Starting over" in attempt(planned, "cut")
    assert contents("cut") == contents("whole")


def test_a_checkpoint_of_a_run_that_saved_less_is_not_used():
    attempt(cell(SMALL), "cut", 4)
    assert "other save.* keys" in attempt(cell(f"{SMALL} save.ranks=true"), "cut")
    assert pq.read_table("cut/ranks.parquet").to_pandas()["truth"].sum() == 8 * 9


@pytest.mark.parametrize("syncs_that_work", range(3))
def test_a_full_disk_loses_no_earlier_checkpoint(syncs_that_work, monkeypatch):
    planned, syncs = cell(f"{SMALL} save.states=mean"), itertools.count()
    attempt(planned, "whole")
    attempt(planned, "cut", 4)

    def fill_up(_):
        if (count := next(syncs)) >= syncs_that_work:
            # Two checkpoints fail, and then the run is killed.
            raise OSError(errno.ENOSPC, "") if count < syncs_that_work + 2 else KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", fill_up)
    assert "No space left on device. Any earlier one is kept" in attempt(planned, "cut", 99)
    assert "Going on from the checkpoint at cycle 3." in attempt(planned, "cut")
    assert contents("cut") == contents("whole")
