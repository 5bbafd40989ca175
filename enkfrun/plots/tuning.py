"""The pictures of a search and of a comparison."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from enkfrun.interfaces.errors import InputError
from enkfrun.plots.style import COLOURS, panels
from enkfrun.results.comparison import as_text, loss_sign
from enkfrun.results.findings import difference_label
from enkfrun.tuning.ranges import Range

STAGES = {"explore": "#a6a6a6", "refine": COLOURS[0], "race": COLOURS[2]}
VERDICTS = {"best": COLOURS[2], "tied": COLOURS[0], "worse": COLOURS[1]}
VERDICTS |= {"undecided": "#777777", "better": COLOURS[2], "baseline": COLOURS[6]}
_MOST_PANELS = 36


def draw_searches(best: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    """A row for each search: the score against each key and, for two keys, their plane."""
    score, declared = best.attrs["score"], best.attrs["ranges"]
    columns = max(len(keys) + (len(keys) == 2) for keys in declared.values())
    if len(best) * columns > _MOST_PANELS:
        raise InputError(f"These searches need over {_MOST_PANELS} panels. Use enkfrun summary.")
    figure, axes = panels(len(best), columns, (4.8, 3.9))
    for own, (_, row) in zip(axes.reshape(len(best), columns), best.iterrows(), strict=True):
        ranges = {key: Range(**each) for key, each in declared[row["contender"]].items()}
        runs = trials[(trials["contender"] == row["contender"]) & (trials["stage"] != "fresh")]
        for axis, key in zip(own, ranges, strict=False):
            _profile(axis, runs, row, key, ranges[key], score)
        if len(ranges) == 2:
            _plane(own[2], runs, row, ranges, score)
        for axis in own[len(ranges) + (len(ranges) == 2) :]:
            axis.remove()
        own[0].set_title(row["contender"], loc="left", parse_math=False)
    drawn = [axis.get_legend_handles_labels() for axis in figure.axes]
    keyed = {
        name: handle
        for handles, names in drawn
        for handle, name in zip(handles, names, strict=True)
    }
    figure.legend(
        keyed.values(), keyed, loc="outside lower center", ncols=3 * min(columns, 2), frameon=False
    )
    return figure


def near_the_best(values: pd.Series, score: str) -> list[float]:
    """From the best value to one that most runs beat, so that a few bad ones flatten nothing."""
    sign = loss_sign(score)
    return sorted(sign * (sign * values).quantile([0, 0.85]))


def _scale(axis: Any, key: str, span: Range) -> None:
    """Points are drawn at their places from 0 to 1, and the ticks give the values there."""
    values = list(dict.fromkeys(span.value(place, 0.12) for place in np.linspace(0, 1, 6)))
    axis.set_major_locator(FixedLocator([span.place(value) for value in values]))
    axis.set_minor_locator(NullLocator())
    axis.set_ticklabels([as_text(value) for value in values])
    axis.set_label_text(key, parse_math=False)


def _profile(
    axis: Any, runs: pd.DataFrame, row: pd.Series, key: str, span: Range, score: str
) -> None:
    places, ok = runs[key].map(span.place), runs[score].notna()
    for stage, colour in STAGES.items():
        if (own := ok & (runs["stage"] == stage)).any():
            axis.plot(places[own], runs.loc[own, score], ".", color=colour, label=stage)
    if not ok.all():
        edge, where = 0.5 + 0.48 * loss_sign(score), axis.get_xaxis_transform()
        axis.plot(places[~ok], [edge] * (~ok).sum(), "kx", ms=4, transform=where, label="diverged")
    if pd.notna(row[key]):
        ends = (span.place(row[f"{key}_{end}"]) for end in ("low", "high"))
        axis.axvspan(*ends, color=COLOURS[4], alpha=0.2, linewidth=0, label="as good")
        best = span.place(row[key]), row[score]
        axis.plot(*best, "*", color=COLOURS[1], ms=14, mec="w", label="best, on fresh seeds")
        low, high = near_the_best(runs[score], score)
        low, high = np.fmin(low, row[score]), np.fmax(high, row[score])
        if high > low:
            axis.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
    _scale(axis.xaxis, key, span)
    axis.set(xlim=(-0.03, 1.03), ylabel=score)
    axis.grid(alpha=0.3)


def _plane(
    axis: Any, runs: pd.DataFrame, row: pd.Series, ranges: dict[str, Range], score: str
) -> None:
    x, y = (runs[key].map(span.place) for key, span in ranges.items())
    ok, lower_is_better = runs[score].notna(), loss_sign(score) > 0
    axis.plot(x[~ok], y[~ok], "kx", ms=4)
    if ok.any():
        low, high = near_the_best(runs[score], score)
        colours = "viridis" if lower_is_better else "viridis_r"
        dots = axis.scatter(
            x[ok], y[ok], 16, runs.loc[ok, score], cmap=colours, vmin=low, vmax=high
        )
        axis.figure.colorbar(dots, label=score, extend="max" if lower_is_better else "min")
        best = (span.place(row[key]) for key, span in ranges.items())
        axis.plot(*best, "*", color=COLOURS[1], ms=14, mec="w")
    for side, (key, span) in zip((axis.xaxis, axis.yaxis), ranges.items(), strict=True):
        _scale(side, key, span)
    axis.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))


def draw_comparison(table: pd.DataFrame) -> Figure:
    """Each contender's difference from the best or the baseline, beside its cost."""
    score, height = table.attrs["score"], 1.3 + 0.45 * len(table)
    figure, (gaps, costs) = panels(1, 2, (5, height), sharey=True, width_ratios=(5, 2))
    for place, (_, row) in enumerate(table.iterrows()):
        colour, words = VERDICTS[row["verdict"]], row["verdict"]
        if row["diverged"]:
            words += f", diverged on {row['diverged']:.0%} of seeds"
        if row["diverged"] < 1 and pd.notna(row["difference"]):
            gaps.plot(row[["difference_low", "difference_high"]], [place] * 2, color=colour, lw=2)
            gaps.plot(row["difference"], place, "o", color=colour)
            words = f"{score} {row[score]:#.4g}: {words}"
        where = gaps.get_yaxis_transform()
        gaps.text(0.99, place - 0.14, words, transform=where, ha="right", size=8, color=colour)
        if math.isfinite(cost := 1e3 * row["seconds_per_cycle"]):
            costs.bar_label(costs.barh(place, cost, 0.5, color=colour), fmt=" %.3g", size=8)
    gaps.axvline(0, color="k", linewidth=0.8)
    gaps.set_yticks(range(len(table)), table["contender"], parse_math=False)
    gaps.set(
        ylim=(len(table) - 0.5, -0.6), xlabel=f"{difference_label(table)}, with its 95% interval"
    )
    gaps.grid(axis="x", alpha=0.3)
    costs.set(xlabel="CPU ms a cycle", xmargin=0.3)
    return figure
