"""The text that describes a sweep or a summary."""

from functools import partial

import pandas as pd

from enkfrun.results.comparison import (
    LOG_DENSITIES,
    as_text,
    best_first,
    choose_score,
    compared_axes,
    over_seeds,
    seeds_in_words,
)
from enkfrun.results.findings import rivals_in_words
from enkfrun.results.ranking import MARGIN, SHORT_BLOCKS, rivals_of_best
from enkfrun.results.reader import Result
from enkfrun.results.remedy import remedy
from enkfrun.results.standings import settings_text

_MOST_ROWS, _MOST_TIES = 20, 5


def describe_sweep(result: Result) -> str:
    """The grid for two swept keys, else the top of the table; then the best cell."""
    axes, score = compared_axes(result), choose_score(result.summary)
    if len(axes) == 2:
        cells = over_seeds(result.summary, axes)
        cells["text"] = (
            cells[score]
            .map(partial(score_text, score=score))
            .where(cells["status"] == "ok", cells["status"])
        )
        grid = cells.pivot(index=axes[0], columns=axes[1], values="text").fillna("")
        body = f"{score}\n{grid.rename(index=as_text, columns=as_text).to_string()}"
    else:
        body = table(result, score, _MOST_ROWS)
    return "\n".join(["", body, "", *closing_lines(result, score)])


def table(result: Result, score: str, most: int | None = None, medians: bool = False) -> str:
    summary = best_first(result.summary, score)
    scores = [score, "rmse", "rmse_stderr", "spread", "rms_ratio"]
    if summary["rmse"].isna().all():
        scores += ["innovation_rms", "innovation_ratio"]
    if medians:
        scores += ["rmse_median", "mae", "mae_median"]
    shown = {key: summary[key].map(as_text) for key in result.axes or ["model", "filter"]}
    for name in scores:
        if name in summary and summary[name].notna().any():
            shown[name] = summary[name].map(partial(score_text, score=name))
    text = (
        pd.DataFrame(shown | {"status": summary["status"]})
        .head(most or len(summary))
        .to_string(index=False)
    )
    hidden = len(summary) - (most or len(summary))
    return text + (f"\n… and {hidden:,} more: see enkfrun summary" if hidden > 0 else "")


def failures(result: Result) -> list[str]:
    failed = result.summary[result.summary["status"] == "failed"].head(5)
    return [
        f"Failed: {settings_text(row, result.axes)}: {row['message']}"
        for _, row in failed.iterrows()
    ]


def closing_lines(result: Result, score: str, margin: float = MARGIN) -> list[str]:
    summary, axes = result.summary, compared_axes(result)
    counts = [f"{count:,} {status}" for status, count in summary["status"].value_counts().items()]
    lines = [", ".join(counts + [f"{result.missing:,} not finished"] * bool(result.missing))]
    for note in summary.loc[summary["status"] == "ok", "message"].unique()[:5]:
        lines += [f"Note, in some cells: {note}."] * bool(note)
    lines += _caveats(summary, score)
    best = best_first(over_seeds(summary, axes) if axes else summary, score).iloc[0]
    if best["status"] == "ok" and axes == ["seed"]:
        lines.append(seeds_in_words(summary, score))
    elif best["status"] == "ok":
        averaged = " (mean over seeds)" * ("seed" in result.axes)
        value = score_text(best[score], score)
        lines.append(f"Best: {settings_text(best, axes)}  {score} {value}{averaged}")
        if axes and pd.notna(best[score]):
            lines += _ties(result, axes, score, margin)
    elif best["status"] == "diverged":
        sentence, command = remedy(result)
        lines += [f"No setting kept the truth on every seed. {sentence}"]
        lines += [f"  {command}"] * bool(command)
    return lines


def _caveats(summary: pd.DataFrame, score: str) -> list[str]:
    ok = summary[summary["status"] == "ok"]
    if score == "innovation_rms" and choose_score(summary) == score:
        return ["Ranked by innovation_rms, because some cells were run before log_score existed."]
    if score in LOG_DENSITIES and ok.get("cycles_scored", ok["status"]).nunique() > 1:
        return [f"{score} is a sum, and these cells differ in length, so it cannot rank them."]
    return []


def _ties(result: Result, axes: list[str], score: str, margin: float) -> list[str]:
    if (rivals := rivals_of_best(result, score, margin)) is None:
        return []
    lines = []
    for verdict, heading in rivals_in_words(rivals, margin).items():
        cells = rivals[(rivals["verdict"] == verdict) & (verdict != "worse")]
        lines.append(f"  {heading}{':' if len(cells) else '.'}")
        for _, row in cells.head(_MOST_TIES).iterrows():
            lost = " on the seeds that did not diverge" * (row["status"] != "ok")
            lines.append(
                f"    {settings_text(row, axes)}  {score} {score_text(row[score], score)}{lost}"
            )
        lines += [f"    … and {len(cells) - _MOST_TIES} more"] * (len(cells) > _MOST_TIES)
    return lines + [f"  {SHORT_BLOCKS}"] * bool(rivals["short_blocks"].any())


def score_text(value: float, score: str) -> str:
    """Log densities differ by a unit or less, however large they are."""
    return f"{value:.2f}" if score in LOG_DENSITIES and pd.notna(value) else _number(value)


def _number(value: float) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:#.4g}" if isinstance(value, float) else f"{value:,}"
