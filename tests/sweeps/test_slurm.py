"""Hydra's submitit launcher. The tests marked `slurm` run under `make test-slurm`."""

import os
import pickle
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import COMMAND, SHORT, command, refusal, sweep
from submitit.core.utils import UncompletedJobError

import enkfrun
from enkfrun.config import memory
from enkfrun.config.plan import make_plan
from enkfrun.results.folders import checkpoints_in
from enkfrun.sweeps import slurm
from enkfrun.sweeps.job import Job

ON_SLURM = "hydra/launcher=submitit_slurm hydra.launcher.timeout_min=5"
LAUNCHERS = ["hydra/launcher=submitit_local", pytest.param(ON_SLURM, marks=pytest.mark.slurm)]


def files(folder):
    return sorted(
        str(p.relative_to(folder)) for p in Path(folder).rglob("*") if ".submitit" not in p.parts
    )


@pytest.mark.parametrize("launcher", LAUNCHERS)
@pytest.mark.slow
def test_the_same_command_gives_the_same_files_and_resumes(launcher):
    done = command(f"-m {SHORT} seed=0,1 {launcher} output=there")
    assert done.returncode == 0, done.stderr
    first = enkfrun.load("there").summary
    assert command(f"-m {SHORT} seed=0,1,2 {launcher} output=there").returncode == 0
    here, there = sweep(f"{SHORT} seed=0,1,2", output="here"), enkfrun.load("there")
    assert files("there") == files("here")
    pd.testing.assert_frame_equal(there.series, here.series, check_exact=True)
    assert set(first["seconds"]) < set(there.summary["seconds"])


@pytest.mark.slurm
def test_a_large_sweep_puts_several_cells_in_a_task(monkeypatch):
    monkeypatch.setattr(slurm, "MOST_TASKS", 2)
    result = sweep(f"{SHORT} seed=range(5) {ON_SLURM}", output="out")
    assert list(result.summary["status"]) == ["ok"] * 5
    assert len(list(Path("out/.submitit").glob("*/*/*_result.pkl"))) == 2


@pytest.mark.slurm
def test_a_cancelled_task_is_a_failed_row_and_is_resumed():
    line = f"-m cycles=20000 seed=range(4) {ON_SLURM} hydra.launcher.array_parallelism=1 output=out"
    process = subprocess.Popen([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True)
    while not (queued := subprocess.getoutput("squeue --noheader --format=%F").split()):
        assert process.poll() is None
        time.sleep(0.1)
    subprocess.run(["scancel", f"{queued[0]}_1"], check=True)
    assert "Slurm task ended without a result" in process.communicate(timeout=120)[1]
    assert list(enkfrun.load("out").summary["status"]) == ["ok", "failed", "ok", "ok"]
    assert command(line).returncode == 0


@pytest.mark.slurm
def test_what_slurm_will_not_take_is_reported():
    done = command(f"-m {SHORT} seed=0,1 {ON_SLURM} hydra.launcher.partition=nowhere")
    assert done.returncode == 1
    assert "partition" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_machine_without_slurm_says_so():
    done = command(f"-m seed=0,1 {ON_SLURM}", env=os.environ | {"PATH": ""})
    assert (done.returncode, os.listdir()) == (2, [])
    assert "sbatch" in done.stderr


WARNED = """
import os, signal
from pathlib import Path
from enkfrun.numerics.threads import thread_count

def step(states, dt, t):
    here = Path(__file__).parent
    if t > 10 and len(states) > 1 and not (here / "warned").exists():
        (here / "warned").write_text(str(thread_count()))
        # What Slurm sends shortly before a task's time is up.
        os.kill(os.getpid(), signal.SIGUSR2)
    return 0.9 * states
"""
LONG = "model=custom model.step=warned.py:step model.initial=[1] model.dt=1 model.noise=1 cycles=20 spinup=0 inflation=none checkpoint_seconds=0"


def assert_went_on_from_its_checkpoint():
    logs = "".join(log.read_text() for log in Path("out").rglob("*_log.err"))
    assert "Going on from the checkpoint at cycle 11." in logs
    pd.testing.assert_frame_equal(enkfrun.load("out").series, sweep(LONG).series, check_exact=True)


def test_submitits_time_out_is_not_blamed_on_the_model():
    def give_up(*_):
        raise UncompletedJobError("Job not requeued because: timed-out too many times.")

    Path("warned.py").write_text(WARNED)
    jobs = [
        Job(each, Path(each.folder_name))
        for each in make_plan(f"{LONG} seed=0,1".split(), True).cells
    ]
    Path("task").write_bytes(pickle.dumps(jobs))
    usual = signal.signal(signal.SIGUSR2, give_up)
    slurm._run_task(SimpleNamespace(task="task", threads=1))
    signal.signal(signal.SIGUSR2, usual)
    for job in jobs:
        assert (
            enkfrun.load(job.folder)
            .summary["message"][0]
            .startswith("its Slurm task ran out of time")
        )
    assert checkpoints_in(jobs[0].folder)


@pytest.mark.slurm
def test_a_time_out_is_named_and_the_same_command_goes_on():
    Path("warned.py").write_text(WARNED)
    line = f"{LONG} {ON_SLURM}"
    (message,) = sweep(line, output="out").summary["message"]
    assert message.startswith("its Slurm task ran out of time")
    sweep(line, output="out")
    assert_went_on_from_its_checkpoint()


@pytest.mark.slow
@pytest.mark.parametrize(
    "launcher",
    [
        LAUNCHERS[0],
        pytest.param(f"{ON_SLURM} hydra.launcher.max_num_timeout=1", marks=pytest.mark.slurm),
    ],
)
def test_a_requeued_task_goes_on_by_itself_on_all_its_cores(launcher):
    Path("warned.py").write_text(WARNED)
    sweep(f"{LONG} {launcher} hydra.launcher.cpus_per_task=2", output="out")
    assert Path("warned").read_text() == "2"
    assert_went_on_from_its_checkpoint()


def pretend(program, script, monkeypatch):
    Path(program).write_text(f"#!/bin/sh\n{script}\n")
    Path(program).chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()))


def test_a_cell_is_checked_against_the_memory_that_its_task_asks_for(monkeypatch):
    pretend("sbatch", "exit 1", monkeypatch)
    large = f"cycles=1e10 {ON_SLURM} hydra.launcher.cpus_per_task=2"
    assert make_plan(large.split(), True).bytes_per_cell > memory.memory_here().limit
    assert "there are 8.6 GB. Ask Slurm" in refusal(f"{large} hydra.launcher.mem_gb=8", True)
    assert "there are 2.1 GB" in refusal(f"{large} hydra.launcher.mem_per_cpu=1G", True)


@pytest.mark.parametrize(
    ("variables", "files", "megabytes"),
    [
        ({"SLURM_MEM_PER_NODE": "300"}, {}, 300),
        ({"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"}, {}, 400),
        ({"SLURM_MEM_PER_NODE": "0"}, {"job/memory.max": 2 << 20, "job/step/memory.max": "max"}, 2),
        ({}, {"memory/old/memory.limit_in_bytes": 3 << 20}, 3),
    ],
)
def test_within_a_job_its_memory_limit_counts(variables, files, megabytes, monkeypatch):
    for name, text in (files | {"own": "4:memory:/old\n0::/job/step"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(str(text))
    monkeypatch.setattr(memory, "_GROUPS", Path())
    monkeypatch.setattr(memory, "_OWN_GROUPS", Path("own"))
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert memory.memory_here.__wrapped__().limit == megabytes << 20


def test_a_job_on_another_cluster_is_not_taken_for_dead(monkeypatch):
    listing = '[ -z "$SQUEUE_STATES" ] && case "$*" in *--clusters=far*) echo 71;; esac; exit 0'
    pretend("squeue", listing, monkeypatch)
    monkeypatch.setenv("SQUEUE_STATES", "PENDING")
    far, unsaid = {"additional_parameters": {"clusters": "far"}}, {"additional_parameters": {}}
    assert [slurm.has_left_the_queue(job, far) for job in ("71", "7")] == [False, True]
    monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    assert not slurm.has_left_the_queue("71", unsaid)
    pretend("squeue", "echo 'Socket timed out' >&2; exit 1", monkeypatch)
    assert not slurm.has_left_the_queue("7", far)
