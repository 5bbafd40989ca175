"""Cells as a Slurm job array, through Hydra's submitit launcher."""

import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import DictConfig

from enkfrun.config.composer import Composer, open_composer
from enkfrun.config.memory import cpus_of_task
from enkfrun.config.overrides import literal, quoted
from enkfrun.config.plan import Plan
from enkfrun.inputs.code import explain
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.results.format import SUMMARY, replacing, reporting_disk_errors
from enkfrun.sweeps.job import Job

MOST_TASKS = 1000
"""Slurm's default MaxArraySize is 1001. A larger sweep puts several cells in each task."""
_SECONDS_BETWEEN_QUERIES = 10
_OUT_OF_TIME = (
    "its Slurm task ran out of time. Repeat the command to go on from the checkpoint, or raise "
    "hydra.launcher.timeout_min or max_num_timeout"
)


def run_on_cluster(jobs: list[Job], plan: Plan, folder: Path) -> None:
    on_slurm, asked_for = plan.uses_slurm, plan.hydra.hydra.launcher
    # Tasks of an earlier, interrupted command may still be reading theirs.
    own = folder / ".submitit" / str(time.time_ns())
    overrides = _write_tasks(jobs, own, cpus_of_task(asked_for))
    for job in jobs:
        job.forget_failure()

    with open_composer(None, None) as composer:
        submission = _Submission(_launcher(composer, plan, own), overrides, own)
        submission.start()
        asked = time.monotonic()
        # The launcher gives up at the first task that dies, and without Slurm's accounting it
        # waits for one forever. Only the queue knows when all of them are over.
        while submission.is_alive() or (on_slurm and submission.error and submission.array):
            done = sum((job.folder / SUMMARY).exists() for job in jobs)
            progress.update("Cells on Slurm", done, len(jobs))
            time.sleep(0.5)
            if on_slurm and time.monotonic() - asked > _SECONDS_BETWEEN_QUERIES:
                asked = time.monotonic()
                if submission.array and has_left_the_queue(submission.array, asked_for):
                    break
    progress.update("Cells on Slurm", 1, 1)
    if submission.error and not submission.array:
        raise RunError(f"Slurm did not take the jobs: {str(submission.error).strip()}")
    _record_failures(jobs, own, submission.array)


def _record_failures(jobs: list[Job], folder: Path, array: str) -> None:
    """A failure that cannot become a row, as on a full disk, is raised once the others have."""
    unrecorded: list[RunError] = []
    for number, job in enumerate(jobs):
        task = number % MOST_TASKS
        notes = [folder / f"{job.folder.name}.error", folder / f"task-{task}.error"]
        cause = "".join(note.read_text(encoding="utf-8") for note in notes if note.exists())
        try:
            if cause and (job.folder / SUMMARY).exists():
                raise RunError(cause)
            if cause:
                job.fail(f"its Slurm task failed: {cause} (the logs are in {folder})")
            elif not job.has_ended():
                job.fail(_cause_of_death(folder, array, task))
        except RunError as error:
            unrecorded.append(error)
    if unrecorded:
        raise unrecorded[0]


def _write_tasks(jobs: list[Job], folder: Path, threads: int) -> list[list[str]]:
    """Return each task's overrides."""
    with reporting_disk_errors(folder):
        folder.mkdir(parents=True)
    count, overrides = min(len(jobs), MOST_TASKS), []
    for number in range(count):
        with replacing(task := folder / f"task-{number}.pickle") as partial:
            partial.write_bytes(pickle.dumps(jobs[number::count]))
        overrides.append(
            [
                f"+task={quoted(literal(str(task)))}",
                f"+threads={threads}",
                f"hydra.sweep.dir={quoted(literal(str(folder / 'hydra')))}",
                "hydra.output_subdir=null",
                "hydra/job_logging=none",
            ]
        )
    return overrides


def _launcher(composer: Composer, plan: Plan, folder: Path) -> Launcher:
    config = composer.compose(("hydra/launcher=submitit_slurm",)).whole
    config.hydra.launcher = None
    config.hydra.launcher = plan.hydra.hydra.launcher
    config.hydra.launcher.submitit_folder = ""
    config.hydra.job.name = plan.hydra.hydra.job.name
    config.hydra.sweep.dir = literal(str(folder))
    context = HydraContext(composer.loader, Callbacks())
    launcher: Any = Plugins.instance().instantiate_launcher(context, _run_task, config)
    # Hydra resolves a launcher's settings twice, so no escape would protect a ${ in the name.
    launcher.params["submitit_folder"] = str(folder / "%j")
    return launcher


class _Submission(threading.Thread):
    """The launcher blocks until its tasks end, so it has a thread of its own."""

    def __init__(self, launcher: Launcher, overrides: list[list[str]], folder: Path) -> None:
        super().__init__(daemon=True)
        self._launcher, self._overrides, self._folder = launcher, overrides, folder
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self._launcher.launch(self._overrides, initial_job_idx=0)
        except Exception as error:
            self.error = error

    @property
    def array(self) -> str:
        """Slurm's number for the job array, once it is submitted."""
        submitted = next(self._folder.glob("*/*_submitted.pkl"), None)
        return submitted.name.partition("_")[0] if submitted else ""


def has_left_the_queue(array: str, launcher: Mapping[str, Any]) -> bool:
    """False if squeue cannot say. It sees other clusters and hidden partitions only if asked."""
    more, variable = launcher["additional_parameters"], os.environ.get
    clusters = (
        more.get("clusters")
        or more.get("cluster")
        or variable("SBATCH_CLUSTERS")
        or variable("SLURM_CLUSTERS")
    )
    where = f"--clusters={clusters}" if clusters else "--federation"
    # The user's SQUEUE_* variables would filter the list.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    asking = ["squeue", "--noheader", "--all", "--format=%F", f"--user={os.getuid()}", where]
    queue = subprocess.run(asking, capture_output=True, text=True, env=plain)
    return (
        queue.returncode == 0 and "error" not in queue.stderr and array not in queue.stdout.split()
    )


def _cause_of_death(folder: Path, array: str, task: int) -> str:
    """Slurm writes it into the task's log. A lone task is a plain job, not an array."""
    logs = [*folder.glob(f"{array}_{task}/*_log.*"), *folder.glob(f"{array}/*_log.*")]
    text = "".join(log.read_text(errors="replace") for log in logs).lower()
    if "due to time limit" in text:
        return _OUT_OF_TIME
    if re.search(r"oom.kill|exceeded (job )?memory limit", text):
        return "Slurm ended its task for lack of memory. Raise hydra.launcher.mem_gb"
    return f"its Slurm task ended without a result; see {folder}"


class _Requeued(BaseException):
    """Carries submitit's exit past the run, which would take it for the user's own sys.exit."""


class _OutOfTime(BaseException):
    """Not an Exception, so that no code in the run takes it for a fault of its own."""


def _run_task(config: DictConfig) -> None:
    from submitit import JobEnvironment
    from submitit.core.utils import UncompletedJobError

    warning = signal.Signals[f"SIG{JobEnvironment.USR_SIG}"]
    requeue: Any = signal.getsignal(warning)

    def requeue_or_stop(*arguments: Any) -> None:
        try:
            requeue(*arguments)
        except UncompletedJobError:
            raise _OutOfTime from None
        except SystemExit as request:
            raise _Requeued(request.code) from None

    task, jobs = Path(config.task), []
    with _noting_errors(task.with_suffix(".error")):
        jobs = pickle.loads(task.read_bytes())
    signal.signal(warning, requeue_or_stop)
    try:
        with progress.listening(_Log()):
            for job in jobs:
                with _noting_errors(task.with_name(f"{job.folder.name}.error")):
                    job.run(config.threads)
    except _Requeued as request:
        sys.exit(*request.args)
    except _OutOfTime:
        for job in jobs:
            if not (job.folder / SUMMARY).exists():
                job.fail(_OUT_OF_TIME)


@contextmanager
def _noting_errors(note: Path) -> Iterator[None]:
    """Hydra would keep an exception in its JobReturn, which is lost if any other task dies."""
    try:
        yield
    except Exception as error:
        traceback.print_exc()
        cause = str(error) if isinstance(error, InputError | RunError) else explain(error)
        note.write_text(cause, encoding="utf-8", errors="replace")


class _Log(progress.Listener):
    def notice(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
