"""`tune` and `compare`: search for each contender's best settings, then try them on fresh seeds."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from enkfrun.config.plan import Plan
from enkfrun.interfaces.errors import InputError
from enkfrun.results.folders import SWEEP_MARKER
from enkfrun.results.format import SUMMARY, metadata, reporting_disk_errors, write_table
from enkfrun.results.ranking import checked_margin, ranked
from enkfrun.results.reader import Result
from enkfrun.results.verdicts import VERDICT_TABLES
from enkfrun.tuning import tables
from enkfrun.tuning.contenders import (
    TOLD_TO_THE_FILTER,
    Contender,
    Request,
    find_contenders,
    key_of,
)
from enkfrun.tuning.rounds import MOST_SEEDS, SEARCH, Entry, Rounds
from enkfrun.tuning.schedule import RunSize, Schedule
from enkfrun.tuning.search import Search

_SAME_FOR_ALL = ("seed", "cycles", "spinup", "realizations", "start", "end")


@dataclass
class Study:
    """A request that has been checked, and is ready to run."""

    request: Request
    plan: Plan
    entries: list[Entry]
    score: str
    ranks: bool
    """Whether it is a comparison."""

    @property
    def output(self) -> str | None:
        return self.plan.cells[0].settings.output


def prepare(request: Request, ranks: bool) -> Study:
    _check_options(request)
    return study_of(request, *find_contenders(request), ranks)


def study_of(request: Request, plan: Plan, contenders: list[Contender], ranks: bool) -> Study:
    if len({each.has_truth for each in contenders}) > 1:
        raise InputError("Runs with a truth and runs without one have no score in common.")
    score = request.score or ("rmse" if contenders[0].has_truth else "log_score")
    _check_screening(contenders, score, ranks)
    if ranks:
        _check_comparable(contenders, score)
    elif idle := [each.name for each in contenders if not each.ranges]:
        raise InputError(
            f"{idle[0]} has nothing to tune: a key that you give one value is held fixed. "
            "Leave it out, or give a numeric key a range, as in 'model.noise=interval(0.01,1)'."
        )
    # Equal effort: one budget, and in a comparison the same runs for all.
    sizes = [_run_size(each) for each in contenders]
    budget = request.budget or max(size.usual_budget() for size in sizes)
    if not (request.tunes or request.budget):
        budget = max(size.usual_scoring_budget(request.seeds) for size in sizes)
    if ranks and len({(size.cycles, size.spinup, size.realizations) for size in sizes}) > 1:
        raise InputError("The contenders' runs differ in length. Give cycles and spinup for all.")
    entries = []
    for contender, size in zip(contenders, sizes, strict=True):
        schedule = Schedule.within(budget, size, request.seeds, request.tunes)
        ranges, seed = list(contender.ranges.values()), contender.cell.settings.seed
        search = Search(
            ranges, contender.start, schedule, seed, contender.has_truth, contender.guards
        )
        entries.append(Entry(contender, size, schedule, search if ranges else None))
    plan = dataclasses.replace(plan, overrides=request.overrides)
    return Study(request, plan, entries, score, ranks)


def _check_options(request: Request) -> None:
    for key in {key_of(text) for text in request.overrides} & {
        "budget",
        "seeds",
        "score",
        "margin",
    }:
        raise InputError(f"{key} is not a key of the config. Write it as a flag: --{key} VALUE.")
    if request.budget is not None and not (type(request.budget) is int and request.budget > 0):
        raise InputError(f"The budget must be a whole number of cycles, not {request.budget}.")
    checked_margin(request.margin)
    seeds = request.seeds
    if seeds is not None and not (type(seeds) is int and 2 <= seeds <= MOST_SEEDS):
        raise InputError(f"seeds must be a whole number from 2 to {MOST_SEEDS:,}, not {seeds}.")
    if request.score and any(word in request.score for word in ("spread", "ratio")):
        raise InputError(
            f"{request.score} is not better for being lower, so it cannot be the score. "
            "log_score rewards a spread that fits the errors."
        )


def _check_screening(contenders: list[Contender], score: str, ranks: bool) -> None:
    key = "observations.gross_error"
    varies = any(key in each.ranges or (ranks and key in each.choices) for each in contenders)
    if varies and (score == "log_likelihood" or "innovation" in score):
        raise InputError(
            f"{score} leaves out rejected observations, so the least {key} would win. "
            "Use --score log_score, which counts them all."
        )


def _check_comparable(contenders: list[Contender], score: str) -> None:
    if len(contenders) < 2:
        raise InputError(
            "compare needs two or more contenders that differ, as in filter=ensrf,enkf."
        )
    for key in (key for each in contenders for key in each.choices if key in _SAME_FOR_ALL):
        more = " For more fresh seeds, add --seeds N." * (key == "seed")
        raise InputError(f"{key} must be the same for all contenders. Give it one value.{more}")
    if "log_" in score or "innovation" in score:
        unseen = TOLD_TO_THE_FILTER
        if not contenders[0].has_truth:
            unseen += ("observations.variance", "observations.relative_error")
        for key in (key for each in contenders for key in each.choices):
            if key.partition(".")[0] == "observations" and key not in unseen:
                raise InputError(
                    f"{key} gives the contenders different observations, so {score} cannot "
                    "compare them. Give it one value."
                )


def _run_size(contender: Contender) -> RunSize:
    setup, settings = contender.cell.build(), contender.cell.settings
    is_typed = any(key_of(text) == "cycles" for text in contender.overrides)
    return RunSize(
        setup.timeline.observed_cycles - settings.spinup,
        settings.spinup,
        settings.realizations,
        setup.model.size * setup.timeline.usual_steps,
        is_fixed=is_typed or settings.end is not None or not contender.has_truth,
    )


def carry_out(study: Study, folder: Path) -> Result:
    """The caller holds the folder's lock. What the folder holds already is not run again."""
    _make_room(folder)
    entries, score = study.entries, study.score
    rounds = Rounds(entries, study.plan, score, folder)
    rounds.search()
    result, fresh = rounds.score_afresh()
    rows = pd.DataFrame(
        tables.contender_row(entry, runs, result, score, study.ranks)
        for entry, runs in zip(entries, fresh, strict=True)
    )
    write = _writer(study, folder)
    write("trials", pd.DataFrame(run for entry in entries for run in entry.runs))
    if study.ranks:
        write(
            "comparison", ranked(rows, fresh, result, score, checked_margin(study.request.margin))
        )
    else:
        write("best", rows)
    return result


def _make_room(folder: Path) -> None:
    if not (folder / SEARCH).is_dir() and any(
        (folder / n).exists() for n in (SUMMARY, SWEEP_MARKER)
    ):
        raise InputError(f"{folder} holds a run or a sweep. Choose another output.")
    with reporting_disk_errors(folder):
        (folder / SEARCH).mkdir(exist_ok=True)
        # If this command is interrupted, an earlier one's answer must not pass for its own.
        for name in VERDICT_TABLES:
            (folder / f"{name}.parquet").unlink(missing_ok=True)


def _writer(study: Study, folder: Path) -> Callable[[str, pd.DataFrame], None]:
    first = study.entries[0]
    entries = metadata(
        command=study.request.words("compare" if study.ranks else "tune"),
        score=study.score,
        margin=checked_margin(study.request.margin),
        has_truth=first.contender.has_truth,
        cycles=first.schedule.long,
        ranges={
            entry.contender.name: {
                k: dataclasses.asdict(r) for k, r in entry.contender.ranges.items()
            }
            for entry in study.entries
        },
    )

    def write(name: str, table: pd.DataFrame) -> None:
        # One contender's number can be another's word, as with divergence.mean=1,auto.
        mixed = [column for column in table if table[column].dtype == object]
        table = table.astype(dict.fromkeys(mixed, "string"))
        write_table(
            folder / f"{name}.parquet", pa.Table.from_pandas(table, preserve_index=False), entries
        )

    return write
