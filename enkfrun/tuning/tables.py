"""The rows of best.parquet and comparison.parquet. docs/tuning.md lists their columns."""

import re
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.config.overrides import key_of
from enkfrun.config.schema import spelled
from enkfrun.inputs.files import PYTHON_TABLES
from enkfrun.interfaces.annotations import FROM_PYTHON
from enkfrun.results import intervals
from enkfrun.results.commands import cell_command
from enkfrun.results.comparison import LOG_DENSITIES, loss_sign, scored_series
from enkfrun.results.findings import risk_text
from enkfrun.results.ranking import SHORT_BLOCKS
from enkfrun.results.reader import Result
from enkfrun.tuning.contenders import Contender
from enkfrun.tuning.rounds import Entry

AS_GOOD_SHARE, AS_GOOD_LOG_DENSITY = 0.01, 2.0
"""Within so much of the best, a setting does as well. 2 is about a likelihood's 95% interval."""
RISK_NOTE = "Fresh seeds that diverged, with the risk's 95% interval:"
_EDGE = 0.02
_FOLDS = 10
_FROM_PYTHON = re.compile(f"='?{FROM_PYTHON}|/{re.escape(PYTHON_TABLES)}/")
"""What stands in for a function or a table that was passed in Python, and cannot be typed."""


def contender_row(
    entry: Entry, fresh: pd.DataFrame, result: Result, score: str, ranks: bool
) -> dict[str, Any]:
    contender = entry.contender
    found = entry.search is None or entry.search.best is not None
    row = identity(contender)
    row |= {
        key: x if found else np.nan for key, x in zip(contender.ranges, entry.values, strict=True)
    }
    row |= fresh_scores(fresh, result, score, contender.has_truth) | {"doubt": entry.doubt}
    row["cycles"] = entry.schedule.long
    row["cycles_spent"] = sum(run["cycles_run"] for run in entry.runs)
    if entry.search and found:
        margin = AS_GOOD_LOG_DENSITY if score in LOG_DENSITIES else AS_GOOD_SHARE * abs(row[score])
        margin = max(margin, entry.doubt)
        row["cost_of_caution"] = max(entry.search.cost_of_caution(), 0.0)
        for key, low, high in zip(contender.ranges, *entry.search.as_good(margin), strict=True):
            row |= {f"{key}_low": low, f"{key}_high": high}
    if len(entry.series) > 1:
        row[f"{score}_held_out"] = row[score] + loss_sign(score) * optimism(np.array(entry.series))
    notes = _search_notes(entry, row[score])
    # A comparison has columns for these two.
    notes += risk_note(row) if found and not ranks else []
    if not (ranks or contender.has_truth) and _has_short_blocks(fresh, result, score):
        notes.append(SHORT_BLOCKS)
    return row | {"command": _command(entry) if found else "", "notes": "\n".join(notes)}


def identity(contender: Contender) -> dict[str, Any]:
    """The columns that say which contender a row is."""
    names: dict[str, Any] = {"contender": contender.name, "label": contender.label}
    return names | contender.cell.names | contender.choices


def risk_note(row: dict[Any, Any]) -> list[str]:
    return [f"{RISK_NOTE} {risk_text(row)}."] if row["diverged"] else []


def fresh_scores(fresh: pd.DataFrame, result: Result, score: str, has_truth: bool) -> dict:
    """The columns that depend only on a contender's runs on the fresh seeds."""
    ok = fresh[fresh["status"] == "ok"]
    risk = intervals.share_interval(len(fresh) - len(ok), len(fresh))
    cost = fresh.reindex(columns=["cpu_seconds", "cycles_run"]).dropna()
    return {
        score: ok[score].mean(),
        f"{score}_stderr": _stderr(ok, result, score, has_truth),
        "diverged": risk.mean,
        "diverged_low": risk.low,
        "diverged_high": risk.high,
        "seeds": len(fresh),
        # A worker's first run also loads the kernels, hence the median.
        "seconds_per_cycle": (cost["cpu_seconds"] / cost["cycles_run"]).median(),
    }


def _stderr(ok: pd.DataFrame, result: Result, score: str, has_truth: bool) -> float:
    by_seed = intervals.stderr(ok[score].to_numpy())
    if ok.empty or (has_truth and len(ok) >= intervals.ENOUGH_SEEDS):
        return by_seed
    if (series := scored_series(result, ok, score)) is None:
        return by_seed
    by_time = intervals.stderr(intervals.block_means(series.mean(axis=1).to_numpy()))
    return float(np.fmax(by_seed, by_time))


def _has_short_blocks(fresh: pd.DataFrame, result: Result, score: str) -> bool:
    ok = fresh[fresh["status"] == "ok"]
    series = scored_series(result, ok, score) if len(ok) else None
    return series is not None and intervals.has_short_blocks(list(series.to_numpy().T), True)


def optimism(losses: np.ndarray) -> float:
    """How much the best of these settings (rows) owes to having been chosen on the same times.

    Each tenth of the times is scored by the setting that was best over the other nine.
    """
    blocks = np.array_split(np.nan_to_num(losses), min(_FOLDS, losses.shape[1]), axis=1)
    parts = np.array([block.sum(axis=1) for block in blocks]) / losses.shape[1]
    totals = parts.sum(axis=0)
    return float(sum(part[np.argmin(totals - part)] for part in parts) - totals.min())


def _command(entry: Entry) -> str:
    contender, overrides = entry.contender, entry.contender.overrides_at(entry.values)
    words = [f"{key_of(text)}=..." if _FROM_PYTHON.search(text) else text for text in overrides]
    request = contender.request
    return cell_command(words, request.config_dir, request.config_name, contender.cell.hydra_yaml)


def _caution_note(entry: Entry, score: float) -> list[str]:
    search = entry.search
    if not (search and search.edge and search.edge != search.best and abs(score) > 0):
        return []
    share = search.cost_of_caution() / abs(score)
    cost = f"about {share:.1%} of the score" if share >= 0.001 else "nothing that it could measure"
    edge = zip(entry.contender.ranges, search.edge, strict=True)
    return [
        "To lower the risk of divergence, the search stepped back from "
        f"{' '.join(f'{key}={spelled(value)}' for key, value in edge)}. That costs {cost}."
    ]


def _search_notes(entry: Entry, score: float) -> list[str]:
    notes = []
    if entry.search and entry.search.best is None:
        notes.append(
            f"Nothing converged, in {len(entry.search.losses)} trials. Try more members, "
            "localization, or other ranges."
        )
    elif entry.search:
        if entry.search.is_rough:
            trials = entry.search.schedule.trials
            notes.append(f"With only {trials} trials the search is rough. Raise --budget.")
        notes += _caution_note(entry, score)
        for (key, each), value in zip(entry.contender.ranges.items(), entry.values, strict=True):
            if min(place := each.place(value), 1 - place) < _EDGE:
                notes.append(
                    f"{key} lies at the {'upper' if place > 0.5 else 'lower'} edge of its range, "
                    f"{spelled(each.low)} to {spelled(each.high)}. If it can go further, add "
                    f'"{key}=interval(LOW,HIGH)".'
                )
    if entry.failures:
        count = len(entry.failures)
        notes.append(f"{count} runs failed, and count as diverged. The first: {entry.failures[0]}")
    return notes
