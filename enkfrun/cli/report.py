"""The text that runs, sweeps and summaries print."""

import math

import pandas as pd

from enkfrun.config.plan import Plan
from enkfrun.results.comparison import as_text, best_first, choose_score, compared_axes, over_seeds
from enkfrun.results.reader import Result

_MOST_ROWS = 20


def describe_plan(plan: Plan) -> str:
    """The set-up; of a sweep, what its cells share and then what they do not."""
    lines = plan.cells[0].describe()
    if len(plan.cells) == 1:
        return "\n".join(lines)
    values: dict[str, dict[str, None]] = {}
    for cell in plan.cells:
        for line in cell.describe():
            for key, _, value in (word.partition("=") for word in line.split(" ")):
                values.setdefault(key, {})[value] = None
    groups = [line.partition("=")[0] for line in lines[:-1]]
    words: dict[str, list[str]] = {group: [] for group in (*groups, "")}
    for key, each in values.items():
        group = key.partition(".")[0].replace("truth", "model")
        shown = list(each) if len(each) <= 8 else [*list(each)[:3], "…", list(each)[-1]]
        words[group if group in groups else ""].append(f"{key}={','.join(shown)}".rstrip("="))
    return "\n".join([*(" ".join(line) for line in words.values()), f"{len(plan.cells):,} cells"])


def describe_run(result: Result) -> str:
    row = result.summary.iloc[0]
    if row["status"] == "failed":
        return f"\nFailed: {row['message']}"
    lines = [""]
    if row["status"] == "diverged":
        lines += [f"Diverged: {row['message']}.", _advice(row)]
    elif row["message"]:
        lines.append(f"Note: {row['message']}.")
    error = f" ± {row['rmse_stderr']:.2g}" if pd.notna(row["rmse_stderr"]) else ""
    members = row["members"]
    ideal = f"  (ideal {math.sqrt((members + 1) / (2 * members)):.3f})" if pd.notna(members) else ""
    scores = {
        "RMSE": ("rmse", error),
        "spread": ("spread", ""),
        "rms ratio": ("rms_ratio", ideal),
        "CRPS": ("crps", ""),
        "best fit": ("best_fit", ""),
        "innovation": ("innovation_rms", " rms"),
        "rejected": ("observations_rejected", " observations"),
        "missing": ("observations_missing", " values"),
    }
    for label, (name, suffix) in scores.items():
        if pd.notna(row.get(name)):
            lines.append(f"{label:<11}{_number(row[name])}{suffix}")
    cycles, scored, seconds = row[["cycles_run", "cycles_scored", "seconds"]]
    lines.append(f"{cycles:,} cycles, {scored:,} of them scored, in {seconds:.1f} s")
    return "\n".join(lines)


def _advice(row: pd.Series) -> str:
    if "blew up" in row["message"]:
        return "Try a smaller model.dt, less inflation, or a shorter localization.length."
    if pd.isna(row["members"]):
        return "Try more inflation or, for var3d, a larger filter.nmc_scale."
    tighter = "localization" if row["localization"] == "none" else "a shorter localization.length"
    return f"Try more inflation, {tighter}, or more members."


def describe_sweep(result: Result) -> str:
    """The grid for two swept keys, else the top of the table; then the best cell."""
    axes, score = compared_axes(result), choose_score(result.summary)
    if len(axes) == 2:
        cells = over_seeds(result.summary, axes)
        cells["text"] = cells[score].map(_number).where(cells["status"] == "ok", cells["status"])
        grid = cells.pivot(index=axes[0], columns=axes[1], values="text").fillna("")
        body = f"{score}\n{grid.rename(index=as_text, columns=as_text).to_string()}"
    else:
        body = table(result, score, _MOST_ROWS)
    return "\n".join(["", body, "", *closing_lines(result, score)])


def table(result: Result, score: str, most: int | None = None, medians: bool = False) -> str:
    summary = best_first(result.summary, score)
    scores = [score, "rmse", "rmse_stderr", "spread", "rms_ratio"]
    if medians:
        scores += ["rmse_median", "mae", "mae_median"]
    shown = {key: summary[key].map(as_text) for key in result.axes or ["model", "filter"]}
    for name in scores:
        if name in summary and summary[name].notna().any():
            shown[name] = summary[name].map(_number)
    text = (
        pd.DataFrame(shown | {"status": summary["status"]})
        .head(most or len(summary))
        .to_string(index=False)
    )
    hidden = len(summary) - (most or len(summary))
    return text + (f"\n… and {hidden:,} more: see enkfrun summary" if hidden > 0 else "")


def closing_lines(result: Result, score: str) -> list[str]:
    summary, axes = result.summary, compared_axes(result)
    counts = [f"{count:,} {status}" for status, count in summary["status"].value_counts().items()]
    lines = [", ".join(counts + [f"{result.missing:,} not finished"] * bool(result.missing))]
    for _, row in summary[summary["status"] == "failed"].head(5).iterrows():
        lines.append(f"Failed: {_settings(row, result.axes)}: {row['message']}")
    for note in summary.loc[summary["status"] == "ok", "message"].unique()[:5]:
        lines += [f"Note, in some cells: {note}."] * bool(note)
    best = best_first(over_seeds(summary, axes) if axes else summary, score).iloc[0]
    if best["status"] == "ok":
        averaged = " (mean over seeds)" * ("seed" in result.axes and "seed" not in axes)
        lines.append(f"Best: {_settings(best, axes)}  {score} {_number(best[score])}{averaged}")
    return lines


def _settings(row: pd.Series, keys: list[str]) -> str:
    return " ".join(f"{key}={as_text(row[key])}" for key in keys if pd.notna(row[key]))


def _number(value: float) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:#.4g}" if isinstance(value, float) else f"{value:,}"
