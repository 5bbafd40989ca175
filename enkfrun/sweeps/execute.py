"""Run whatever part of a plan its folder does not hold yet."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import yaml
from joblib import cpu_count

from enkfrun.config.plan import Plan
from enkfrun.config.sources import keep_sources
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError
from enkfrun.results.folders import SWEEP_MARKER, checkpoint_of, claimed, discard, tidy_finished
from enkfrun.results.format import (
    SUMMARY,
    Damaged,
    metadata,
    read_metadata,
    replacing,
    reporting_disk_errors,
    write_table,
)
from enkfrun.results.reader import Result, load, read_cells
from enkfrun.results.stored import StoredRun, read_run, summary_table, widen
from enkfrun.sweeps.job import Job
from enkfrun.sweeps.local import run_locally
from enkfrun.sweeps.pending import set_aside_replaced, still_to_run
from enkfrun.sweeps.runner import run_cell
from enkfrun.sweeps.skipping import run_seed_by_seed

_SHARED = ".shared"
"""Where the cells of a sweep leave costly truths for each other."""


def execute(plan: Plan, folder: Path, skips_diverged: bool = False) -> Result:
    """The caller holds the folder's lock. It gets a copy of the user's files too.

    With `skips_diverged`, a setting that diverges on one seed is not run on the later ones.
    """
    if skips_diverged and len({cell.settings.seed for cell in plan.cells}) < 2:
        raise InputError('--skip-diverged needs a sweep over seeds. Add -m and "seed=range(5)".')
    if not plan.is_sweep:
        return _single(plan, folder)
    _require_no_single_run(folder)
    with reporting_disk_errors(folder):
        keep_sources(plan.cells, folder)
    return run_sweep(plan, folder, skips_diverged)


def _single(plan: Plan, folder: Path) -> Result:
    if cell := still_to_run(plan.cells[0], folder):
        with reporting_disk_errors(folder):
            keep_sources([cell], folder)
        run_cell(cell, folder, threads=cell.settings.workers or cpu_count())
    else:
        discard(checkpoint_of(folder, plan.cells[0].key))
        progress.notice(f"{folder} already holds this run.")
    return load(folder)


def pending_jobs(plan: Plan, folder: Path) -> list[Job]:
    jobs = []
    for done, cell in enumerate(plan.cells, 1):
        if pending := still_to_run(cell, folder / cell.folder_name):
            jobs.append(Job(pending, folder / cell.folder_name))
        else:
            tidy_finished(folder / cell.folder_name, cell.key)
        progress.update("Looking for finished cells", done, len(plan.cells))
    return jobs


def worker_count(plan: Plan) -> int:
    wanted = plan.cells[0].settings.workers or cpu_count()
    fitting = max(1, int(min(plan.memory.limit / plan.bytes_per_cell, wanted)))
    if fitting < wanted:
        progress.notice(f"Memory allows {fitting} workers, not {wanted}.")
    return fitting


def _require_no_single_run(folder: Path) -> None:
    with suppress(Damaged):
        if "files" in read_metadata(folder / SUMMARY):
            raise InputError(f"{folder} holds a single run. Choose another output for a sweep.")


def run_sweep(plan: Plan, folder: Path, skips_diverged: bool = False) -> Result:
    """As `execute`, for a caller that has seen to the copies of the user's files."""
    folder = folder.absolute()
    set_aside_replaced(plan.cells, folder)
    jobs = pending_jobs(plan, folder)
    if len(jobs) < len(plan.cells):
        progress.notice(
            f"{len(plan.cells) - len(jobs)} of {len(plan.cells)} cells are finished already."
        )
    _write_marker(plan, folder)
    known: dict[str, StoredRun] = {}

    def run(some: list[Job]) -> None:
        known.update({each.folder.name: each for each in _run(some, plan, folder) if each})

    if skips_diverged:
        _write_marker(plan, folder, run_seed_by_seed(plan.cells, jobs, folder, run))
    else:
        run(jobs)
    shutil.rmtree(folder / _SHARED, ignore_errors=True)

    runs = read_cells(folder, known)
    _align_columns(runs)
    result = Result(runs, folder, is_sweep=True)
    table = pa.Table.from_pandas(result.summary, preserve_index=False)
    write_table(folder / SUMMARY, table, metadata(config=result.config, overrides=plan.overrides))
    return result


def _run(jobs: list[Job], plan: Plan, folder: Path) -> list[StoredRun | None]:
    if jobs and plan.uses_submitit:
        from enkfrun.sweeps.slurm import run_on_cluster

        run_on_cluster(jobs, plan, folder)
        return []
    return run_locally(jobs, worker_count(plan)) if jobs else []


def _write_marker(plan: Plan, folder: Path, skipped: Collection[str] = ()) -> None:
    cells = [cell.folder_name for cell in plan.cells if cell.folder_name not in skipped]
    marker = {"overrides": list(plan.overrides), "cells": cells}
    marker |= {"skipped": sorted(skipped)} if skipped else {}
    with replacing(folder / SWEEP_MARKER) as partial:
        partial.write_text(yaml.dump(marker, sort_keys=False), encoding="utf-8")


def _align_columns(runs: list[StoredRun]) -> None:
    """So that other tools can read the cells as one dataset. Earlier releases' stay untouched."""
    table = summary_table([run.row for run in runs])
    for number, run in enumerate(runs):
        if "inputs" in run.metadata and not run.schema.equals(table.schema):
            with suppress(InputError, Damaged), claimed(run.folder):
                if read_run(run.folder).row == run.row:
                    widen(run, table.slice(number, 1))
