"""Comparing the runs of a sweep: what to rank them by, and how to group them into cells."""

from typing import Any

import pandas as pd

from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.results.reader import Result
from enkfrun.results.verdicts import Maximized

LOG_DENSITIES = ("log_score", "log_likelihood")
"""Higher is better for these, and the summary has their sum where it has others' mean."""
_WORST_LAST = ["ok", "diverged", "failed"]


def choose_score(summary: pd.DataFrame, wanted: str | None = None) -> str:
    """The RMSE; with no truth the log score or, if some cell predates that, the rms innovation."""
    numeric = list(summary.select_dtypes("number"))
    if wanted and wanted not in numeric:
        raise InputError(
            f"{wanted} is not a numeric column of the summary.{did_you_mean(wanted, numeric)}"
        )
    if wanted or summary["rmse"].notna().any():
        return wanted or "rmse"
    held = summary.reindex(columns=["log_score", "innovation_rms"]).notna()
    lacking = held["innovation_rms"] & ~held["log_score"] & (summary["status"] == "ok")
    if held["log_score"].any() and not lacking.any():
        return "log_score"
    return "innovation_rms" if held["innovation_rms"].any() else "rmse"


def directed(score: str | None, maximize: bool) -> str | None:
    """The name of the score that was asked for, marked if higher is better."""
    if maximize and not score:
        raise InputError("--maximize turns a score round. Say which, with --score NAME.")
    return Maximized(score) if maximize else score


def loss_sign(score: str) -> int:
    """The factor that makes lower better."""
    return -1 if isinstance(score, Maximized) or score in LOG_DENSITIES else 1


def best_first(summary: pd.DataFrame, score: str) -> pd.DataFrame:
    order = pd.DataFrame(
        {
            "status": summary["status"].map(_WORST_LAST.index),
            "loss": loss_sign(score) * summary[score],
        }
    )
    return summary.loc[order.sort_values(["status", "loss"], kind="stable").index]


def scored_series(result: Result, runs: pd.DataFrame, score: str) -> pd.DataFrame | None:
    """The loss at each scored cycle, a column for each seed; None if the series lack this score.

    A sum is scaled so that, as with any other score, the column's mean is the summary's value.
    """
    series = result._only(set(runs["run"])).series
    if score not in series:
        return None
    series = series[series["scored"] & series[score].notna()]
    by_run = series.pivot(index=["realization", "cycle"], columns="run", values=score)
    by_run = loss_sign(score) * by_run.reindex(columns=runs["run"])
    if score in LOG_DENSITIES:
        by_run *= by_run.count() * runs["save.every"].to_numpy()
    return by_run.set_axis(runs["seed"], axis="columns")


def over_seeds(summary: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """A row per combination of `axes`: the mean of each number, and the worst status."""
    groups = summary.groupby(axes, dropna=False, sort=False)
    numbers = [name for name in summary.select_dtypes("number") if name not in axes]
    means = groups[numbers].mean().copy()
    means["status"] = groups["status"].agg(lambda each: max(each, key=_WORST_LAST.index))
    return means.reset_index()


def compared_axes(result: Result) -> list[str]:
    """The swept keys, less the seed unless it is the only one."""
    return [key for key in result.axes if key != "seed"] or result.axes


def seeds_in_words(summary: pd.DataFrame, score: str) -> str:
    """In place of the best, where only the seed differs: that would be the luckiest."""
    scores = summary.loc[summary["status"] == "ok", score]
    return (
        f"Over the seeds that are ok, {score} is {scores.mean():#.4g} on average, "
        f"from {scores.min():#.4g} to {scores.max():#.4g}."
    )


def is_logarithmic(values: pd.Series) -> bool:
    """Whether a setting's values span so many powers of ten that an axis should show those."""
    return bool(values.max() > 20 * values.min() > 0)


def as_text(value: Any) -> str:
    """A setting from the summary, as it would be typed; a dash where it does not apply."""
    if pd.isna(value):
        return "-"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
