"""What the observations of one kind say of a run, in the forms that text and pictures need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from enkfrun.results.departures import KIND, departures_of, positions_in
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import in_one_piece

_BINS, _MOST_BLOCKS, _FEWEST_IN_A_BLOCK, _MOST_PLACES = 10, 200, 5, 5000
_FEWEST_TO_DIAGNOSE = 30
_SHARE_TO_COMPARE = 0.9
_FITS = 1.25
_SHOWN = ("lead", "count", "rmse", "persistence", "climatology")
_ALSO_SHOWN = ("mae", "bias", "crps", "nse", "kge", "coverage")
LEGEND = (
    "Lead 0 is the analysis, and other leads count cycles. rmse is the filter's pooled root mean "
    "square error; persistence and climatology are the same for those baselines."
)


@dataclass
class Evidence:
    """One network's observations of one variable, at the scored times."""

    title: str
    scores: pd.DataFrame
    """Their rows of the verification."""
    departures: pd.DataFrame
    members: int | None
    makes_forecasts: bool
    """False for a single analysis and for a fit to the whole record, whose lead 1 is the prior."""

    def skill(self, status: str) -> pd.DataFrame:
        """Return the filter's scores by lead, with each baseline's RMSE in a column of its own."""
        rows = self.scores[self.scores["status"] == status].set_index("lead")
        table = rows[rows["source"] == "filter"]
        for source in ("persistence", "climatology"):
            table = table.assign(**{source: rows.loc[rows["source"] == source, "rmse"]})
        return table.reset_index()[[*_SHOWN, *_ALSO_SHOWN]].dropna(axis=1, how="all")

    @property
    def statuses(self) -> list[str]:
        """Those that have scores."""
        return list(self.scores.query("source == 'filter' and rmse >= 0")["status"].unique())

    @property
    def variances(self) -> tuple[float, float] | None:
        """The assumed variance of the observations' errors, and the diagnosed one."""
        rows = self.scores.dropna(subset="diagnosed_variance")
        return (
            tuple(rows[["assumed_variance", "diagnosed_variance"]].iloc[0]) if len(rows) else None
        )

    @property
    def heading(self) -> str:
        counts = self.scores[self.scores["lead"] == 0].groupby("status", sort=False)["count"].max()
        return f"{self.title} ({', '.join(f'{n:,} {status}' for status, n in counts.items())})"

    def findings(self) -> list[str]:
        return [*self._against_baselines(), *self._of_the_withheld(), *self._of_the_variance()]

    def _against_baselines(self) -> list[str]:
        rows = self.scores.query("status == 'used' and lead == 1").set_index("source")
        if not self.makes_forecasts or "filter" not in rows.index:
            return []
        own, parts = rows.loc["filter"], []
        for source, row in rows.drop("filter").iterrows():
            # A baseline that reached few of the observations was set another task.
            if row["rmse"] > 0 and row["count"] >= _SHARE_TO_COMPARE * own["count"]:
                change = own["rmse"] / row["rmse"] - 1
                parts.append(f"{abs(change):.0%} {'above' if change > 0 else 'below'} {source}'s")
        return [f"At lead 1, the filter's RMSE is {' and '.join(parts)}."] * bool(parts)

    def _of_the_withheld(self) -> list[str]:
        """The baselines are no fair match here, since they know the values of these sites."""
        if "withheld" not in self.statuses:
            return []
        first = self.skill("withheld").dropna(subset="rmse").iloc[0]
        text = f"On the withheld observations, the RMSE at lead {first['lead']:g} is "
        text += f"{first['rmse']:.4g}"
        if pd.notna(coverage := first.get("coverage")):
            text += f", and the 90% band holds {coverage:.0%} of them"
        return [f"{text}."]

    def _of_the_variance(self) -> list[str]:
        used = self.departures[self.departures["status"] == "used"]
        if self.variances is None or len(used) < _FEWEST_TO_DIAGNOSE:
            return []
        assumed, diagnosed = self.variances
        if not diagnosed > 0:
            return ["The analyses overshoot the observations, so no variance can be diagnosed."]
        text = f"The variance of the observations' errors is diagnosed as {diagnosed:.4g}, and was"
        text += f" assumed to be {assumed:.4g}" + " on average" * (used["variance"].nunique() > 1)
        return [
            text + (", which fits." if assumed / _FITS <= diagnosed <= assumed * _FITS else ".")
        ]

    @cached_property
    def innovations(self) -> pd.DataFrame:
        """`before` and `after` are the value less the forecast and less the analysis."""
        rows = self.departures.dropna(subset="forecast")
        rows = rows[rows["status"] != "rejected"] if len(self.statuses) > 1 else rows
        return rows.assign(
            time=rows.get("date", rows["time"]),
            before=rows["value"] - rows["forecast"],
            after=rows["value"] - rows["analysis"],
            expected=np.sqrt(rows["forecast_spread"] ** 2 + rows["variance"]),
        )

    def over_time(self) -> pd.DataFrame:
        """Return the innovations' `mean`, `rms` and `expected` rms in blocks of `time`."""
        rows = self.innovations
        times, numbers = np.unique(rows["time"], return_inverse=True)
        blocks = min(len(times), _MOST_BLOCKS, max(len(rows) // _FEWEST_IN_A_BLOCK, 2))
        columns = {"mean": rows["before"], "rms": rows["before"] ** 2}
        table = rows[["time"]].assign(**columns, expected=rows["expected"] ** 2)
        table = table.groupby(numbers * blocks // max(len(times), 1)).mean()
        return table.assign(rms=table["rms"] ** 0.5, expected=table["expected"] ** 0.5)

    def by_place(self) -> tuple[list[str], pd.DataFrame]:
        """Return one or two columns that say where, and each place's mean `before` and `after`."""
        rows = self.innovations
        axes = positions_in(self.departures)[:2] or ["site"]
        table = rows.groupby(axes)[["before", "after"]].mean().reset_index()
        return axes, table.sample(min(len(table), _MOST_PLACES), random_state=0).sort_values(axes)

    def histogram(self) -> pd.DataFrame:
        """Return how often a value fell in each tenth of the forecast, by the tenth's `middle`.

        `members` is among the members alone. `widened` allows for the observation's own error, by
        a Gaussian, so it is flat if the spread and the variance are right.
        """
        from scipy.special import ndtr

        rows = self.innovations
        with np.errstate(all="ignore"):
            shares = {"widened": ndtr(rows["before"] / rows["expected"])}
        shares["members"] = rows["forecast_rank"]
        if self.members:  # Each of the m + 1 ranks stands for an equal part of the distribution.
            within = np.random.default_rng(0).random(len(rows))
            shares["members"] = (self.members * rows["forecast_rank"] + within) / (self.members + 1)
        table = pd.DataFrame({"middle": (np.arange(_BINS) + 0.5) / _BINS})
        for name, values in shares.items():
            if len(known := values.dropna()):
                table[name] = np.histogram(known, _BINS, (0, 1))[0] / len(known)
        return table


def evidence_of(result: Result, verification: pd.DataFrame) -> list[Evidence]:
    departures = _with_the_maps_longitudes(departures_of(result), result)
    groups = departures[departures["scored"]].groupby(KIND, observed=True)
    row = result.summary.iloc[0]
    members = row.get("members")
    has_networks = verification["network"].nunique() > 1
    return [
        Evidence(
            f"{network}: {variable}" if has_networks else str(variable),
            scores,
            groups.get_group((network, variable)),
            None if pd.isna(members) else int(members),
            pd.notna(row.get("log_score")),
        )
        for (network, variable), scores in verification.groupby(KIND, sort=False)
    ]


def _with_the_maps_longitudes(departures: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Observations may count from −180 where the grid counts from 0, or the other way round."""
    for name, axis in result.fields.coords.items() if result.has("fields") else ():
        if axis.attrs.get("standard_name") == "longitude" and name in departures:
            longitudes = in_one_piece(axis.to_numpy())
            west = (np.nanmin(longitudes) + np.nanmax(longitudes)) / 2 - 180
            departures[name] = west + (departures[name] - west) % 360
    return departures


def as_shown(skill: pd.DataFrame) -> pd.DataFrame:
    """Turn a table of `Evidence.skill` into text."""
    forms = {"lead": "{:d}", "count": "{:,d}", "nse": "{:.3f}", "kge": "{:.3f}"}
    forms["coverage"] = "{:.0%}"
    return pd.DataFrame(
        {
            name: ["-" if pd.isna(x) else forms.get(str(name), "{:#.4g}").format(x) for x in column]
            for name, column in skill.items()
        }
    )
