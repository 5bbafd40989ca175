"""A run's picture: its time series, and a panel for everything else that it saved."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase

from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.plots.atlas import Atlas, Choice
from enkfrun.plots.estimates import MOST_POINTS, draw_estimates, draw_track
from enkfrun.plots.fields import draw_field, first_field
from enkfrun.plots.maps import map_rows
from enkfrun.plots.style import COLOURS, Row, label, line_style, rows_of_three, stacked, use_dates
from enkfrun.plots.tracks import Track, tracks_of
from enkfrun.plots.verification import departure_rows
from enkfrun.results.evidence import evidence_of
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import has_fields, is_single_analysis
from enkfrun.results.verification import verification_of

_MOST_BLOCKS, _MOST_TRACKS = 500, 6


def draw_run(result: Result, score: str | None, choice: Choice) -> Figure:
    """A run on data shows its maps or its estimates, unless a score is asked for."""
    maps = map_rows(Atlas(result), choice) if has_fields(result) else []
    if is_single_analysis(result):
        if score:
            raise InputError("One analysis has no series of scores. Leave out --score.")
        kinds = evidence_of(result, verification_of(result)) if choice == Choice() else []
        return stacked([*maps, *departure_rows(kinds)])
    row, series = result.summary.iloc[0], result.series
    if not score and not maps and result.has("estimates") and series["rmse"].isna().all():
        return draw_estimates(result)
    # Whoever chooses a map wants that map alone.
    is_chosen = choice != Choice() and not score
    figure = stacked(maps if is_chosen else [*_score_rows(result, score), *maps])
    if not is_chosen:
        groups = ("model", "filter", "localization", "inflation")
        options = ", ".join(f"{group}={row[group]}" for group in groups)
        figure.suptitle(options + " (diverged)" * (row["status"] == "diverged"))
    return figure


def _score_rows(result: Result, score: str | None) -> list[Row]:
    row, series, appearance = result.summary.iloc[0], result.series, result._appearance
    if score and score not in series:
        raise InputError(
            f"{score} is not a column of the series.{did_you_mean(score, series.columns)}"
        )
    errors = ["rmse", "spread", "smoothed_rmse", "crps", "best_fit"] + ["innovation_rms"] * bool(
        series["rmse"].isna().all()
    )
    groups = [[score]] if score else [errors, ["rms_ratio"]]
    groups = [
        names
        for group in groups
        if (names := [n for n in group if n in series and series[n].notna().any()])
    ]
    # Maps take the place of the second series.
    groups = groups[:1] if has_fields(result) else groups
    extras = _extras(result, appearance)
    if not (groups or extras or has_fields(result)):
        raise InputError("This run has no finite score to draw.")

    def series_row(names: list[str], place: FigureBase) -> None:
        draw_series(axis := place.add_subplot(), series, names, appearance)
        if names == ["rms_ratio"]:
            ideal = math.sqrt((row["members"] + 1) / (2 * row["members"]))
            axis.axhline(ideal, color="k", linestyle=":", label="ideal")
            axis.legend(fontsize=8)

    rows = [Row(2.9, partial(series_row, names)) for names in groups]
    return rows + rows_of_three(extras)


def draw_series(axis: Any, series: pd.DataFrame, names: list[str], appearance: Appearance) -> None:
    """Means over realizations and, in a long run, over blocks of cycles. The spin-up is shaded."""
    block = math.ceil(series["cycle"].nunique() / _MOST_BLOCKS)
    series = series.assign(time=series.get("date", series["time"]))
    means = series.groupby(series["cycle"].rank(method="dense").sub(1) // block)[
        ["time", *names]
    ].mean()
    for colour, name in zip(COLOURS, names, strict=False):
        axis.plot(
            means["time"],
            means[name],
            ".-" if len(means) < 30 else "-",
            color=colour,
            linewidth=1,
            label=name,
        )
    if "scored" in series and len(spinup := series.loc[is_spinup(series), "time"]):
        axis.axvspan(spinup.min(), spinup.max(), color="0.92", zorder=0, label="spin-up")
    values = means[names].to_numpy()
    if np.nanmax(values) > 8 * np.nanmedian(values) > 0:
        axis.set_yscale("log")
    if "date" in series:
        use_dates(axis)
    time = "date" if "date" in series else label("time", appearance)
    axis.set_xlabel(time + f", means of {block} saved cycles" * (block > 1))
    is_mixed = len(names) > 1 and names[0] != "rmse"
    axis.set_ylabel(appearance.unit if is_mixed else label(names[0], appearance))
    axis.legend(fontsize=8)


def is_spinup(series: pd.DataFrame) -> pd.Series:
    """The forecast beyond the data is not scored either."""
    return ~(series["cycle"] >= series.loc[series["scored"], "cycle"].min())


def draw_ranks(axis: Any, ranks: pd.DataFrame, of: str, title: str | None = None) -> None:
    axis.bar(ranks["rank"], ranks[of] / ranks[of].sum(), width=1, color=COLOURS[0])
    if of == "truth":
        axis.axhline(1 / len(ranks), color="k", linestyle=":")
    axis.set(xlabel=f"members below the {of}", ylabel="frequency")
    axis.set_title(title or f"rank of the {of}", size=10)


def _lines(
    table: pd.DataFrame, x: str, names: list[str], labels: dict[str, str], axis: Any
) -> None:
    for number, name in enumerate(name for name in names if table[name].notna().any()):
        axis.plot(table[x], table[name], label=name, **line_style(number))
    axis.set(**labels)
    axis.set_ylim(bottom=0)
    axis.legend(fontsize=8)


def _track(track: Track, appearance: Appearance, axis: Any) -> None:
    draw_track(axis, track, appearance)
    axis.legend(fontsize=8)


def _extras(result: Result, appearance: Appearance) -> list[Callable[[Any], None]]:
    extras: list[Callable[[Any], None]] = []
    if result.has("estimates"):
        variables, parameters, _ = tracks_of(result, _MOST_TRACKS, MOST_POINTS // 4)
        # A sample of a large state would say less than its field does.
        is_few = len(variables) < _MOST_TRACKS or result.config["save"]["estimates"]
        extras += [
            partial(_track, each, appearance) for each in variables * bool(is_few) + parameters
        ]
    if result.has("states") and not has_fields(result):
        extras += _fields(result._last_states(), appearance)
    if result.has("ranks"):
        extras += [
            partial(draw_ranks, ranks=result.table("ranks"), of=of) for of in ("truth", "mean")
        ]
    if result.has("spectrum"):
        labels = {"xlabel": "mode", "ylabel": "singular value / largest"}
        extras.append(partial(_lines, result.table("spectrum"), "mode", ["normalized"], labels))
    if result.has("forecasts"):
        labels = {"xlabel": label("lead", appearance), "ylabel": label("rmse", appearance)}
        extras.append(
            partial(_lines, result.table("forecasts"), "lead", ["rmse", "mae", "spread"], labels)
        )
    return extras


def _fields(states: pd.DataFrame, appearance: Appearance) -> list[Callable[[Any], None]]:
    stages = {
        stage: first_field(np.stack(rows["state"]), appearance)
        for stage, rows in states.groupby("stage")
    }
    ensemble, when = (
        stages.get("analysis", stages["forecast"]),
        f" at time {states['time'].iloc[0]:g}",
    )
    fields = {"analysis mean": ensemble.mean(axis=0)}
    if "truth" in stages:
        fields = {
            "truth": stages["truth"][0],
            "error of the mean": ensemble.mean(axis=0) - stages["truth"][0],
        }
    if len(ensemble) > 1:
        fields["spread"] = ensemble.std(axis=0, ddof=1)
    return [
        partial(draw_field, values=values, appearance=appearance, title=name + when)
        for name, values in fields.items()
    ]
