"""Scores against observations, for the filter and for two baselines that need no model."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from enkfrun.interfaces.annotations import Array
from enkfrun.results.departures import (
    KIND,
    SITE,
    departures_of,
    forecasts_of,
    nearest_turns,
    periods_of,
)
from enkfrun.results.format import metadata, write_table
from enkfrun.results.reader import Result

SOURCES = ("filter", "persistence", "climatology")
STATUSES = ("used", "withheld", "rejected", "outside")
_KEYS = [*KIND, "status", "lead", "source"]
_SCORES = ["count", "rmse", "mae", "bias", "crps", "nse", "kge", "coverage", "diagnosed_variance"]
_COLUMNS = [*_KEYS, *_SCORES, "assumed_variance", "spread"]
_HALF_OF_THE_BAND = 1.6448536269514722
"""In standard deviations: 90% of a Gaussian lies within it."""
_FEWEST_FOR_A_CLIMATE = 10


def verification_of(result: Result) -> pd.DataFrame:
    """Return a row of scores for each network, variable, status, lead and source."""
    departures = departures_of(result)
    history = departures[[*SITE, "cycle", "value"]].sort_values("cycle")
    climate = _climate(departures[departures["scored"] & periods_of(departures, result).isna()])
    rows = []
    for lead, table in _by_lead(result, departures):
        table = table.merge(climate, "left", on=[*SITE, "cycle", "value"])
        table["persistence"] = _persistence(table, history, lead) if lead else np.nan
        table = nearest_turns(table, result, ["estimate", "persistence"])
        for key, group in table.groupby([*KIND, "status"], observed=True, sort=False):
            shared = dict(zip(_KEYS, (*key, lead), strict=False))
            # These two rest on the values' plain mean and variance, which angles do not have.
            is_angle = periods_of(group, result).notna().any()
            undefined = dict.fromkeys(("nse", "kge") * bool(is_angle), math.nan)
            rows += [shared | scores | undefined for scores in _of_each_source(group, lead)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    order = {"status": STATUSES, "source": SOURCES} | {k: table[k].unique().tolist() for k in KIND}
    return table.sort_values(
        _KEYS, key=lambda each: each.map(order[each.name].index) if each.name in order else each
    ).reset_index(drop=True)


def write_verification(table: pd.DataFrame, folder: Path) -> Path:
    path = folder / "verification.parquet"
    write_table(path, pa.Table.from_pandas(table, preserve_index=False), metadata())
    return path


def _by_lead(result: Result, departures: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each lead's scored observations, with the filter's `estimate`, `spread` and `crps`.

    A run that saved no forecasts still has lead 1: the forecast that each analysis corrected.
    """

    def of_stage(table: pd.DataFrame, stage: str) -> pd.DataFrame:
        names = {stage: "estimate", f"{stage}_spread": "spread", f"{stage}_crps": "crps"}
        return table[table["scored"]].rename(columns=names)

    yield 0, of_stage(departures, "analysis")
    if result.has("forecast_departures"):
        forecasts = forecasts_of(result)
    else:
        forecasts = departures[departures["scored"]].assign(lead=1)
        # The first of them did not start from a scored analysis. A single analysis keeps its own.
        if forecasts["cycle"].nunique() > 1:
            forecasts["scored"] = forecasts["cycle"] > forecasts["cycle"].min()
    for lead, table in forecasts[forecasts["status"] != "outside"].groupby("lead"):
        yield int(lead), of_stage(table, "forecast")


def _persistence(table: pd.DataFrame, history: pd.DataFrame, lead: int) -> pd.Series:
    """Find each site's last value that was known when the forecast started."""
    starts = table[SITE].assign(cycle=table["cycle"] - lead).sort_values("cycle")
    known = pd.merge_asof(
        starts.astype(history.dtypes[[*SITE, "cycle"]]), history, "cycle", by=SITE
    )
    return known["value"].set_axis(starts.index)


def _climate(scored: pd.DataFrame) -> pd.DataFrame:
    """Forecast each value by all the scored values of its site, or of its kind if those are few."""
    table = scored.sort_values("value")
    has_enough = table.groupby(SITE, observed=True)["value"].transform("size")
    own_site = table["site"].where(has_enough >= _FEWEST_FOR_A_CLIMATE, -1)
    pool = table.groupby(["realization", *KIND, own_site], observed=True).ngroup()
    values, groups = table["value"], table["value"].groupby(pool)
    count, mean = groups.transform("size"), groups.transform("mean")
    # In ascending order, running sums give each value's mean distance from all in its pool.
    distance = ((2 * (groups.cumcount() + 1) - count) * values - 2 * groups.cumsum()) / count + mean
    # CRPS = E|X − y| − ½ E|X − X′| (Gneiting and Raftery 2007).
    crps = distance - distance.groupby(pool).transform("mean") / 2
    table = table[[*SITE, "cycle", "value"]].assign(climatology=mean, climatology_crps=crps)
    return table.drop_duplicates([*SITE, "cycle", "value"])


def _of_each_source(rows: pd.DataFrame, lead: int) -> Iterator[dict[str, Any]]:
    if (status := rows["status"].iloc[0]) == "outside":
        yield {"source": "filter", "count": len(rows)}
        return
    value, error = rows["value"], rows["estimate"] - rows["value"]
    own = {"source": "filter", "crps": rows["crps"].mean()}
    own |= {"assumed_variance": rows["variance"].mean(), "spread": rms(rows["spread"])}
    if len(band := np.sqrt(rows["spread"] ** 2 + rows["variance"]).dropna()):
        own["coverage"] = (error[band.index].abs() <= _HALF_OF_THE_BAND * band).mean()
    if lead == 0 and status == "used":
        # Desroziers et al. (2005): the mean of (y − Hxᵃ)(y − Hxᶠ) estimates R.
        own["diagnosed_variance"] = (error * (rows["forecast"] - value)).mean()
    yield own | _scores(rows["estimate"], value)
    if (scores := _scores(rows["persistence"], value))["count"]:
        yield {"source": "persistence", "crps": scores["mae"]} | scores
    if (scores := _scores(rows["climatology"], value))["count"]:
        yield {"source": "climatology", "crps": rows["climatology_crps"].mean()} | scores


def rms(values: pd.Series) -> float:
    """Return the pooled root mean square, which is NaN if no value is known."""
    return math.sqrt((values**2).mean())


def _scores(estimates: pd.Series, values: pd.Series) -> dict[str, float]:
    known = estimates.notna()
    estimated, observed = estimates[known].to_numpy(float), values[known].to_numpy(float)
    if not len(errors := estimated - observed):
        return {"count": 0}
    square = np.mean(errors**2)
    return {
        "count": len(errors),
        "rmse": math.sqrt(square),
        "mae": np.abs(errors).mean(),
        "bias": errors.mean(),
        "nse": 1 - square / observed.var() if np.ptp(observed) else math.nan,
        "kge": _kling_gupta(estimated, observed),
    }


def _kling_gupta(estimated: Array, observed: Array) -> float:
    """Gupta et al. (2009). A constant estimate has no correlation (Knoben et al. 2019)."""
    if not (np.ptp(observed) and observed.mean()):
        return math.nan
    correlation = np.corrcoef(estimated, observed)[0, 1] if np.ptp(estimated) else 0
    variability, level = estimated.std() / observed.std(), estimated.mean() / observed.mean()
    return 1 - math.hypot(correlation - 1, variability - 1, level - 1)
