"""Run the searches of all contenders side by side, each round as one sweep."""

import contextvars
import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.config.cell import Cell
from enkfrun.config.overrides import key_of
from enkfrun.config.plan import Plan
from enkfrun.experiment.settings import Save
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.results.comparison import choose_score, loss_sign, scored_series
from enkfrun.results.folders import claimed
from enkfrun.results.reader import Result
from enkfrun.sweeps.execute import run_sweep
from enkfrun.tuning.contenders import Contender
from enkfrun.tuning.schedule import RunSize, Schedule
from enkfrun.tuning.search import Batches, Search, Trial, Values

SEARCH = "search"
"""The folder, within the output, that holds a sweep for each round."""
MOST_SEEDS = 5000
"""A seed of the user's stands for twice as many: first the fresh ones, then the search's."""


@dataclass(eq=False)
class Entry:
    """A contender, and what its runs have shown."""

    contender: Contender
    size: RunSize
    schedule: Schedule
    search: Search | None
    neighbour: "Entry | None" = None
    """The same contender at the value of --by before this one. Its search comes first."""
    runs: list[dict[str, Any]] = field(default_factory=list)
    """The rows of trials.parquet."""
    failures: list[str] = field(default_factory=list)
    series: list[np.ndarray] = field(default_factory=list)
    """With no truth, the loss over time of each run that the search finished."""

    @property
    def values(self) -> Values:
        """Where nothing converged, the first guess has to stand for the contender."""
        return (self.search and self.search.best) or self.contender.start

    @property
    def doubt(self) -> float:
        return self.search.doubt if self.search else 0.0

    @property
    def planned_cycles(self) -> int:
        schedule = self.schedule
        if self.neighbour:
            schedule = schedule.after_neighbours(self.size, 2 if self.neighbour.neighbour else 1)
        return schedule.budget if self.search else schedule.seeds * self.size.cost(schedule.long)

    @property
    def shown_cell(self) -> Cell:
        """The contender's, as long as its runs on fresh seeds will be."""
        cell, cycles = self.contender.cell, self.schedule.long
        return cell if cycles == self.size.cycles else cell.with_config(cycles=cycles)

    def batches(self) -> Batches:
        assert self.search is not None
        winners: list[Values] = []
        other = self.neighbour
        while other and other.search and other.search.best:
            winners.insert(0, other.search.best)
            other = other.neighbour
        if winners:
            shorter = self.schedule.after_neighbours(self.size, len(winners))
            return self.search.batches_near(winners, shorter)
        return self.search.batches()

    def fresh_trials(self) -> list[Trial]:
        seeds, cycles = range(self.schedule.seeds), self.schedule.long
        return [Trial("fresh", self.values, seed, cycles) for seed in seeds]

    def cell(self, trial: Trial) -> Cell:
        cell, is_fresh = self.contender.cell_at(trial.values), trial.stage == "fresh"
        first_seed = (cell.settings.seed + 1) * 2 * MOST_SEEDS + (0 if is_fresh else MOST_SEEDS)
        changes, save = {"seed": first_seed + trial.seed}, cell.config["save"]
        if not is_fresh:
            scores = {name: save[name] for name in ("crps", "best_fit")}
            save = dataclasses.asdict(Save(every=trial.cycles, estimates=False, **scores))
        if not self.contender.has_truth:
            save = save | {"every": 1}
        elif trial.cycles != self.size.cycles:
            changes["cycles"] = trial.cycles
        overrides = [text for text in cell.overrides if key_of(text) not in changes]
        overrides += [f"{key}={value}" for key, value in changes.items()]
        return dataclasses.replace(
            cell.with_config(save=save, **changes), overrides=tuple(overrides)
        )

    def record(self, trials: list[Trial], rows: pd.DataFrame, score: str, place: Path) -> None:
        for trial, row in zip(trials, rows.to_dict("records"), strict=True):
            tried = dict(zip(self.contender.ranges, trial.values, strict=True))
            self.runs.append(trial_row(self.contender.name, trial.stage, tried, row, score, place))
            if self.search and row["status"] == "ok":
                self.search.spreads[trial] = row["spread"]
            self.failures += [row["message"]] * (row["status"] == "failed")
        if len(self.failures) == len(self.runs):
            raise RunError(f"Every run of {self.contender.name} failed. {self.failures[0]}")

    def losses(self, rows: pd.DataFrame, result: Result, score: str) -> list[float]:
        ok = (rows["status"] == "ok") & rows[score].notna()
        if not self.contender.has_truth and ok.any():
            series = scored_series(result, rows[ok].drop_duplicates("run"), score)
            self.series += [] if series is None else list(series.to_numpy().T)
        return list((loss_sign(score) * rows[score]).where(ok, np.inf))


def trial_row(
    contender: str, stage: str, tried: dict[str, Any], run: dict, score: str, place: Path
) -> dict[str, Any]:
    """A row of trials.parquet, from the run's row of the summary of the sweep in `place`."""
    return (
        {"contender": contender, "stage": stage, "seed": run["seed"]}
        | tried
        | {score: run[score] if run["status"] == "ok" else np.nan, "status": run["status"]}
        | {"cycles_run": int(np.nan_to_num(run.get("cycles_run", 0)))}
        | {"run": (place / run["run"]).as_posix()}
    )


class Rounds:
    """Runs batches of trials as sweeps, and reports their progress as that of one task."""

    def __init__(self, entries: list[Entry], plan: Plan, score: str, folder: Path) -> None:
        self._entries, self._plan, self._score, self._folder = entries, plan, score, folder
        self._progress = _Overall(sum(entry.planned_cycles for entry in entries))

    def search(self) -> None:
        asked, number = self._begin_after(None), 0
        while asked:
            number += 1
            place = Path(SEARCH, f"{number:02}")
            with claimed(self._folder / place):
                result, tables = self._run([(entry, trials) for entry, _, trials in asked], place)
            answered, asked = zip(asked, tables, strict=True), []
            for (entry, search, _), rows in answered:
                try:
                    trials = search.send(entry.losses(rows, result, self._score))
                    asked.append((entry, search, trials))
                except StopIteration:
                    asked += self._begin_after(entry)

    def _begin_after(self, finished: Entry | None) -> list[tuple[Entry, Batches, list[Trial]]]:
        """The searches that waited for this one, each with its first batch."""
        entries = [each for each in self._entries if each.search and each.neighbour is finished]
        searches = [(entry, entry.batches()) for entry in entries]
        return [(entry, search, next(search)) for entry, search in searches]

    def score_afresh(self) -> tuple[Result, list[pd.DataFrame]]:
        """These runs make the folder itself a sweep."""
        outcome = self._run([(entry, entry.fresh_trials()) for entry in self._entries], Path())
        progress.update(_Overall.TASK, 1, 1)
        return outcome

    def _run(
        self, batches: list[tuple[Entry, list[Trial]]], place: Path
    ) -> tuple[Result, list[pd.DataFrame]]:
        """Return the sweep, and each batch's rows of its summary."""
        cells = [[entry.cell(trial) for trial in trials] for entry, trials in batches]
        distinct = {cell.folder_name: cell for batch in cells for cell in batch}
        needed = max(entry.contender.bytes_per_cell for entry, _ in batches)
        plan = dataclasses.replace(self._plan, cells=list(distinct.values()), bytes_per_cell=needed)
        self._progress.begin(sum(e.size.cost(t.cycles) for e, trials in batches for t in trials))
        with progress.listening(self._progress):
            result = run_sweep(plan, self._folder / place)._only(set(distinct))
        summary, score, tables = result.summary.set_index("run", drop=False), self._score, []
        if (summary["status"] == "ok").any():
            choose_score(summary, score)
        elif score not in summary:
            summary[score] = np.nan
        for (entry, trials), batch in zip(batches, cells, strict=True):
            rows = summary.loc[[cell.folder_name for cell in batch]].reset_index(drop=True)
            ok = rows[rows["status"] == "ok"]
            if len(ok) and ok[score].isna().all():
                raise InputError(f"{entry.contender.name} has no {score}. Choose another score.")
            entry.record(trials, rows, score, place)
            tables.append(rows)
        return result, tables


class _Overall(progress.Listener):
    """Stands between each round's sweep and whoever was listening before."""

    TASK = "Cycles"

    def __init__(self, total: int) -> None:
        self._outside = contextvars.copy_context()
        self._total, self._before, self._round = total, 0, 0

    def begin(self, cycles: int) -> None:
        self._before, self._round = self._before + self._round, cycles

    def update(self, task: str, done: float, total: float) -> None:
        if task.startswith("Cells"):
            done = min(self._before + self._round * done / total, self._total - 1)
            task, total = self.TASK, self._total
        self._outside.run(progress.update, task, done, total)

    def notice(self, message: str) -> None:
        if message.endswith("are finished already."):
            message = "Runs that are finished already are used again."
        self._outside.run(progress.notice, message)

    def warn(self, message: str) -> None:
        self._outside.run(progress.warn, message)

    def waiting(self, reason: str) -> None:
        self._outside.run(progress.waiting, reason)
