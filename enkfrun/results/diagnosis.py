"""What went well or badly in a run, in words, and what to try."""

import math

import pandas as pd

from enkfrun.results.losses import is_lost, limit_of, losses_of_truth
from enkfrun.results.reader import Result
from enkfrun.scores.summary import standard_error

_FITS = 1.25
"""A spread within this factor of what it should be needs no change."""
_BY_CHANCE = 2.5
"""Standard errors."""
_FEWEST_CYCLES = 10


def diagnose(result: Result) -> list[str]:
    """A few sentences for each finding."""
    row = result.summary.iloc[0]
    if row["status"] == "failed":
        return [f"The run failed: {row['message']}"]
    series, findings = result.series, []
    if row["status"] == "diverged":
        findings.append(" ".join([f"The run diverged: {row['message']}.", *advice(row)]))
    elif row["message"]:
        findings.append(f"Note: {row['message']}.")
    if series["rmse"].notna().any():
        findings += _tracking(result, row) + _spread_and_error(series, row)
    elif row["status"] == "ok" and pd.notna(row.get("innovation_ratio")):
        findings.append(consistency(row))
    return findings


def _tracking(result: Result, row: pd.Series) -> list[str]:
    limit, losses = limit_of(result), losses_of_truth(result)
    if math.isnan(limit):
        return []
    above = f"above {limit:.3g}, the limit of divergence"
    if losses:
        realization, cycle, time, is_final = losses[0]
        when = f"at about time {time:.6g} (cycle {cycle:,}"
        when += f" of realization {realization})" if row["realizations"] > 1 else ")"
        if is_final:
            return [f"The truth was lost {when}: from there on the error stays {above}."]
        times = "once," if len(losses) == 1 else f"{len(losses):,} times, first"
        return [f"The truth was lost and found again {times} {when}: the error rose {above}."]
    series = result.series
    last = series[series["realization"] == series["realization"].max()]
    if (lost := is_lost(last["rmse"], limit)).all():
        return [f"The truth was never found: from the start the error is {above}."]
    if row["status"] == "ok" and lost[last["scored"]].any():
        found = last.loc[~lost, "cycle"].iloc[0]
        return [f"The truth was found only at cycle {found:,}, after the spin-up. Raise spinup."]
    below = f"its mean error is below {limit:.3g}, the limit of divergence"
    return [f"The filter kept track of the truth: {below}."] * (row["status"] == "ok")


def _spread_and_error(series: pd.DataFrame, row: pd.Series) -> list[str]:
    """In a sound ensemble of m, the mean's squared error is (m + 1)/m times the variance."""
    scored = series[series["scored"]] if series["scored"].any() else series
    squares = scored[["rmse", "spread"]].pow(2).replace(math.inf, math.nan).dropna()
    errors, variances = squares.to_numpy().T
    if not errors.any() or "blew up" in row["message"]:
        return []
    variances = variances * (1 + 1 / row["members"] if pd.notna(row["members"]) else 1)
    ratio = math.sqrt(variances.mean() / errors.mean())
    shown = f"({ratio:.2f} times what the error calls for)"
    if len(errors) < _FEWEST_CYCLES:
        return [f"There are too few cycles to judge the spread {shown}."]
    if 1 / _FITS < ratio < _FITS:
        return [f"The spread fits the error {shown}."]
    gaps = variances - errors
    if row["status"] == "ok" and abs(gaps.mean()) < _BY_CHANCE * standard_error(gaps):
        return [f"The spread may fit the error {shown}; a longer run would tell."]
    if ratio > 1:
        found = f"The spread is too large {shown}, so the filter trusts the observations too much."
        remedy = " Try less inflation or model.noise."
    else:
        found = f"The spread is too small {shown}, so the filter heeds the observations too little."
        remedy = " " + " ".join(advice(row))
    if not row.get("observations_used"):
        return [found.partition(", so")[0] + "."]
    return [found + remedy * (row["status"] == "ok")]


def consistency(row: pd.Series) -> str:
    """With no truth, the spread is judged by the innovations."""
    from scipy.special import chdtr

    ratio, count = row["innovation_ratio"], row["observations_used"] * row["cycles_scored"]
    shown = f"(innovation ratio {ratio:.3g}; 1 is ideal)"
    # The sum of n squared normal values is χ² with n degrees of freedom.
    if 1 / _FITS < ratio < _FITS or 0.005 < chdtr(max(count, 1), ratio * max(count, 1)) < 0.995:
        return f"The spread fits the innovations {shown}."
    if ratio > 1:
        return (
            f"The spread is too small for the innovations {shown}. "
            "Raise model.noise, the inflation or the observations' errors."
        )
    return (
        f"The spread is too large for the innovations {shown}. "
        "Lower model.noise, the inflation or the observations' errors."
    )


def advice(row: pd.Series) -> list[str]:
    if "model.lower" in row["message"]:
        return []
    if "blew up" in row["message"]:
        return ["Try a smaller model.dt, less inflation, or a shorter localization.length."]
    if pd.isna(row["members"]):
        return ["Try more inflation or, for var3d, a larger filter.nmc_scale."]
    tighter = "localization" if row["localization"] == "none" else "a shorter localization.length"
    return [f"Try more inflation, {tighter}, or more members."]
