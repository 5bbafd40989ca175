"""What a run estimated of each variable and parameter over time, ready to draw."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from enkfrun.plots.thinning import envelope, extremes
from enkfrun.results.reader import Result

_MOST_BARS, _FEWEST_POINTS = 150, 100


@dataclass
class Track:
    """Each table's `time` is a date where the run has dates."""

    title: str
    bands: dict[str, pd.DataFrame] = field(default_factory=dict)
    """For analysis, smoothed and forecast (beyond the data): `mean`, and `low` to `high` (90%)."""
    observations: pd.DataFrame | None = None
    """`value`, and its standard deviation as `error`."""
    truth: float | None = None
    """Of a parameter in a twin run."""

    @property
    def times(self) -> pd.Series:
        tables = [*self.bands.values(), self.observations]
        return pd.concat(table["time"] for table in tables if table is not None)

    @property
    def has_room_for_bars(self) -> bool:
        return self.observations is not None and len(self.observations) <= _MOST_BARS


class Tracks(NamedTuple):
    variables: list[Track]
    """What is observed comes first."""
    parameters: list[Track]
    notes: list[str]
    """What is left out."""


def tracks_of(result: Result, most_variables: int, most_points: int) -> Tracks:
    """Of the first realization. The tracks share `most_points`."""
    row = result.summary.iloc[0]
    estimates = _dated(result._part("estimates", realization=0)).groupby("variable", sort=False)
    # A parameter that is an array has no one track.
    learned = [name for name in result.config["estimate"] if name in estimates.indices]
    observed = _observations(result)
    variables = [name for name in estimates.indices if name not in learned]
    if not result.has("fields"):  # On a grid, a field's observations belong on its map.
        variables += [name for name in observed if name.endswith(" as observed")]
    shown = sorted(variables, key=lambda name: name not in observed)[:most_variables]
    most = max(_FEWEST_POINTS, most_points // max(4, len(shown)))
    tracks, longest = {}, 0
    for name in (*shown, *learned):
        track = tracks[name] = Track(f"variable {name}" if name.isdigit() else name)
        if name in estimates.indices:
            for stage, band in _bands(estimates.get_group(name)).items():
                track.bands[stage], longest = envelope(band, most), max(longest, len(band))
        if name in observed:
            track.observations = extremes(observed[name], most)
            longest = max(longest, len(observed[name]))
    for name in learned:
        if pd.notna(mean := row.get(f"estimated.{name}")):
            tracks[name].title += f" = {mean:#.4g} ± {row[f'estimated.{name}.spread']:.2g}"
        if pd.notna(row["rmse"]):
            tracks[name].truth = _true_value(row, name)
    notes = {
        "This is the first realization.": row["realizations"] > 1,
        f"These are {len(shown)} of {len(variables):,} variables.": 0 < len(shown) < len(variables),
        "Thinned to blocks of time, keeping the extremes.": longest > most,
    }
    return Tracks(
        [tracks[name] for name in shown],
        [tracks[name] for name in learned],
        list(filter(notes.get, notes)),
    )


def observes_the_state(settings: dict[str, Any]) -> bool:
    """Otherwise a network's values have units of their own, and do not belong beside a variable."""
    return not settings.get("operator") and settings.get("power", 1) == 1


def observations_of(result: Result, **wanted: Any) -> pd.DataFrame:
    """Return the rows with the `wanted` values, from observations.parquet or else the departures.

    `name` is that of what a row observes. `variable` is its number in the state, or else -1.
    """
    config, names = result.config, result._appearance.names
    networks = config.get("networks") or {"observations": config["observations"]}
    table = result._part("observations", **wanted) if result.has("observations") else pd.DataFrame()
    if "variable" in table:
        network, settings = next(iter(networks.items()))
        outputs = (settings.get("names") or ()) if settings.get("operator") else names
        named = table["variable"].map(outputs.__getitem__ if outputs else str)
        table = table.assign(network=network, name=named)
    elif result.has("departures"):
        table = result._part("departures", **wanted).query("status != 'outside'")
        table = table.assign(name=table["variable"].astype(str))
    else:
        return pd.DataFrame(columns=["time", "name", "variable", "value", "variance"])
    numbers = {name: int(name) for name in table["name"].unique() if name.isdecimal()}
    numbers |= {name: number for number, name in enumerate(names)}
    is_direct = table["network"].isin([k for k in networks if observes_the_state(networks[k])])
    variables = table["name"].map(numbers).where(is_direct).fillna(-1).astype(int)
    return table.assign(variable=variables).dropna(subset="value")


def _observations(result: Result) -> dict[str, pd.DataFrame]:
    """Sort the observations by the name of their track."""
    table = _dated(observations_of(result, realization=0))
    table = table.assign(error=table["variance"] ** 0.5).sort_values("time", kind="stable")
    return {
        name if is_direct else f"{name} as observed": rows[["time", "value", "error"]]
        for (name, is_direct), rows in table.groupby(["name", table["variable"] >= 0])
    }


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(time=table["date"]) if "date" in table else table


def _bands(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = rows.rename(columns={"q05": "low", "q95": "high"})
    analysis, smoothed, forecast = (
        rows[rows["stage"] == stage] for stage in ("analysis", "smoothed", "forecast")
    )
    if len(analysis):
        beyond = forecast[forecast["time"] > analysis["time"].max()]
        forecast = pd.concat([analysis.tail(1), beyond]) if len(beyond) else beyond
    bands = {"analysis": analysis, "smoothed": smoothed, "forecast": forecast}
    return {stage: band for stage, band in bands.items() if len(band)}


def _true_value(row: pd.Series, name: str) -> float | None:
    keys = (f"{part}.{key}" for part in ("truth", "model") for key in (f"parameters.{name}", name))
    return next((float(row[key]) for key in keys if pd.notna(row.get(key))), None)
