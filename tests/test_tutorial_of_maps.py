"""The third tutorial shows its example's files, and finds what it says."""

import re
import runpy

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT

import enkfrun
from enkfrun.cli.main import dispatch

EXAMPLES = ROOT / "examples"


def generator():
    return runpy.run_path(str(ROOT / "docs/generate/lake.py"))


def test_the_page_and_the_data_are_those_of_the_example():
    page = (ROOT / "docs/tutorial-maps.md").read_text("utf-8")
    blocks = re.findall(r"```\w*\n(.*?)```", page, re.DOTALL)
    for name in ("lake.py", "lake.csv", "lake.yaml"):
        assert any(block in (EXAMPLES / name).read_text("utf-8") for block in blocks), name
    made = generator()
    assert (
        made["samples"]().to_csv(index=False, lineterminator="\n")
        == (EXAMPLES / "lake.csv").read_text()
    )
    assert made["first_guess"]().identical(xr.load_dataset(EXAMPLES / "lake.nc"))


@pytest.mark.slow
def test_the_leaks_are_found_and_the_spread_tells_the_error():
    assert dispatch(["--config-path", str(EXAMPLES), "--config-name", "lake", "output=lake"]) == 0
    last = enkfrun.load("lake").fields.sel(stage="analysis").isel(time=-1)
    truth = generator()["true_release"]()
    error, guess, spread = (
        np.sqrt(np.nanmean(np.square(each)))
        for each in (last["release_mean"] - truth, 1 - truth, last["release_spread"])
    )
    assert error < guess / 3 and error < spread
