"""A stored search or comparison again: all of it, or only its winners on further seeds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from enkfrun.config.cell import Cell
from enkfrun.config.overrides import key_of, quoted
from enkfrun.config.plan import Plan, make_plan
from enkfrun.config.saved import OF_THE_OCCASION, Saved
from enkfrun.inputs.files import file_digest
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import FROM_PYTHON
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.shell import shell_line
from enkfrun.results.folders import claimed
from enkfrun.results.ranking import fresh_runs, ranked
from enkfrun.results.reader import Result, load
from enkfrun.results.repeat import saved_config, where_it_ran
from enkfrun.results.stored import StoredRun
from enkfrun.results.verdicts import store_table
from enkfrun.sweeps.execute import run_sweep
from enkfrun.sweeps.pending import outdated_by
from enkfrun.tuning import tables
from enkfrun.tuning.checks import check_seeds
from enkfrun.tuning.request import Request
from enkfrun.tuning.rounds import trial_row

_OF_THE_MACHINE = ("workers", "checkpoint_seconds", "hydra/launcher", "hydra.launcher")


def runs_to_repeat(old: Result) -> list[StoredRun]:
    """Of a study, those of its last command. An earlier command may have left others."""
    if old._verdict is None:
        return old._runs
    fresh = set(old.trials.loc[old.trials["stage"] == "fresh", "run"])
    return [run for run in old._runs if run.folder.name in fresh] or old._runs


def stored_request(
    old: Result, saved: Sequence[Saved], overrides: Sequence[str], config_dir: Path | None
) -> Request:
    """The study's own request with the overrides, for the place where its files are now."""
    assert old._verdict is not None
    request, typed = Request.of(old._verdict.attrs["command"]), set(map(key_of, overrides))
    for file, digest in {f: d for each in saved for f, d in each.inputs.items()}.items():
        if Path(file).is_file() and file_digest(Path(file)) != digest:
            progress.warn(f"{file} has changed since the saved run.")
    for each in saved:
        each.require_no_functions(typed)
    kept = [word for word in request.overrides if not key_of(word).startswith(OF_THE_OCCASION)]
    words = {key_of(word): word for word in kept} | _files(saved, request)
    name, copies = request.config_name, saved[0].copies
    if name and copies and (home := copies.copy_of(Path(name).parent)) and Path(name).anchor:
        name = str(home / Path(name).name)
    is_by_typed = request.by_key in typed
    return replace(
        request,
        overrides=[*(word for key, word in words.items() if key not in typed), *overrides],
        config_dir=config_dir or (request.config_dir and saved[0].config_dir),
        config_name=name,
        by=request.by_key if is_by_typed else request.by,
    )


def _files(saved: Sequence[Saved], request: Request) -> dict[str, str]:
    """An override for each key that was typed with files, or that has one file in all the runs."""
    typed, files = set(map(key_of, request.overrides)), [each.files_by_key() for each in saved]
    overrides = {}
    for key in dict.fromkeys(key for each in files for key in each):
        values = list(dict.fromkeys(_as_typed(each[key]) for each in files if key in each))
        if key in typed or (len(values) == 1 and all(key in each for each in files)):
            overrides[key] = f"{key}={','.join(values)}"
    return overrides


def _as_typed(value: Any) -> str:
    return f"[{','.join(map(quoted, value))}]" if isinstance(value, list) else quoted(value)


def add_seeds(folder: Path, seeds: int, overrides: Sequence[str]) -> Result:
    """Run the winners on further fresh seeds, until each has `seeds`, and judge them anew."""
    check_seeds(seeds)
    old = load(folder)
    assert old.folder is not None
    if (table := old._verdict) is None:
        sweep = shell_line(["enkfrun", "rerun", str(folder), "-m", f"seed=range({seeds})"])
        raise InputError(f"--seeds is for a folder of tune or compare. For this one, run: {sweep}")
    if seeds < (had := table["seeds"].max()):
        raise InputError(f"{folder} has {had} fresh seeds already. --seeds is their new total.")
    for text in (text for text in overrides if not key_of(text).startswith(_OF_THE_MACHINE)):
        raise InputError(
            f"--seeds adds runs of the same settings to {folder}, so {text} cannot go with it."
        )
    winners = table.drop_duplicates("contender")
    stored = {run.folder.name: run for run in old._runs}
    firsts = [stored[runs["run"].iloc[0]] for runs in fresh_runs(old, winners)]
    saved = [saved_config(run, is_exact=True) for run in firsts]
    with claimed(old.folder), where_it_ran(saved, overrides) as overrides:
        plans = [_plan_of(*pair, overrides) for pair in zip(firsts, saved, strict=True)]
        cells = {
            name: [_on_further_seed(plan.cells[0], number) for number in range(seeds)]
            for name, plan in zip(winners["contender"], plans, strict=True)
        }
        distinct = {cell.folder_name: cell for own in cells.values() for cell in own}
        plan = replace(
            max(plans, key=lambda plan: plan.bytes_per_cell),
            cells=list(distinct.values()),
            overrides=Request.of(table.attrs["command"]).overrides,
        )
        result = run_sweep(plan, old.folder)._only(set(distinct))
        summary = result.summary.set_index("run", drop=False)
        fresh = {
            name: summary.loc[[cell.folder_name for cell in own]].reset_index(drop=True)
            for name, own in cells.items()
        }
        _judge_anew(old, result, fresh, seeds)
    return load(old.folder)


def _plan_of(run: StoredRun, saved: Saved, overrides: Sequence[str]) -> Plan:
    """Of this one run, if further seeds of it would be comparable with it."""
    if any(FROM_PYTHON in text for text in saved.overrides):
        raise InputError(
            "A function given from Python is not saved, so --seeds cannot run it. "
            "Put it in a file, and give it as FILE:FUNCTION."
        )
    plan = make_plan(overrides, True, saved=[saved])
    cell = plan.cells[0]
    if change := outdated_by(run, cell) or ("An input has" * (cell.key != run.metadata["key"])):
        raise InputError(
            f"{change} changed since these runs were made, so further seeds would not match them. "
            "Leave out --seeds, to search again."
        )
    return plan


def _on_further_seed(first: Cell, number: int) -> Cell:
    seed = first.settings.seed + number
    overrides = [*(text for text in first.overrides if key_of(text) != "seed"), f"seed={seed}"]
    return replace(first.with_config(seed=seed), overrides=tuple(overrides))


def _judge_anew(old: Result, result: Result, fresh: dict[str, pd.DataFrame], seeds: int) -> None:
    table, trials = old._verdict, old.trials
    assert table is not None and old.folder is not None
    command, score = table.attrs["command"], table.attrs["score"]
    request = replace(Request.of(command), final_seeds=seeds)
    terms = table.attrs | {"command": request.words(command[0])}
    runs = trials[trials["stage"] != "fresh"].to_dict("records")
    for name, own in fresh.items():
        first = trials[(trials["contender"] == name) & (trials["stage"] == "fresh")].iloc[0]
        tried = {key: first[key] for key in terms["ranges"][name]}
        runs += [trial_row(name, "fresh", tried, r, score, Path()) for r in own.to_dict("records")]
    trials = pd.DataFrame(runs, columns=trials.columns)
    spent = trials.groupby("contender")["cycles_run"].sum()
    rows = pd.DataFrame(
        _rescored(row, fresh[row["contender"]], result, terms)
        | {"cycles_spent": spent[row["contender"]]}
        for row in table.to_dict("records")
    )
    if ranks := old.has("comparison"):
        rows = ranked(rows, [fresh[name] for name in rows["contender"]], result, terms)
    store_table(old.folder, "trials", trials, terms)
    store_table(old.folder, "comparison" if ranks else "best", rows, terms)


def _rescored(row: dict, runs: pd.DataFrame, result: Result, terms: dict) -> dict:
    score = terms["score"]
    new = {"doubt": 0.0} | row | tables.fresh_scores(runs, result, score, terms["has_truth"])
    if (held_out := f"{score}_held_out") in row:
        new[held_out] += new[score] - row[score]
    if "verdict" not in row and row["command"]:
        notes = [line for line in row["notes"].splitlines() if tables.RISK_NOTE not in line]
        new["notes"] = "\n".join(notes + tables.risk_note(new))
    return new
