import io
import os
import pty
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import COMMAND, GCM, QG, ROOT, SHORT, command, run, sweep
from matplotlib.image import imread

from enkfrun.cli.main import dispatch
from enkfrun.figures.catalogue import FIGURES


def says(line, capsys):
    try:
        status = dispatch(line.split())
    except SystemExit as exit_:
        status = exit_.code
    assert not status
    return capsys.readouterr().out


def test_a_piped_run_reports_plainly_and_writes_its_files():
    done = command(SHORT)
    (folder,) = Path("outputs").iterdir()
    assert done.returncode == 0
    assert "\x1b" not in done.stdout + done.stderr
    for words in ("localization.length=24", "±", "(ideal 0.742)", str(folder)):
        assert words in done.stdout
    assert len(pd.read_parquet(folder / "series.parquet")) == 50
    assert yaml.safe_load((folder / ".hydra/config.yaml").read_text())["members"] == 10


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_time_left():
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "cycles=100000"],
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert process.wait() == 0
    assert re.search(r"Cycling.*left:.*0:00:\d\d", shown.decode())


@pytest.mark.parametrize(
    "line",
    ["members=1", "-m members=10,1", "sumary x", "--multi", "summary nowhere", "figure wh02-9"],
)
@pytest.mark.slow
def test_bad_input_exits_with_2_and_leaves_nothing(line):
    done = command(line)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert not os.listdir()


def test_a_diverged_run_is_a_result_with_advice(capsys):
    assert re.search(
        "Diverged.*\nIt stopped early.*\n  enkfrun ",
        says("localization=none inflation=none cycles=2000", capsys),
    )


@pytest.mark.slow
def test_a_sweep_ends_with_its_grid_and_best_cell(capsys):
    text = says(f"-m inflation.r=1.02,3 localization.length=1,12 {SHORT} output=s", capsys)
    assert "Best: inflation.r=1.02 localization.length=12" in text
    assert says("summary s", capsys).splitlines()[1].split()[:2] == ["1.02", "12"]
    assert len(pd.read_csv(io.StringIO(says("summary s --csv", capsys)))) == 4


def test_cfg_prints_the_resolved_config(capsys):
    assert yaml.safe_load(says("--cfg job model=qg", capsys))["localization"]["length"] == 15


def test_help_and_list(capsys):
    assert "enkfrun summary DIR" in says("--help", capsys)
    listed = says("list", capsys)
    assert {"rtps", "gcm", *FIGURES} <= set(listed.split())
    assert listed.count("\n") < 48
    assert "Relax each variable's spread" in says("list inflation", capsys)
    assert all(f"  {name} " in says("list all", capsys) for name in ("rtps", "wh02-3"))


def test_the_makefile_has_a_target_for_every_figure():
    shown = subprocess.run(
        ["make", "-s", "-C", ROOT, "help"], capture_output=True, text=True
    ).stdout
    assert shown.split("The IDs:")[1].split() == list(FIGURES)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("filter=en", "filter=ensrf"),
        ("inflation.s", "inflation.stage="),
        ("summ", "summary"),
        ("figure wh02-a", "wh02-a1"),
        ("model=qg model.fr", "model.friction="),
    ],
)
@pytest.mark.slow
def test_shell_completion(typed, offered):
    done = command("-sc query=bash", env=os.environ | {"COMP_LINE": f"enkfrun {typed}"})
    assert offered in done.stdout.split()


@pytest.mark.parametrize(
    "line",
    [
        f"{SHORT} save.states=ensemble save.ranks=true save.spectrum=true save.forecasts=3 save.crps=true save.best_fit=true",
        f"{SHORT} filter=var3d save.states=mean",
        f"{SHORT} model.dt=0.5 truth.dt=0.05",
        f"{QG} save.states=ensemble",
        f"{GCM} save.states=mean",
        f"-m {SHORT} inflation.r=1.01,1.05 seed=0,1",
        f"-m {SHORT} filter=ensrf,enkf inflation.r=1.02,9 localization.length=6,12",
    ],
)
@pytest.mark.slow
def test_plot_draws_whatever_was_saved(line, capsys):
    (sweep if line.startswith("-m") else run)(line.removeprefix("-m"), output="out")
    says("plot out", capsys)
    assert imread("out/plot.png").std() > 0.05


@pytest.mark.slow
def test_a_figure_writes_its_picture_data_and_claims(capsys):
    assert re.search(
        r"paper 0.2 / measured .+ / undecided",
        says("figure wh02-3 --scale smoke --seed 2 --output f", capsys),
    )
    assert {"figure.png", "figure.pdf", "data.parquet"} < set(os.listdir("f"))
    columns = ["claim", "paper", "measured", "holds", "verdict", "value", "low", "high"]
    assert list(pd.read_parquet("f/claims.parquet"))[:8] == columns
    assert set(pd.read_parquet("f/data.parquet")["seed"]) == {2001}
