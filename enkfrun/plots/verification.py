"""The picture of a verification: for each kind of observation, how the run met it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.plots.atlas import SIGNED, Colours, colours_for
from enkfrun.plots.style import COLOURS, Row, label, stacked, use_dates
from enkfrun.results.evidence import Evidence

SOURCE_COLOURS = {"rmse": COLOURS[0], "persistence": COLOURS[1], "climatology": "#777777"}
TIME_COLOURS = {"rms": COLOURS[0], "expected": COLOURS[4], "mean": COLOURS[2]}
TIME_NAMES = {"rms": "rms", "expected": "expected rms", "mean": "mean"}
HISTOGRAM_NAMES = {"widened": "with the observation's error", "members": "the members alone"}
STAGE_NAMES = {"before": "observed − forecast", "after": "observed − analysis"}
_MOST_KINDS = 5


def draw_verification(kinds: Sequence[Evidence], appearance: Appearance) -> Figure:
    if not (rows := verification_rows(kinds, appearance)):
        raise InputError("This run scored no observation, so there is nothing to verify.")
    figure = stacked(rows)
    if len(kinds) > _MOST_KINDS:
        figure.suptitle(f"These are {_MOST_KINDS} of {len(kinds):,} kinds of observation.", size=10)
    return figure


def verification_rows(kinds: Sequence[Evidence], appearance: Appearance) -> list[Row]:
    rows = []
    for kind in [each for each in kinds if each.statuses][:_MOST_KINDS]:
        times, (axes, places) = kind.over_time(), kind.by_place()
        first: list[Callable[[Any], Any]] = [partial(_skill, kind)]
        if len((histogram := kind.histogram()).columns) > 1:
            first.append(partial(_histogram, histogram))
        first += [partial(_variances, kind)] * (kind.variances is not None)
        second = [partial(_over_time, times, appearance)] * (len(times) > 1)
        if len(places) > 1:
            stages = STAGE_NAMES if len(axes) == 2 and len(times) == 1 else ["before"]
            second += [partial(_by_place, axes, places, stage) for stage in stages]
        rows.append(Row(3, partial(_fill, first, kind.heading)))
        rows += [Row(2.8, partial(_fill, second, ""))] * bool(second)
    return rows


def departure_rows(kinds: Sequence[Evidence]) -> list[Row]:
    """Show a single analysis's departures before and after it, and how they are distributed."""
    rows = []
    for kind in [each for each in kinds if each.statuses][:_MOST_KINDS]:
        axes, places = kind.by_place()
        draws: list[Callable[[Any], Any]] = [
            partial(_by_place, axes, places, s) for s in STAGE_NAMES
        ]
        draws.append(partial(_histogram, kind.histogram()))
        rows.append(Row(3, partial(_fill, draws, f"observations of {kind.heading}")))
    return rows


def skill_lines(kind: Evidence) -> list[tuple[str, str, bool, pd.DataFrame]]:
    """List each line's name, its column, whether it is of withheld observations, and its table."""
    statuses = [each for each in kind.statuses if each != "rejected"] or kind.statuses
    lines = []
    for status in statuses:
        table = kind.skill(status)
        for column in (each for each in SOURCE_COLOURS if each in table):
            name = column.replace("rmse", "filter") + f", {status}" * (status != "used")
            lines.append((name, column, status != "used", table))
    return lines


def departure_colours(places: pd.DataFrame) -> Colours:
    return colours_for([[places["before"].to_numpy()]], SIGNED)


def dot_size(places: pd.DataFrame) -> float:
    return float(np.clip(130 / np.sqrt(len(places)), 3, 10))


def _fill(draws: Sequence[Callable[[Any], Any]], title: str, place: FigureBase) -> None:
    for number, draw in enumerate(draws, 1):
        draw(axis := place.add_subplot(1, len(draws), number))
        axis.tick_params(labelsize=8)
        axis.title.set_fontsize(10)
    if title:
        place.suptitle(title, x=0.01, ha="left", size=11, weight="bold", parse_math=False)


def _skill(kind: Evidence, axis: Any) -> None:
    for name, column, is_dashed, table in skill_lines(kind):
        style = {"color": SOURCE_COLOURS[column], "markersize": 4, "label": name}
        axis.plot(table["lead"], table[column], "^--" if is_dashed else "o-", **style)
    axis.set(title="skill", xlabel="lead (cycles); 0 is the analysis", ylabel="RMSE")
    axis.set_ylim(0, 1.1 * axis.get_ylim()[1])
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.legend(fontsize=7)


def _histogram(table: pd.DataFrame, axis: Any) -> None:
    edges = np.linspace(0, 1, len(table) + 1)
    styles: dict[str, Any] = {
        "widened": {"fill": True, "color": COLOURS[5]},
        "members": {"color": "k"},
    }
    for name in (each for each in styles if each in table):
        axis.stairs(table[name], edges, label=HISTOGRAM_NAMES[name], **styles[name])
    axis.axhline(1 / len(table), color="k", linestyle=":", linewidth=1)
    axis.set(title="where the observations fall", ylabel="frequency")
    axis.set(xlabel="share of the forecast below the value")
    axis.margins(y=0.3)
    axis.legend(fontsize=7, loc="upper center")


def _variances(kind: Evidence, axis: Any) -> None:
    bars = axis.bar(["assumed", "diagnosed"], kind.variances, 0.6, color=[COLOURS[4], COLOURS[0]])
    axis.bar_label(bars, fmt="%.3g", size=9)
    axis.set(title="variance of the observations' errors", ymargin=0.15)


def _over_time(table: pd.DataFrame, appearance: Appearance, axis: Any) -> None:
    axis.axhline(0, color="0.8", linewidth=1)
    for name in (each for each in TIME_COLOURS if table[each].notna().any()):
        axis.plot(
            table["time"], table[name], color=TIME_COLOURS[name], lw=1, label=TIME_NAMES[name]
        )
    if pd.api.types.is_datetime64_any_dtype(table["time"]):
        use_dates(axis, is_narrow=True)
    else:
        axis.set_xlabel(label("time", appearance))
    axis.set_title(f"{STAGE_NAMES['before']}, over time")
    axis.legend(fontsize=7, ncols=3)


def _by_place(axes: list[str], places: pd.DataFrame, stage: str, axis: Any) -> None:
    axis.set_title(f"{STAGE_NAMES[stage]}, by place")
    axis.set_xlabel(axes[0], parse_math=False)
    if len(axes) == 1:
        axis.axhline(0, color="0.8", linewidth=1)
        axis.plot(places[axes[0]], places[stage], "o", color=COLOURS[0], ms=dot_size(places) / 2)
        return
    (palette, low, high), size = departure_colours(places), dot_size(places)
    style = {"cmap": palette, "vmin": low, "vmax": high, "edgecolors": "0.5"}
    x, y = (places[name] for name in axes)
    dots = axis.scatter(x, y, size**2, places[stage], linewidths=0.4 * (size > 5), **style)
    axis.set_ylabel(axes[1], parse_math=False)
    axis.figure.colorbar(dots, ax=axis).ax.tick_params(labelsize=8)
