"""What went well or badly in a run, in words, and what to run next."""

import math
from typing import NamedTuple

import pandas as pd

from enkfrun.results.commands import command_line
from enkfrun.results.losses import is_lost, limit_of, losses_of_truth
from enkfrun.results.reader import Result
from enkfrun.results.remedy import remedy, tune_command
from enkfrun.scores.summary import standard_error

_FITS = 1.25
"""A spread within this factor of what it should be needs no change."""
_BY_CHANCE = 2.5
"""Standard errors."""
_FEWEST_CYCLES = 10
_UNTOLD_ERRORS = ("correlation_length", "bias")
"""A filter that does not know of these may be right to assume a larger variance."""


class Finding(NamedTuple):
    """A few sentences. The last one introduces the command, if there is one."""

    text: str
    command: str | None = None


def diagnose(result: Result) -> list[Finding]:
    row = result.summary.iloc[0]
    if row["status"] == "failed":
        return [Finding(f"The run failed: {row['message']}")]
    findings = []
    if row["status"] == "diverged":
        text, command = after_divergence(result)
        findings.append(Finding(f"The run diverged: {row['message']}. {text}", command))
    elif row["message"]:
        findings.append(Finding(f"Note: {row['message']}."))
    if result.series["rmse"].notna().any():
        findings += map(Finding, _tracking(result, row))
        findings += _calibration(result, row)
    elif row["status"] == "ok" and pd.notna(row.get("innovation_ratio")):
        findings.append(Finding(consistency(row)))
    return findings


def after_divergence(result: Result) -> Finding:
    """Say whether the run stopped early, and give a command that works."""
    row, (sentence, command) = result.summary.iloc[0], remedy(result)
    ran = f"{int(row['cycles_run']):,}"
    if not result.series["rmse"].notna().any():
        return Finding(f"It stopped early, after {ran} cycles. {sentence}", command)
    if row["cycles_run"] < (planned := (row["spinup"] + row["cycles"]) * row["realizations"]):
        sentence = (
            f"It stopped early, after {ran} of its {int(planned):,} cycles, since no later cycle "
            f"could change that. Its scores are of those cycles alone. {sentence}"
        )
    return Finding(sentence, command)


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


def _calibration(result: Result, row: pd.Series) -> list[Finding]:
    """Judge a twin run's spread by its error, and its observations' variance by the innovations.

    A wrong variance spoils the spread too, and no inflation can mend that. So it comes first.
    """
    text, misfit = _spread_and_error(result.series, row)
    if row["status"] != "ok" or not row.get("observations_used"):
        return [Finding(text)] * bool(text)
    if wrong_variance := _wrong_variance(result, row):
        return [Finding(text)] * bool(text) + [wrong_variance]
    if not misfit:
        return [Finding(text)] * bool(text)
    if misfit > 0:
        text += " So the filter trusts its forecasts too little."
        text += " Less inflation would narrow the spread." * _inflates(row)
    else:
        text += " So the filter trusts its forecasts too much."
    return [Finding(f"{text} This searches for better settings:", tune_command(result))]


def _spread_and_error(series: pd.DataFrame, row: pd.Series) -> tuple[str, int]:
    """Return a sentence, and 1 if the spread is too large, -1 if it is too small, or else 0.

    In a sound ensemble of m, the mean's squared error is (m + 1)/m times the variance.
    """
    scored = series[series["scored"]] if series["scored"].any() else series
    squares = scored[["rmse", "spread"]].pow(2).replace(math.inf, math.nan).dropna()
    errors, variances = squares.to_numpy().T
    if not errors.any() or "blew up" in row["message"]:
        return "", 0
    variances = variances * (1 + 1 / row["members"] if pd.notna(row["members"]) else 1)
    ratio = math.sqrt(variances.mean() / errors.mean())
    shown = f"({ratio:.2f} times what the error calls for)"
    if len(errors) < _FEWEST_CYCLES:
        return f"There are too few cycles to judge the spread {shown}.", 0
    if 1 / _FITS < ratio < _FITS:
        return f"The spread fits the error {shown}.", 0
    gaps = variances - errors
    if row["status"] == "ok" and abs(gaps.mean()) < _BY_CHANCE * standard_error(gaps):
        return f"The spread may fit the error {shown}; a longer run would tell.", 0
    size, misfit = ("large", 1) if ratio > 1 else ("small", -1)
    return f"The spread is too {size} {shown}.", misfit


def _wrong_variance(result: Result, row: pd.Series) -> Finding | None:
    """Find the networks whose assumed variance errs in the way that the innovations show."""
    misfit, wrong = _misfit_of_innovations(row), {}
    for key in row.index[row.index.str.endswith(".assumed_variance")]:
        network = key.removesuffix(".assumed_variance")
        assumed, true = row[key], row.get(f"{network}.variance")
        is_known = isinstance(assumed, float) and isinstance(true, float) and assumed * true > 0
        if is_known and (assumed / true) ** misfit > _FITS:
            wrong[network] = f"{key} is {assumed:g}, but the true variance is {true:g}"
    if not wrong:
        return None
    size, trust = ("smaller", "little") if misfit > 0 else ("larger", "much")
    text = (
        f"The innovations are {size} than the filter expects {_shown_ratio(row)}: "
        f"{'; '.join(wrong.values())}."
    )
    untold = [row.get(f"{network}.{key}") for network in wrong for key in _UNTOLD_ERRORS]
    if misfit > 0 and any(pd.notna(value) and value for value in untold):
        return Finding(f"{text} That can be a fair allowance for correlated or biased errors.")
    changes = [f"{network}.assumed_variance=null" for network in wrong]
    text += f" So the filter trusts the observations too {trust}. This tells it the true variance:"
    return Finding(text, command_line(result, *changes))


def _misfit_of_innovations(row: pd.Series) -> int:
    """Return 1 if the filter expects larger innovations than it meets, -1 if smaller, or else 0."""
    from scipy.special import chdtr

    ratio = row.get("innovation_ratio", math.nan)
    count = max(row["observations_used"] * row["cycles_scored"], 1)
    # The sum of n squared normal values is χ² with n degrees of freedom.
    if pd.isna(ratio) or 1 / _FITS < ratio < _FITS or 0.005 < chdtr(count, ratio * count) < 0.995:
        return 0
    return 1 if ratio < 1 else -1


def _shown_ratio(row: pd.Series) -> str:
    return f"(innovation ratio {row['innovation_ratio']:.3g}; 1 is ideal)"


def _inflates(row: pd.Series) -> bool:
    amounts = [row.get(f"inflation.{key}") for key in ("alpha", "scale", "sd")]
    return any(pd.notna(each) and each for each in amounts) or bool(row.get("inflation.r", 1) > 1)


def consistency(row: pd.Series) -> str:
    """With no truth, judge the spread by the innovations. Name only what this run can change."""
    if not (misfit := _misfit_of_innovations(row)):
        return f"The spread fits the innovations {_shown_ratio(row)}."
    has_noise = pd.notna(noise := row.get("model.noise")) and bool(noise)
    has_spread = pd.notna(row.get("spread"))
    causes = ["model.noise"] * (has_spread and (has_noise or misfit < 0))
    causes += ["the inflation"] * _inflates(row)
    listed = " or ".join(filter(None, [", ".join(causes), "the observations' errors"]))
    size, change = ("large", "Lower") if misfit > 0 else ("small", "Raise")
    return f"The spread is too {size} for the innovations {_shown_ratio(row)}. {change} {listed}."
