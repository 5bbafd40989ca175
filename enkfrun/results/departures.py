"""A run's departures: each observation beside what the filter made of it."""

import math

import numpy as np
import pandas as pd

from enkfrun.interfaces.errors import InputError
from enkfrun.results.commands import command_line
from enkfrun.results.reader import Result

KIND = ["network", "variable"]
"""Observations of one kind share their units, so their scores can be pooled."""
SITE = ["realization", "network", "site"]
_OF_A_CYCLED_RUN = {"realization": 0, "cycle": 0, "time": 0.0, "scored": True}
_STAGE_COLUMNS = ("", "_spread", "_crps", "_rank")
_NOT_POSITIONS = {
    *(*_OF_A_CYCLED_RUN, *KIND, "date", "site", "value", "variance", "status", "impact"),
    *(stage + column for stage in ("forecast", "analysis") for column in _STAGE_COLUMNS),
}


def departures_of(result: Result) -> pd.DataFrame:
    """Return departures.parquet, with the columns that a single analysis has no need of."""
    if result.is_sweep:
        raise InputError("verify needs a single run. Give the folder of one of the cells.")
    if not result.has("departures"):
        line = command_line(result, "save.departures=true")
        raise InputError(f"This run saved no departures to verify. Run:\n  {line}")
    table = result.table("departures")
    defaults = _OF_A_CYCLED_RUN | {"site": np.arange(len(table))}
    defaults |= {
        stage + end: np.nan for stage in ("forecast", "analysis") for end in _STAGE_COLUMNS
    }
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    table["variable"] = _pooled(table["variable"], result)
    return nearest_turns(table, result, ["forecast", "analysis"])


def forecasts_of(result: Result) -> pd.DataFrame:
    table = result.table("forecast_departures")
    return table.assign(variable=_pooled(table["variable"], result))


def _pooled(variables: pd.Series, result: Result) -> pd.Series:
    """The numbered variables along a line or a ring are one quantity, which is called `state`."""
    size = math.prod(shape) if (shape := result._appearance.shape) else 0
    numbered = [name for name in variables.unique() if name.isdecimal() and int(name) < size]
    return variables.astype(str).mask(variables.isin(numbered), "state") if numbered else variables


def positions_in(table: pd.DataFrame) -> list[str]:
    """List the columns that tell these observations' places apart, the eastward one first."""
    others = table.drop(columns=list(_NOT_POSITIONS), errors="ignore").select_dtypes("number")
    names = [str(name) for name, column in others.items() if column.nunique() > 1]
    order = {"lon": 0, "x": 0, "eas": 0, "lat": 1, "y": 1, "nor": 1}
    return sorted(names, key=lambda name: order.get(name.lower().removeprefix("nav_")[:3], 2))


def periods_of(table: pd.DataFrame, result: Result) -> pd.Series:
    """Return the period of each row's variable if it is an angle, and else NaN."""
    angles = result.config.get("model", {}).get("angles") or {}
    return table["variable"].map(angles).astype(float)


def nearest_turns(table: pd.DataFrame, result: Result, estimates: list[str]) -> pd.DataFrame:
    """Move estimates of angles by whole turns, so that their errors go the short way round."""
    periods = periods_of(table, result)
    turns = table[estimates].sub(table["value"], axis=0).div(periods, axis=0).round()
    return table.assign(**(table[estimates] - turns.mul(periods, axis=0).fillna(0)))
