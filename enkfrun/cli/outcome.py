"""The text at the end of a single run."""

import math
from typing import Any

from enkfrun.results.reader import Result

_OF_ANALYSES = ("RMSE", "spread", "rms ratio", "innovation")


def describe_run(result: Result) -> str:
    # Without pandas, which a short run would wait for.
    row = {name: value for name, value in result._runs[0].row.items() if value is not None}
    if row["status"] == "failed":
        return f"\nFailed: {row['message']}"
    lines = [""]
    if row["status"] == "diverged":
        from enkfrun.results.diagnosis import after_divergence

        text, command = after_divergence(result)
        lines += [f"Diverged: {row['message']}.", text, *[f"  {command}"] * bool(command)]
    elif row["message"]:
        lines.append(f"Note: {row['message']}.")
    error = f" ± {_two_digits(row['rmse_stderr'])}" if "rmse_stderr" in row else ""
    members, has_truth = row.get("members"), "rmse" in row
    ideal = f"  (ideal {math.sqrt((members + 1) / (2 * members)):.3f})" if members else ""
    scores = {
        "RMSE": ("rmse", error),
        "spread": ("spread", ""),
        "rms ratio": ("rms_ratio", ideal),
        "smoothed": ("smoothed_rmse", " RMSE") if has_truth else ("smoothed_spread", " spread"),
        "CRPS": ("crps", ""),
        "best fit": ("best_fit", ""),
        "innovation": ("innovation_rms_pooled", " rms"),
        "rejected": ("observations_rejected", " observations"),
        "missing": ("observations_missing", " values"),
        "bounded": ("bounds_acted", " values"),
    }
    if "smoothed_spread" in row and "log_score" not in row:
        # A fit to the whole record has no analyses on the way: these would describe its prior.
        scores = {label: scores[label] for label in scores if label not in _OF_ANALYSES}
    for label, (name, suffix) in scores.items():
        if name in row:
            lines.append(f"{label:<11}{_number(row[name])}{suffix}")
    for label, name in (("log score", "log_score"), ("likelihood", "log_likelihood")):
        if not has_truth and name in row:
            lines.append(f"{label:<11}{row[name]:.4f}" + " (log)" * (name == "log_likelihood"))
    lines += _parameters(row)
    cycles, scored, seconds = row["cycles_run"], row["cycles_scored"], row["seconds"]
    lines.append(
        f"{cycles:,} cycle{'s' * (cycles != 1)}, {scored:,} of them scored, in {seconds:.1f} s"
    )
    if not has_truth and row["status"] == "ok" and "innovation_ratio" in row:
        from enkfrun.results.diagnosis import consistency

        lines.append(consistency(result.summary.iloc[0]))
    return "\n".join(lines)


def _number(value: float) -> str:
    return f"{value:#.4g}" if isinstance(value, float) else f"{value:,}"


def _two_digits(value: float) -> str:
    """130, where two significant digits alone would give 1.3e+02."""
    return f"{float(f'{value:.2g}'):g}"


def _parameters(row: dict[str, Any]) -> list[str]:
    keys = [key for key in row if key.startswith("estimated.") and f"{key}.spread" in row]
    return [
        f"{key.removeprefix('estimated.'):<10} {row[key]:#.4g} ± "
        + _two_digits(row[f"{key}.spread"])
        for key in keys
    ]
