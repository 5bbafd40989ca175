"""The manual's shell loop is a filter that finds the truth."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from test_docs import follow, type_in

import enkfrun


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_shell_loop_s_forecasts_improve_day_by_day(monkeypatch):
    follow(ROOT / "docs/cycling-files.md")
    # The shell says what it would start, and this process runs that, to spare six start-ups.
    script = 'python() { echo python "$@"; }; enkfrun() { echo enkfrun "$@"; }; . ./cycle.sh'
    for line in subprocess.check_output(["sh", "-c", script], text=True).splitlines():
        program, *words = line.split()
        if program == "python":
            monkeypatch.setattr(
                sys, "argv", [str(p) for w in words for p in sorted(Path().glob(w)) or [w]]
            )
            runpy.run_path(words[0])
        type_in(program, *words)
    tables = [enkfrun.load(f"analysis_{day}").table("departures") for day in (1, 2, 3)]
    first, second, third = (np.sqrt(np.mean((t["value"] - t["forecast"]) ** 2)) for t in tables)
    assert first > second > third
