"""The picture of a run on data: each variable with its observations, and each parameter."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots.style import COLOURS, STAGE_COLOURS, label, use_dates
from enkfrun.plots.tracks import Track, tracks_of
from enkfrun.results.reader import Result

MOST_POINTS = 8000
_MOST_VARIABLES = 40


def draw_estimates(result: Result) -> Figure:
    variables, parameters, notes = tracks_of(result, _MOST_VARIABLES, MOST_POINTS)
    # Each kind fills rows of its own, so that few variables get the whole width.
    across = 1 if len(variables) <= 4 else 2 if len(variables) <= 12 else 4
    lines = [
        (group[first : first + columns], columns)
        for group, columns in ((variables, across), (parameters, min(len(parameters), 4)))
        for first in range(0, len(group), columns or 1)
    ]
    height = 1.2 + len(lines) * (3 if len(lines) == 1 else 2.2 if len(lines) <= 5 else 1.7)
    figure = Figure(figsize=(10, height), layout="constrained")
    layout = figure.add_gridspec(len(lines))
    for number, (line, columns) in enumerate(lines):
        places = layout[number].subgridspec(1, columns)
        for place, track in enumerate(line):
            axis = figure.add_subplot(places[place])
            draw_track(axis, track, result._appearance)
            if number < len(lines) - 1:
                axis.set_xlabel("")

    legend: dict[str, Any] = {}
    for axis in figure.axes:
        handles, names = axis.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False)
    row = result.summary.iloc[0]
    title = f"filter={row['filter']}{' (diverged)' * (row['status'] == 'diverged')}"
    figure.suptitle(" ".join([f"{title}: means, with 90% bands.", *notes]), size=10)
    return figure


def draw_track(axis: Any, track: Track, appearance: Appearance) -> None:
    for stage, band in track.bands.items():
        colour, form = STAGE_COLOURS[stage], "o" if len(band) == 1 else "-"
        axis.fill_between(band["time"], band["low"], band["high"], color=colour, alpha=0.2, lw=0)
        axis.plot(band["time"], band["mean"], form, color=colour, linewidth=1.3, label=stage)
    if (seen := track.observations) is not None:
        has_bars = track.has_room_for_bars
        axis.errorbar(
            seen["time"],
            seen["value"],
            seen["error"] if has_bars else None,
            fmt="o",
            color=COLOURS[-1],
            ecolor="0.65",
            markersize=2.5 if has_bars else 1.2,
            elinewidth=0.7,
            zorder=1.5,
            label="observed ± 1 sd" if has_bars else "observed",
        )
    if track.truth is not None:
        axis.axhline(track.truth, color="k", linestyle=":", label="truth")
    axis.set_title(track.title, loc="left", size=10, parse_math=False)
    axis.grid(alpha=0.25)
    axis.tick_params(labelsize=8)
    axis.margins(x=0.01)
    if pd.api.types.is_datetime64_any_dtype(track.times):
        use_dates(axis, is_narrow=axis.get_subplotspec().get_gridspec().ncols > 1)
    else:
        axis.set_xlabel(label("time", appearance))
