import contextlib
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND, SHORT, command, row, run, sweep

import enkfrun

GATED = """
import os, time
from pathlib import Path

def step(states, dt, t, number):
    # Half way through, all cells but the first two wait until the gate is opened.
    here = Path(__file__).parent
    if number >= 2 and t > 10 and len(states) > 1 and not (here / "open").exists():
        (here / f"waiting-{os.getpid()}").touch()
        while not (here / "open").exists():
            time.sleep(0.01)
    return (0.9 + number / 100) * states
"""
MODEL = "model=custom model.step=gated.py:step model.initial=[1,2] model.dt=1 model.noise=1 cycles=20 spinup=0 inflation=none"
CELLS = f"{MODEL} model.parameters.number=range(6) workers=2"
ONE_RUN = f"{MODEL} model.parameters.number=2 save.states=ensemble"
GRID = f"-m {CELLS} output=out"
NUMBERS = ["run", "model.parameters.number", "rmse", "spread", "status"]


@pytest.fixture(autouse=True)
def gated_model(in_empty_folder):
    Path("gated.py").write_text(GATED)
    yield
    open_the_gate()


def open_the_gate():
    Path("open").touch()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("undisturbed")):
        Path("gated.py").write_text(GATED)
        open_the_gate()
        return sweep(CELLS).summary[NUMBERS]


def waiting():
    return [int(path.name.partition("-")[2]) for path in Path().glob("waiting-*")]


def finished():
    return list(Path("out").glob("*/summary.parquet"))


def under_way(line=GRID, workers=2):
    process = subprocess.Popen(
        [*COMMAND, *line.split()],
        start_new_session=True,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(waiting()) < workers:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return process


def assert_resumes_to(expected):
    open_the_gate()
    kept = {
        path: path.stat().st_mtime_ns
        for path in finished()
        if pd.read_parquet(path)["status"][0] == "ok"
    }
    assert command(GRID).returncode == 0
    pd.testing.assert_frame_equal(
        pd.read_parquet("out/summary.parquet")[NUMBERS], expected, check_exact=True
    )
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert not [*Path("out").rglob(".partial*"), *Path("out").rglob(".checkpoint*")]


@pytest.mark.slow
def test_any_workers_give_the_numbers_of_each_run_alone():
    one, two = (
        sweep(f"{SHORT} filter=ensrf,enkf seed=0,1 workers={count}").summary for count in (1, 2)
    )
    alone = [
        row(f"{SHORT} filter={name} seed={seed}")["rmse"]
        for name in ("ensrf", "enkf")
        for seed in (0, 1)
    ]
    assert list(one["rmse"]) == list(two["rmse"]) == alone


def test_a_wider_grid_runs_only_the_new_cells():
    first = sweep(f"{SHORT} inflation.r=1.02,1.04", output="out").summary
    wider = sweep(f"inflation.r=1.06,1.04 {SHORT}", output="out").summary
    assert sorted(wider["inflation.r"]) == [1.02, 1.04, 1.06]
    assert set(first["seconds"]) < set(wider["seconds"])


def test_a_killed_sweep_can_be_read_and_resumed(undisturbed):
    process = under_way()
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert enkfrun.load("out").missing == 4
    # As if the kill had come just after a cell's summary.
    finished()[0].with_name(".partial-run").mkdir()
    assert_resumes_to(undisturbed)


@pytest.mark.slow
def test_a_killed_worker_costs_one_cell(undisturbed):
    process = under_way()
    os.kill(waiting()[0], signal.SIGKILL)
    open_the_gate()
    assert "worker process died" in process.communicate()[1]
    assert process.returncode == 1
    assert list(pd.read_parquet("out/summary.parquet")["status"]).count("ok") == 5
    assert_resumes_to(undisturbed)


@pytest.mark.slow
def test_ctrl_c_says_how_to_resume(undisturbed):
    process = under_way()
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate()[1]
    assert "To resume:\n  enkfrun -m model=custom" in said
    assert "Traceback" not in said
    assert_resumes_to(undisturbed)


@pytest.mark.slow
def test_ctrl_c_leaves_no_half_written_run():
    process = under_way(f"{ONE_RUN} output=out", workers=1)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[1].endswith("Interrupted.\n")
    assert not Path("out").exists()


@pytest.mark.slow
def test_the_same_command_finds_its_checkpoint_without_an_output():
    process = under_way(line := f"{ONE_RUN} checkpoint_seconds=0", workers=1)
    os.killpg(process.pid, signal.SIGTERM)
    assert "A checkpoint is kept" in process.communicate()[1]
    open_the_gate()
    assert "Going on from the checkpoint at cycle 11." in command(line).stderr
    (folder,) = Path("outputs").iterdir()
    pd.testing.assert_frame_equal(
        enkfrun.load(folder).table("states"), run(ONE_RUN).table("states"), check_exact=True
    )


@pytest.mark.parametrize("name", ["series", "summary"])
@pytest.mark.slow
def test_a_truncated_file_is_run_again(name):
    whole = sweep(f"{SHORT} seed=0,1", output="out").series
    os.truncate(finished()[0].with_name(f"{name}.parquet"), 300)
    pd.testing.assert_frame_equal(sweep(f"{SHORT} seed=0,1", output="out").series, whole)


@pytest.mark.slow
def test_a_second_command_on_one_output_is_turned_away(undisturbed):
    process = under_way()
    with pytest.raises(enkfrun.InputError, match="Another enkfrun is writing"):
        sweep("seed=7,8", output="out")
    open_the_gate()
    process.communicate()
    pd.testing.assert_frame_equal(enkfrun.load("out").summary[NUMBERS], undisturbed)


@pytest.mark.slow
def test_a_disk_that_takes_no_more_is_a_clear_error():
    done = command(
        "-m seed=range(6) cycles=25000 workers=2 output=out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2),
    )
    assert done.returncode == 1
    assert "Cannot write" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(Path("out").rglob("*.parquet"))


def test_an_unwritable_output_is_a_clear_error():
    Path("file").touch()
    with pytest.raises(enkfrun.InputError, match="Cannot write to file/out"):
        sweep("seed=0,1", output="file/out")


@pytest.mark.slow
def test_a_cell_that_raises_is_a_failed_row():
    done = command(f"-m filter=etr filter.iterations=1,500 members=30 {SHORT} output=out")
    summary = pd.read_parquet("out/summary.parquet")
    assert done.returncode == 1
    assert list(summary["status"]) == ["failed", "ok"]
    assert "solver did not reach" in summary["message"][0]
