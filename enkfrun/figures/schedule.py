"""The runs that a figure needs, and the scores of those that are done.

A run is done if its folder holds it, or if a file of scores has its key. So a long grid can be run
a part at a time, and carried on from the scores alone on another machine.
"""

import itertools
import json
import math
import statistics
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from enkfrun.config.cell import Cell
from enkfrun.config.overrides import key_of
from enkfrun.config.plan import Plan, make_plan
from enkfrun.config.schema import spelled
from enkfrun.figures.declaration import PaperFigure, Runs, Sweep
from enkfrun.interfaces.errors import RunError
from enkfrun.results.folders import claimed
from enkfrun.results.format import read_table
from enkfrun.results.reader import Result
from enkfrun.results.stored import StoredRun, read_run, summary_table
from enkfrun.sweeps.execute import execute, pending_jobs, worker_count

Scores = dict[str, Any]
"""One run's row in a file of scores."""
_BATCH_SECONDS = 300
"""Under a deadline, the clock is read after each batch of about this length."""


@dataclass
class Run:
    """One cell of a sweep, on one truth."""

    sweep: Sweep
    plan: Plan
    cell: Cell
    in_picture: bool = False
    is_repeated: bool = False
    """Whether this cell is run on all the truths that the claims get."""

    @property
    def turn(self) -> int:
        """The picture's runs come first, and then the further truths, one whole truth at a time."""
        return -1 if self.in_picture else self.cell.settings.seed

    @property
    def seconds(self) -> float:
        """A rough forecast of its processor time."""
        settings = self.cell.settings
        cycles = settings.realizations * (settings.spinup + (settings.cycles or 0))
        return cycles * self.sweep.cycle_seconds


def planned_runs(figure: PaperFigure, scale: str, seed: int = 0) -> list[Run]:
    runs: dict[tuple[str, str], Run] = {}
    for sweep in figure.sweeps(scale):
        further = sweep.further_plans(seed, scale)
        for overrides in (sweep.planned(seed, scale), *further):
            plan, is_further = make_plan(overrides, is_sweep=True), overrides in further
            for cell in plan.cells:
                run = runs.setdefault(
                    (sweep.name, cell.key), Run(sweep, plan, cell, not is_further)
                )
                run.is_repeated |= is_further or not further
    return sorted(runs.values(), key=lambda run: run.turn)


def read_scores(paths: Iterable[Path]) -> dict[str, Scores]:
    """The rows of some files of scores, by the keys of their runs."""
    rows = (row for path in paths for row in read_table(path).to_pylist())
    return {row["key"]: {k: v for k, v in row.items() if v is not None} for row in rows}


class Schedule:
    """A figure at one scale. Its runs are kept under `shared`, in a folder for each set-up."""

    def __init__(
        self,
        figure: PaperFigure,
        scale: str,
        shared: Path,
        seed: int = 0,
        stored: Mapping[str, Scores] | None = None,
    ) -> None:
        self.figure, self.scale, self.seed, self._shared = figure, scale, seed, shared
        self.runs = planned_runs(figure, scale, seed)
        self._in_folders: dict[str, StoredRun] = {}
        self.scores: dict[str, Scores] = {}
        for cell in (run.cell for run in self.runs):
            row = (stored or {}).get(cell.key)
            if row and json.loads(row["revisions"]) == cell.revisions:
                self.scores[cell.key] = row

    def missing(self) -> list[Run]:
        """Stored scores are not enough for a figure that reads other tables of its runs."""
        done = self.scores if self.figure.needs_only_scores else self._in_folders
        return [run for run in self.runs if run.cell.key not in done]

    def has_picture(self) -> bool:
        return not any(run.in_picture for run in self.missing())

    def seconds_left(self) -> float:
        """A rough forecast of the time that the missing runs will take on this machine."""
        missing = self.missing()
        return sum(run.seconds for run in missing) / worker_count(missing[0].plan) if missing else 0

    def look_in_folders(self) -> None:
        """Take in the runs that an earlier command, or another figure, has finished."""
        for folder, runs in self._by_folder(self.missing()).items():
            pending = pending_jobs(_plan_of(runs), folder)
            keys = {job.cell.key for job in pending}
            self._take_in([run for run in runs if run.cell.key not in keys])

    def run(self, deadline: float = math.inf) -> None:
        """Run what is missing. No batch begins after the deadline, a value of time.monotonic()."""
        while (missing := self.missing()) and (left := deadline - time.monotonic()) > 0:
            due = [run for run in missing if run.turn == missing[0].turn]
            folder, batch = next(iter(self._by_folder(due).items()))
            # The cells of one seed share their truth only within a batch.
            batch.sort(key=lambda run: run.cell.settings.seed)
            if math.isfinite(left):
                workers = worker_count(_plan_of(batch))
                each = statistics.mean(max(run.seconds, 0.1) for run in batch)
                batch = batch[: workers * math.ceil(min(left, _BATCH_SECONDS) / each)]
            with claimed(folder, wait=True):
                execute(_plan_of(batch), folder)
            self._take_in(batch)

    def _by_folder(self, runs: list[Run]) -> dict[Path, list[Run]]:
        groups: dict[Path, list[Run]] = {}
        for run in runs:
            groups.setdefault(run.sweep.folder(self._shared), []).append(run)
        return groups

    def _take_in(self, runs: list[Run]) -> None:
        for run in runs:
            stored = read_run(run.sweep.folder(self._shared) / run.cell.folder_name)
            if stored.row["status"] == "failed":
                raise RunError(f"The run in {stored.folder} failed: {stored.row['message']}")
            self._in_folders[run.cell.key] = stored
            self.scores[run.cell.key] = _scores_of(run.cell, stored)

    def usable(self) -> list[Run]:
        """A further truth counts only once all of its cells are done."""
        unfinished = {run.cell.settings.seed for run in self.missing()}
        return [r for r in self.runs if r.in_picture or r.cell.settings.seed not in unfinished]

    def outcome(self) -> Runs:
        """What the figure is made from."""
        usable, results = self.usable(), {}
        rows = [_row(run, self.scores[run.cell.key]) for run in usable]
        cells = summary_table(rows).to_pandas() if rows else pd.DataFrame()
        if not self.figure.needs_only_scores:
            for name, runs in itertools.groupby(usable, lambda run: run.sweep.name):
                stored = [self._in_folders[run.cell.key] for run in runs]
                results[name] = Result(stored, stored[0].folder.parent, is_sweep=True)
        return Runs(cells, results, self.scale, self.seed)

    def cpu_seconds(self, runs: Iterable[Run]) -> float:
        return sum(self.scores[key]["cpu_seconds"] for key in {run.cell.key for run in runs})


def _plan_of(runs: list[Run]) -> Plan:
    """One sweep of these runs, with the memory that the largest needs."""
    largest = max((run.plan for run in runs), key=lambda plan: plan.bytes_per_cell)
    return replace(largest, cells=list({run.cell.key: run.cell for run in runs}.values()))


def _settings(cell: Cell) -> dict[str, Any]:
    return {k: spelled(v) if isinstance(v, list) else v for k, v in cell.flat().items()}


def _scores_of(cell: Cell, stored: StoredRun) -> Scores:
    """The run's summary and its provenance. Of its settings, only those that were typed."""
    untyped = set(cell.flat()) - set(map(key_of, cell.overrides))
    provenance = {
        "key": cell.key,
        "overrides": " ".join(cell.overrides),
        "version": stored.metadata["version"],
        "revisions": json.dumps(stored.metadata["revisions"], sort_keys=True),
    }
    return provenance | {k: v for k, v in stored.row.items() if k not in untyped}


def _row(run: Run, scores: Scores) -> dict[str, Any]:
    """`cell` is the same for runs that differ only in their truth."""
    cell = " ".join(text for text in run.cell.overrides if key_of(text) != "seed")
    roles = {"in_picture": run.in_picture, "is_repeated": run.is_repeated}
    return scores | _settings(run.cell) | {"sweep": run.sweep.name, "cell": cell} | roles
