"""Cells as a Slurm job array, through Hydra's submitit launcher."""

import pickle
import shutil
import threading
import time
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from enkfrun import progress
from enkfrun.config.composer import open_composer
from enkfrun.config.plan import Plan
from enkfrun.errors import InputError, RunError
from enkfrun.results.format import SUMMARY, replacing, reporting_disk_errors
from enkfrun.sweeps.job import Job

MOST_TASKS = 1000
"""Slurm's default MaxArraySize is 1001. A larger sweep puts several cells in each task."""


def run_on_cluster(jobs: list[Job], plan: Plan, folder: Path) -> None:
    if "Slurm" in plan.hydra.hydra.launcher._target_ and not shutil.which("sbatch"):
        raise InputError(
            "hydra/launcher=submitit_slurm needs Slurm's sbatch, and it is not on the PATH."
        )
    # Tasks of an earlier, interrupted command may still be reading theirs.
    tasks = folder / ".submitit" / f"tasks-{time.time_ns()}"
    with reporting_disk_errors(tasks):
        tasks.mkdir(parents=True)
    count = min(len(jobs), MOST_TASKS)
    for number in range(count):
        with replacing(tasks / f"{number}.pickle") as partial:
            partial.write_bytes(pickle.dumps(jobs[number::count]))
    for job in jobs:
        job.forget_failure()

    error = _launch(plan, folder, tasks, count, jobs)
    if error and not any((folder / ".submitit").glob("*/*_submitted.pkl")):
        raise RunError(f"Slurm did not take the jobs: {str(error).strip()}")
    for job in jobs:
        if not (job.folder / SUMMARY).exists():
            job.fail(f"its Slurm task ended without a result; see {folder / '.submitit'}")


def _launch(plan: Plan, folder: Path, tasks: Path, count: int, jobs: list[Job]) -> Exception | None:
    """Return, when no task is left, the first task's error if there was one."""
    with open_composer(None, None) as composer:
        config = composer.compose(("hydra/launcher=submitit_slurm",)).whole
        config.hydra.launcher = None
        config.hydra.launcher = plan.hydra.hydra.launcher
        config.hydra.job.name = plan.hydra.hydra.job.name
        config.hydra.sweep.dir = str(folder)
        launcher = Plugins.instance().instantiate_launcher(
            HydraContext(composer.loader, Callbacks()), _run_task, config
        )
        # Hydra's own folder for each task stays out of the way of the results.
        common = [
            f"hydra.sweep.dir='{tasks}'",
            "hydra.output_subdir=null",
            "hydra/job_logging=none",
        ]
        overrides = [[*common, f"+task='{tasks}/{number}.pickle'"] for number in range(count)]
        errors: list[Exception] = []

        def launch() -> None:
            try:
                for outcome in launcher.launch(overrides, initial_job_idx=0):
                    _ = outcome.return_value
            except Exception as error:
                errors.append(error)
                _wait_for_the_rest(folder, before)

        before = set((folder / ".submitit").iterdir())
        thread = threading.Thread(target=launch, daemon=True)
        thread.start()
        while thread.is_alive():
            done = sum((job.folder / SUMMARY).exists() for job in jobs)
            progress.update("Cells on Slurm", done, len(jobs) + 1e-9)
            thread.join(1)
        progress.update("Cells on Slurm", 1, 1)
    return errors[0] if errors else None


def _wait_for_the_rest(folder: Path, before: set[Path]) -> None:
    """The launcher gives up at the first task that dies, while the others are still running."""
    import submitit

    for logs in set((folder / ".submitit").iterdir()) - before:
        if any(logs.glob("*_submitted.pkl")) and shutil.which("sacct"):
            submitit.SlurmJob(folder / ".submitit" / "%j", logs.name).wait()


def _run_task(config: DictConfig) -> None:
    for job in pickle.loads(Path(config.task).read_bytes()):
        job.run()
