"""Each contender of a study, or each cell of a sweep, with its score and that score's interval.

The curves and the tables for a paper are both made from these rows.
"""

import math
import re

import pandas as pd

from enkfrun.interfaces.errors import InputError
from enkfrun.results.comparison import LOG_DENSITIES, as_text, compared_axes, loss_sign
from enkfrun.results.intervals import ENOUGH_SEEDS, Interval, mean_interval, series_interval
from enkfrun.results.ranking import fresh_runs
from enkfrun.results.reader import Result


def own_interval(rows: list[dict], series: pd.DataFrame | None, score: str) -> Interval | None:
    """95%, of one setting's score: from its seeds or, where they are few, from blocks of time."""
    values = pd.Series([row.get(score) for row in rows], dtype=float)
    interval = mean_interval(values.to_numpy())
    if series is not None and score in series:
        scored = series[series["scored"] & series[score].notna()]
        has_truth = pd.notna(rows[0]["rmse"])
        units = scored.groupby(["run", "realization"] if has_truth else "run")[score]
        if parts := [part.to_numpy() for _, part in units]:
            if score in LOG_DENSITIES:
                parts = [part * len(part) * rows[0]["save.every"] for part in parts]
            is_one_data = not has_truth and len(set(map(len, parts))) == 1
            interval = series_interval(parts, one_data=is_one_data).around(values.mean())
    return interval if math.isfinite(interval.high - interval.low) else None


def standings(result: Result, score: str) -> pd.DataFrame:
    """A row for each setting, with the keys that set it apart, and these columns.

    `contender` is its name. `mean`, `low` and `high` are of the seeds that are ok, and `lost` of
    its `seeds` are not, including those that `failed`. `is_best` marks one row for each value of
    --by. A study's own score brings the columns of its verdict too.
    """
    if (verdict := result._verdict) is None:
        axes, summary = compared_axes(result), result.summary
        axes = [key for key in axes if key != "seed"] or ["filter"]
        runs = [own for _, own in summary.groupby(axes, dropna=False, sort=False)]
        rows = pd.concat([own[axes].head(1) for own in runs], ignore_index=True)
        rows["contender"] = [settings_text(row, axes) for row in rows.to_dict("records")]
        rows.attrs = {"by": None, "score": score}
    else:
        rows, runs = verdict.copy(), fresh_runs(result, verdict)
        if score != verdict.attrs["score"]:
            rows = rows.drop(columns=["verdict", "is_best"], errors="ignore")
        rows.attrs = verdict.attrs | {"score": score, "by": verdict.attrs.get("by")}
    rows = rows.assign(**pd.DataFrame(_scores(result, own, score) for own in runs))
    if "is_best" not in rows:
        losses = (loss_sign(score) * rows["mean"]).where(rows["lost"] == 0)
        groups = losses.groupby(rows[by] if (by := rows.attrs["by"]) else lambda _: 0)
        rows["is_best"] = (losses == groups.transform("min")) & (groups.transform("size") > 1)
    return rows


def settings_text(row: dict | pd.Series, keys: list[str]) -> str:
    """As they would be typed, without those that do not apply."""
    return " ".join(f"{key}={as_text(row[key])}" for key in keys if pd.notna(row[key]))


def _scores(result: Result, runs: pd.DataFrame, score: str) -> dict[str, float]:
    ok, interval = runs[runs["status"] == "ok"], None
    if len(ok):
        needs_series = len(ok) < ENOUGH_SEEDS or ok["rmse"].isna().any()
        columns, series = ["realization", "scored", score], None
        if needs_series:
            series = result._only(set(ok["run"]))._part("series", columns)
        interval = own_interval(ok.to_dict("records"), series, score)
    _, low, high = interval or (math.nan,) * 3
    counts = {"lost": len(runs) - len(ok), "seeds": len(runs)}
    counts["failed"] = int((runs["status"] == "failed").sum())
    return {"mean": ok[score].mean(), "low": low, "high": high} | counts


def curves(rows: pd.DataFrame, x: str) -> dict[str, pd.DataFrame]:
    """By its label, the standings of each curve along the key `x`.

    A setting to which that key does not apply has the same score at every value.
    """
    setting = re.compile(rf"(^| ){re.escape(x)}=.*?(?= [\w.]+=|$)")
    if x not in rows or not rows["contender"].str.count(setting).any():
        keys = dict.fromkeys(re.findall(r"(?<!\S)([\w.]+)=", " ".join(rows["contender"])))
        if len(rows) == 1:
            raise InputError(
                "--x is for a sweep or a comparison of several settings. Leave it out."
            )
        raise InputError(f"{x} does not vary here, so it cannot be --x. Use {' or '.join(keys)}.")
    values = rows[x].dropna().drop_duplicates()
    labels = rows["contender"].str.replace(setting, "", regex=True).str.strip()
    found = {}
    for label, own in rows.groupby(labels, sort=True):
        if own[x].isna().all():
            own = own.iloc[[0] * len(values)].assign(**{x: values.to_numpy()})
        own = own.drop_duplicates(x).dropna(subset=x)
        found[str(label)] = own.sort_values(x) if is_number(rows[x]) else own
    return found


def is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
