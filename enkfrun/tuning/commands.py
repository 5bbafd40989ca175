"""`tune` and `compare`: search for each contender's best settings, then try them on fresh seeds."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from enkfrun.config.overrides import key_of
from enkfrun.config.own_files import main_file
from enkfrun.config.plan import Plan
from enkfrun.config.sources import keep_sources
from enkfrun.interfaces.errors import InputError
from enkfrun.results.comparison import directed
from enkfrun.results.folders import SWEEP_MARKER
from enkfrun.results.format import SUMMARY, reporting_disk_errors
from enkfrun.results.ranking import checked_margin, place_of_baseline, ranked
from enkfrun.results.reader import Result
from enkfrun.results.verdicts import VERDICT_TABLES, Maximized, store_table
from enkfrun.tuning import checks, tables
from enkfrun.tuning.contenders import Contender, find_contenders
from enkfrun.tuning.request import Request
from enkfrun.tuning.rounds import SEARCH, Entry, Rounds
from enkfrun.tuning.schedule import RunSize, Schedule
from enkfrun.tuning.search import Search


@dataclass
class Study:
    """A request that has been checked, and is ready to run."""

    request: Request
    """With what its YAML files added."""
    command: list[str]
    """As it was typed, after `enkfrun`."""
    plan: Plan
    entries: list[Entry]
    score: str
    ranks: bool
    """Whether it is a comparison."""

    @property
    def output(self) -> str | None:
        return self.plan.cells[0].settings.output

    @property
    def groups(self) -> dict[Any, list[Entry]]:
        """The entries at each value of --by. One to which that key does not apply is in all."""
        if (by := self.request.by_key) is None:
            return {None: self.entries}
        values = [e.contender.choices[by] for e in self.entries if by in e.contender.choices]
        return {
            value: [e for e in self.entries if e.contender.choices.get(by, value) == value]
            for value in values
        }


def prepare(typed: Request, ranks: bool) -> Study:
    request = typed.completed(ranks)
    checks.check_request(request)
    asked = directed(request.score, request.maximize)
    plan, contenders = find_contenders(request)
    if len({each.has_truth for each in contenders}) > 1:
        raise InputError("Runs with a truth and runs without one have no score in common.")
    score = asked or ("rmse" if contenders[0].has_truth else "log_score")
    if (own := contenders[0].cell.build().scores.get(score)) and own.maximize:
        score = Maximized(score)
    checks.check_score(contenders, score, request.by_key, ranks)
    if not ranks and (idle := [each.name for each in contenders if not each.ranges]):
        raise InputError(
            f"{idle[0]} has nothing to tune: a key that you give one value is held fixed. "
            'Leave it out, or give a numeric key a range, as in "model.noise=interval(0.01,1)".'
        )
    plan = dataclasses.replace(plan, overrides=request.overrides)
    command = typed.words("compare" if ranks else "tune")
    study = Study(request, command, plan, _entries(request, contenders), score, ranks)
    _check_groups(study)
    return study


def _entries(request: Request, contenders: list[Contender]) -> list[Entry]:
    # Equal effort: one budget, and in a comparison the same runs for all.
    sizes = [_run_size(each) for each in contenders]
    budget = request.budget or max(size.usual_budget() for size in sizes)
    if not (request.tunes or request.budget):
        budget = max(size.usual_scoring_budget(request.seeds) for size in sizes)
    entries: list[Entry] = []
    for contender, size in zip(contenders, sizes, strict=True):
        schedule = Schedule.within(budget, size, request.seeds, request.tunes)
        schedule = dataclasses.replace(schedule, seeds=request.final_seeds or schedule.seeds)
        ranges, seed = list(contender.ranges.values()), contender.cell.settings.seed
        search = Search(
            ranges, contender.start, schedule, seed, contender.has_truth, contender.guards
        )
        neighbour = next((e for e in reversed(entries) if _can_follow(contender, e)), None)
        entries.append(Entry(contender, size, schedule, search if ranges else None, neighbour))
    return entries


def _can_follow(contender: Contender, earlier: Entry) -> bool:
    """Whether the two differ only in a number that follows --by, and tune the same keys."""
    other, by = earlier.contender, contender.request.by_key
    is_number = bool(by) and type(contender.choices.get(str(by))) in (int, float)
    is_alike = other.label == contender.label and list(other.ranges) == list(contender.ranges)
    return is_number and is_alike and earlier.search is not None


def _check_groups(study: Study) -> None:
    request = study.request
    if not study.groups:
        raise InputError(f"--by {request.by} needs its values, as in --by members=5,10,20.")
    for entries in study.groups.values() if study.ranks else ():
        checks.check_comparable([entry.contender for entry in entries])
        if len({(e.size.cycles, e.size.spinup, e.size.realizations) for e in entries}) > 1:
            raise InputError(
                "The contenders' runs differ in length. Give cycles and spinup for all."
            )
        if request.baseline:
            rows = pd.DataFrame(tables.identity(entry.contender) for entry in entries)
            place_of_baseline(rows, request.baseline)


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
    _make_room(study, folder)
    entries, score, by = study.entries, study.score, study.request.by_key
    rounds = Rounds(entries, study.plan, score, folder)
    rounds.search()
    result, tables_of_runs = rounds.score_afresh()
    fresh = dict(zip(entries, tables_of_runs, strict=True))
    places = [(value, entry) for value, group in study.groups.items() for entry in group]
    rows = pd.DataFrame(
        tables.contender_row(entry, fresh[entry], result, score, study.ranks)
        | ({by: value} if by else {})
        for value, entry in places
    )
    terms = _terms(study)
    store_table(folder, "trials", pd.DataFrame(run for e in entries for run in e.runs), terms)
    if study.ranks:
        rows = ranked(rows, [fresh[entry] for _, entry in places], result, terms)
    store_table(folder, "comparison" if study.ranks else "best", rows, terms)
    return result


def _make_room(study: Study, folder: Path) -> None:
    if not (folder / SEARCH).is_dir() and any(
        (folder / n).exists() for n in (SUMMARY, SWEEP_MARKER)
    ):
        raise InputError(f"{folder} holds a run or a sweep. Choose another output.")
    main = main_file(study.request.own_folder, study.request.config_name)
    with reporting_disk_errors(folder):
        (folder / SEARCH).mkdir(exist_ok=True)
        cells = [entry.contender.cell for entry in study.entries]
        keep_sources(cells, folder, [main.parent] if main else [])
        # If this command is interrupted, an earlier one's answer must not pass for its own.
        for name in VERDICT_TABLES:
            (folder / f"{name}.parquet").unlink(missing_ok=True)


def _terms(study: Study) -> dict[str, Any]:
    """The metadata of the study's tables."""
    first, request = study.entries[0], study.request
    return {
        "command": study.command,
        "score": study.score,
        "maximize": isinstance(study.score, Maximized),
        "margin": checked_margin(request.margin),
        "by": request.by_key,
        "baseline": request.baseline,
        "has_truth": first.contender.has_truth,
        "cycles": first.schedule.long,
        "ranges": {
            entry.contender.name: {
                key: dataclasses.asdict(each) for key, each in entry.contender.ranges.items()
            }
            for entry in study.entries
        },
    }
