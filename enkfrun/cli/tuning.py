"""`enkfrun tune` and `enkfrun compare`: running them, and the text that they print."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from enkfrun.cli.announce import describe_plan
from enkfrun.cli.display import Display
from enkfrun.cli.report import score_text
from enkfrun.interfaces.errors import RunError
from enkfrun.interfaces.shell import shell_line
from enkfrun.results import findings
from enkfrun.results.commands import verdict_for_here
from enkfrun.results.comparison import LOG_DENSITIES, as_text
from enkfrun.results.folders import claimed
from enkfrun.results.ranking import groups_of
from enkfrun.results.reader import Result
from enkfrun.tuning.commands import Study, carry_out, prepare
from enkfrun.tuning.request import Request


def launch(request: Request, ranks: bool, arguments: list[str] | None = None) -> tuple[int, Result]:
    """The exit status, and the result. `arguments` are those of a rerun, to say how to resume."""
    with Display() as display:
        study = prepare(request, ranks)
        with claimed(study.output) as folder:
            display.say(describe_study(study))
            words = arguments or [*study.command, *[f"output={folder}"] * (not study.output)]
            again = shell_line(["enkfrun", *words])
            try:
                result = carry_out(study, folder)
            except (KeyboardInterrupt, RunError):
                display.notice(f"The finished runs are kept. To resume:\n  {again}")
                raise
    return conclude(result, folder, again), result


def conclude(result: Result, folder: Path, again: str) -> int:
    """Print a study's verdict, and return the exit status."""
    print(f"\n{describe_verdict(verdict_for_here(result))}\nResults: {folder}")
    failed = bool((result.summary["status"] == "failed").any())
    if failed:
        print(f"To run the failed cells again:\n  {again}", file=sys.stderr)
    return int(failed)


def describe_study(study: Study) -> str:
    """The set-up of the fresh runs less the keys that are tuned, then those with their ranges."""
    contenders = [entry.contender for entry in study.entries]
    text = describe_plan(replace(study.plan, cells=[each.shown_cell for each in study.entries]))
    ranges = {(key, r.low, r.high): None for each in contenders for key, r in each.ranges.items()}
    for key, *_ in ranges:
        text = re.sub(rf" ?(?<!\S){re.escape(key)}=\S+", "", text)
    lines = text.splitlines()[: -1 if len(contenders) > 1 else None]
    lines += [f"Tuning {key} from {as_text(low)} to {as_text(high)}" for key, low, high in ranges]
    each = f" for each of {len(contenders)}" * (len(contenders) > 1)
    budget = [f"Budget: {study.entries[0].schedule.budget:,} cycles{each}"] * bool(ranges)
    if any(entry.neighbour for entry in study.entries):
        budget.append(
            f"After the first value of {study.request.by_key}, a search starts from its "
            "neighbour's winner, and spends less."
        )
    return "\n".join(lines + budget)


def describe_verdict(table: pd.DataFrame) -> str:
    """From best.parquet or comparison.parquet alone, so that `enkfrun summary` can repeat it."""
    if "verdict" in table:
        return _comparison(table)
    return "\n\n".join(_search(row, table) for _, row in table.iterrows())


def _search(row: pd.Series, table: pd.DataFrame) -> str:
    score, ranges = table.attrs["score"], table.attrs["ranges"][row["contender"]]
    lines = [row["contender"]] * (len(table) > 1)
    if row["command"]:
        values = {
            "best": [as_text(row[key]) for key in ranges],
            "as good": [
                f"{as_text(row[f'{k}_low'])} to {as_text(row[f'{k}_high'])}" for k in ranges
            ],
        }
        lines += [pd.DataFrame(values, list(ranges)).to_string(col_space=10), ""]
        lines.append(f"{score} {_with_error(row, score)} {findings.tested_on(table)}")
        lines += findings.held_out(dict(row), table)
        lines += findings.no_divergence(table.loc[[row.name]])
    lines += [f"{row['cycles_spent']:,} cycles spent", *row["notes"].splitlines()]
    return "\n".join(lines + [f"To run it:\n  {row['command']}"] * bool(row["command"]))


def _comparison(table: pd.DataFrame) -> str:
    common = [f"All were scored {findings.tested_on(table)}.", *findings.no_divergence(table)]
    common += findings.caveats(table)
    if not (by := table.attrs.get("by")):
        return "\n".join([_ranking(table), "", *common, *_conclusion(table)])
    lines = []
    for heading, group in groups_of(table, by):
        group = findings.by_label(group)
        lines += [heading, _ranking(group), *_conclusion(group), ""]
    return "\n".join(lines + common)


def _conclusion(table: pd.DataFrame) -> list[str]:
    (winner, *rivals), best = findings.conclusion(table), table.iloc[0]
    is_usable = best["command"] and best["diverged"] < 1
    return [*rivals, winner] + [f"To run it:\n  {best['command']}"] * bool(is_usable)


def _ranking(table: pd.DataFrame) -> str:
    score, ranges = table.attrs["score"], table.attrs["ranges"]
    rows = [row for _, row in table.iterrows()]
    shown = pd.DataFrame(
        {key: table[key].map(as_text) for own in ranges.values() for key in own}
        | {score: [_with_error(row, score) for row in rows]}
    )
    if (held_out := f"{score}_held_out") in table:
        shown["held out"] = [score_text(value, score) for value in table[held_out]]
    shown["difference (95%)"] = [findings.difference_text(dict(row), score) for row in rows]
    if table["diverged"].any():
        shown["diverged (95%)"] = [findings.risk_text(dict(row)) for row in rows]
    shown["ms a cycle"] = [f"{1e3 * seconds:.3g}" for seconds in table["seconds_per_cycle"]]
    shown["verdict"] = table["verdict"]
    return shown.set_axis(list(table["contender"])).to_string()


def _with_error(row: pd.Series, score: str) -> str:
    error = row[f"{score}_stderr"]
    text = f"{error:.1f}" if score in LOG_DENSITIES else f"{error:.2g}"
    return score_text(row[score], score) + f" ± {text}" * bool(pd.notna(error))
