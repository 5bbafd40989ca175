"""A part's numbers change only together with its revision, and stored runs then go stale."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, started, sweep
from recorded import POOLED, RECORDED, measure, unrecorded

import enkfrun
from enkfrun.filters.enkf import EnKF
from enkfrun.models import _pooled
from enkfrun.models.qg.model import QuasiGeostrophic
from enkfrun.sweeps import execute

RELEASED_SWEEP = "filter=ensrf,enkf cycles=5 spinup=0 model.size=8"


@pytest.mark.parametrize("line", RECORDED)
def test_the_numbers_are_those_of_the_recorded_revision(line):
    now, recorded = measure(line), RECORDED[line]
    assert now["revisions"] == recorded["revisions"], "run make numbers"
    assert now["scores"] == pytest.approx(recorded["scores"], rel=1e-8), "raise numerics_revision"


@pytest.mark.parametrize("plain", POOLED)
def test_each_option_of_a_large_model_moves_its_numbers_far_beyond_the_tolerance(plain):
    lines = [line for line in RECORDED if line.startswith(plain)]
    spreads = np.sort([RECORDED[line]["scores"]["spread"] for line in lines])
    assert (np.diff(spreads) / spreads[1:]).min() > 1e-6


def test_every_option_is_recorded():
    assert not unrecorded(), "run make numbers"


def test_a_sweep_of_the_first_release_resumes_with_no_cell_run_again():
    shutil.copytree(ROOT / "tests/stored/release-0.1.0/sweep", "out")
    before = {path: path.read_bytes() for path in Path("out").glob("*/*.parquet")}
    assert len(sweep(RELEASED_SWEEP, output="out").summary) == 2
    assert before == {path: path.read_bytes() for path in Path("out").glob("*/*.parquet")}


def test_a_stale_cell_runs_again_with_a_notice_and_the_old_one_is_kept(monkeypatch):
    shutil.copytree(ROOT / "tests/stored/release-0.1.0/sweep", "out")
    old = enkfrun.load(cell := next(Path("out").glob("enkf-*"))).series
    monkeypatch.setattr(EnKF, "numerics_revision", 2)
    # Workers would not see the raised revision.
    monkeypatch.setattr(execute, "run_locally", lambda jobs, _: [job.run() for job in jobs])
    with pytest.warns(UserWarning, match="numerics of filter=enkf have changed"):
        summary = sweep(RELEASED_SWEEP, output="out").summary.set_index("filter")
    assert list(summary["log_score"].notna()) == [False, True]
    pd.testing.assert_frame_equal(enkfrun.load(cell / "superseded/1").series, old)
    sweep(RELEASED_SWEEP, output="out")
    assert not (cell / "superseded/2").exists()


def test_a_revised_model_has_a_climate_cache_of_its_own(monkeypatch):
    monkeypatch.setattr(_pooled, "cached_array", lambda name, recipe, compute: recipe)
    first = started("model=qg").model.pool
    monkeypatch.setattr(QuasiGeostrophic, "numerics_revision", 2)
    assert started("model=qg").model.pool != first
