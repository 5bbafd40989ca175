"""The verdicts on the contenders of a comparison, and on the cells of a sweep.

Two things are judged apart. Accuracy is compared on the seeds on which both sides kept the truth.
The risk of divergence is compared on the seeds on which only one side did. One mean of both would
be ruled by a few diverged runs, and its interval would seldom hold the true value.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.interfaces.errors import InputError
from enkfrun.results import intervals
from enkfrun.results.comparison import (
    as_text,
    best_first,
    compared_axes,
    loss_sign,
    over_seeds,
    scored_series,
)
from enkfrun.results.intervals import Interval
from enkfrun.results.reader import Result

MARGIN = 0.05
"""The share of the score within which two contenders count as tied."""
MOST_RIVALS = 40
"""Testing a cell against the best means reading its series, so only the nearest are tested."""
SHORT_BLOCKS = (
    "The runs are short for how slowly their errors change, so intervals from blocks of time "
    "may be too narrow."
)
_SAME_RISK = 0.05
"""Two risks that surely differ by less than this do not prevent a tie."""
_TOLERATED_RISK = 0.2
"""No gain in accuracy makes up for diverging on so much greater a share of the seeds."""


def checked_margin(margin: float | None) -> float:
    if margin is None:
        return MARGIN
    if type(margin) not in (int, float) or not 0 <= margin < 1:
        raise InputError(
            f"The margin is a share of the score, from 0 to below 1, not {margin}. "
            "For 5%, give 0.05."
        )
    return margin


@dataclass
class Side:
    """The runs of one contender or cell, as rows of the summary, one for each seed."""

    runs: pd.DataFrame
    doubt: float = 0.0
    """How much lower a loss its search may have missed."""

    @property
    def kept(self) -> pd.Series:
        """By seed, whether the run kept the truth."""
        return self.runs.set_index("seed")["status"] == "ok"


@dataclass(frozen=True)
class Judgement:
    """How one side stands against another, the reference."""

    difference: Interval
    """Its loss less the reference's, on the seeds on which both kept the truth."""
    accuracy: str
    risk: str
    verdict: str
    has_short_blocks: bool = False


class Judge:
    """Its verdicts on `comparisons` pairs of sides all hold together, 95 times in 100."""

    def __init__(self, result: Result, score: str, comparisons: int, margin: float) -> None:
        self._result, self._score = result, score
        self._comparisons, self._margin = comparisons, margin
        self._has_truth = bool(result.summary["rmse"].notna().any())
        self._series: dict[tuple[str, ...], pd.DataFrame | None] = {}

    def __call__(self, side: Side, reference: Side) -> Judgement:
        kept = pd.concat({"own": side.kept, "reference": reference.kept}, axis=1, join="inner")
        own, other = (
            each.runs.set_index("seed", drop=False).loc[kept.index[kept.all(axis=1)]]
            for each in (side, reference)
        )
        difference, has_short_blocks = self._difference(own, other)
        # A search has luck too, so the interval allows for what the two searches may have missed.
        difference = difference.widened(side.doubt, reference.doubt)
        margin = self._margin * abs(other[self._score].mean())
        accuracy = intervals.verdict_of(difference, margin)
        risk = self._risk(kept["own"], kept["reference"])
        extra_risk = kept["reference"].mean() - kept["own"].mean()
        verdict = _overall(accuracy, risk, extra_risk, abs(difference.mean) > margin)
        return Judgement(difference, accuracy, risk, verdict, has_short_blocks)

    def _risk(self, own: pd.Series, reference: pd.Series) -> str:
        """McNemar's (1947) test, in its exact form."""
        more, fewer = int((reference & ~own).sum()), int((own & ~reference).sum())
        if not (own.any() or reference.any()):
            return "undecided"
        # However few the seeds, a side with no score at all cannot stand beside a sound one.
        if max(more, fewer) == len(own) or intervals.is_lopsided(more, fewer, self._comparisons):
            return "worse" if more > fewer else "better"
        differing = intervals.share_interval(more + fewer, len(own))
        return "tied" if not differing.mean or differing.high <= _SAME_RISK else "undecided"

    def _difference(self, own: pd.DataFrame, other: pd.DataFrame) -> tuple[Interval, bool]:
        """The interval, and whether it rests on blocks of time that are too short."""
        by_seed = loss_sign(self._score) * (own[self._score] - other[self._score]).dropna()
        interval = intervals.mean_interval(by_seed.to_numpy(float), self._comparisons)
        if by_seed.empty or (self._has_truth and len(by_seed) >= intervals.ENOUGH_SEEDS):
            return interval, False
        if (names := tuple(other["run"])) not in self._series:
            self._series[names] = scored_series(self._result, other, self._score)
        mine, theirs = scored_series(self._result, own, self._score), self._series[names]
        if mine is None or theirs is None:
            return interval, False
        if (series := (mine - theirs)[by_seed.index].dropna()).empty:
            return interval, False
        units = [each for _, each in series.groupby("realization")] if self._has_truth else [series]
        parts = [part for each in units for part in each.to_numpy().T]
        by_time = intervals.series_interval(parts, self._comparisons, not self._has_truth)
        return by_time.around(interval.mean), intervals.has_short_blocks(parts, not self._has_truth)


def _overall(accuracy: str, risk: str, extra_risk: float, is_large: bool) -> str:
    """One word for both. Where they point opposite ways, the choice is the user's."""
    if {accuracy, risk} == {"worse", "better"}:
        return "undecided"
    if risk in ("worse", "better"):
        return risk
    if accuracy in ("worse", "better"):
        # If the more accurate side also diverged more often, a small gain does not decide.
        price = extra_risk if accuracy == "better" else -extra_risk
        is_worth_it = price <= 0 or (is_large and round(price, 9) <= _TOLERATED_RISK)
        return accuracy if is_worth_it else "undecided"
    return "tied" if accuracy == risk == "tied" else "undecided"


def ranked(
    rows: pd.DataFrame, fresh: list[pd.DataFrame], result: Result, terms: Mapping[Any, Any]
) -> pd.DataFrame:
    """Add the verdicts to the contenders' rows, and put the best first, within each value of --by.

    `fresh` has the runs of each row. `terms` has the comparison's score, margin, by and baseline.
    """
    rows, parts = rows.reset_index(drop=True), []
    for _, group in groups_of(rows, terms.get("by")):
        baseline = terms.get("baseline") and place_of_baseline(group, terms["baseline"])
        runs, margin = [fresh[number] for number in group.index], terms.get("margin", MARGIN)
        parts.append(_ranked_together(group, runs, result, terms["score"], margin, baseline))
    table = pd.concat(parts, ignore_index=True)
    table.attrs = dict(terms)
    return table


def groups_of(table: pd.DataFrame, by: str | None) -> list[tuple[str, pd.DataFrame]]:
    """The contenders that are ranked together, under a heading such as members=10."""
    if not by:
        return [("", table)]
    groups = table.groupby(by, sort=False, dropna=False)
    return [(f"{by}={as_text(value)}", group) for value, group in groups]


def place_of_baseline(rows: pd.DataFrame, baseline: str) -> int:
    """The one row that has this name, or these values."""
    names = list(rows.get("label", rows["contender"]))
    wanted = [word.partition("=") for word in baseline.split()]
    found = [number for number, name in enumerate(names) if name == baseline] or [
        number
        for number, row in enumerate(rows.to_dict("records"))
        if all(key in row and _is_spelled(row[key], text) for key, _, text in wanted)
    ]
    if len(found) != 1:
        raise InputError(
            f"--baseline {baseline} fits {len(found) or 'none'} of the contenders, and must fit "
            f"one. They are: {'; '.join(names)}."
        )
    return found[0]


def _is_spelled(value: Any, text: str) -> bool:
    with suppress(ValueError, TypeError):
        return float(text) == float(value)
    return text.lower() == as_text(value).lower()


def _ranked_together(
    rows: pd.DataFrame,
    fresh: list[pd.DataFrame],
    result: Result,
    score: str,
    margin: float,
    baseline: int | None,
) -> pd.DataFrame:
    """Differences are from the row `baseline`, or from the best."""
    sides = [Side(runs, doubt) for runs, doubt in zip(fresh, rows["doubt"], strict=True)]
    judge = Judge(result, score, intervals.pairs_among(len(sides)), margin)
    order = _best_first(sides, judge, score)
    best = order[0] if sides[order[0]].kept.any() else None
    reference = best if baseline is None else baseline
    if baseline is not None:
        judge = Judge(result, score, max(len(sides) - 1, 1), margin)
    judged = []
    for number, side in enumerate(sides):
        if number == reference:
            word, zero = "best" if baseline is None else "baseline", Interval(0.0, 0.0, 0.0)
            found = Judgement(zero, word, word, word)
        else:
            found = judge(side, sides[order[0] if reference is None else reference])
        judged.append(_columns(found, score) | {"is_best": number == best})
    rows = rows.reset_index(drop=True).assign(**pd.DataFrame(judged))
    return rows.iloc[order].reset_index(drop=True)


def fresh_runs(result: Result, table: pd.DataFrame) -> list[pd.DataFrame]:
    """For each row of a stored verdict, its runs on the fresh seeds as rows of the summary."""
    trials, summary = result.trials, result.summary.set_index("run", drop=False)
    fresh = trials[trials["stage"] == "fresh"]
    if lost := sorted({*fresh["run"]} - {*summary.index}):
        raise InputError(
            f"{result.folder} lacks its run {lost[0]}. Repeat the command that made the folder."
        )
    names = fresh.groupby("contender")["run"]
    return [
        summary.loc[names.get_group(name)].reset_index(drop=True) for name in table["contender"]
    ]


def judged_again(result: Result, margin: float | None, baseline: str | None) -> pd.DataFrame:
    """A stored comparison with another margin or baseline. Nothing is run or written."""
    if not result.has("comparison"):
        raise InputError("A search has no verdicts. Leave out --margin and --baseline.")
    old = result.comparison
    margin = checked_margin(old.attrs.get("margin") if margin is None else margin)
    terms = old.attrs | {"margin": margin, "baseline": baseline or old.attrs.get("baseline")}
    rows = old.assign(doubt=old.get("doubt", 0.0))
    return ranked(rows, fresh_runs(result, old), result, terms)


def _best_first(sides: list[Side], judge: Judge, score: str) -> list[int]:
    """By mean loss, with a penalty for diverging; but one that is `better` than the first leads."""
    runs = pd.concat([side.runs for side in sides], keys=range(len(sides)))
    losses = (loss_sign(score) * runs[score]).where(runs["status"] == "ok").to_numpy(float)
    limit = runs["divergence.mean"].max() if score == "rmse" else math.nan
    means = pd.Series(intervals.with_penalty(losses, limit), runs.index).groupby(level=0).mean()
    order = list(means.sort_values(kind="stable").index)
    best = order[0]
    for number in order[1:]:
        if judge(sides[number], sides[best]).verdict == "better":
            best = number
    return [best, *(number for number in order if number != best)]


def _columns(found: Judgement, score: str) -> dict[str, Any]:
    mean, *ends = (loss_sign(score) * value + 0.0 for value in found.difference)
    low, high = sorted(ends) if math.isfinite(mean) else (math.nan, math.nan)
    return {
        "difference": mean,
        "difference_low": low,
        "difference_high": high,
        "accuracy": found.accuracy,
        "risk": found.risk,
        "verdict": found.verdict,
        "short_blocks": found.has_short_blocks,
    }


def rivals_of_best(result: Result, score: str, margin: float = MARGIN) -> pd.DataFrame | None:
    """The cells of a sweep that come next after the best, as rows of `over_seeds` with verdicts.

    The best is a cell that is ok on every seed. Returns None if the runs allow no interval, as for
    a score that has neither a series nor several seeds.
    """
    axes, summary = compared_axes(result), result.summary
    cell_of = summary.groupby(axes, dropna=False, sort=False).ngroup()
    scored = summary[score].where(summary["status"] == "ok").groupby(cell_of).mean()
    cells = over_seeds(summary, axes).assign(**{score: scored})
    cells = best_first(cells[(cells["status"] != "failed") & cells[score].notna()], score)
    if len(cells) < 2 or cells["status"].iloc[0] != "ok":
        return None
    best, *rivals = (
        Side(summary[cell_of == cell].drop_duplicates("seed"))
        for cell in cells.index[: MOST_RIVALS + 1]
    )
    judge = Judge(result, score, len(cells) - 1, margin)
    found = [judge(rival, best) for rival in rivals]
    if not any(np.isfinite(each.difference.low) for each in found):
        return None
    judged = cells.iloc[1 : MOST_RIVALS + 1].assign(
        # A cell that is more accurate than the best has diverged on some seed.
        verdict=[each.verdict.replace("better", "undecided") for each in found],
        short_blocks=[each.has_short_blocks for each in found],
    )
    judged.attrs["untested"] = len(cells) - 1 - len(judged)
    return judged
