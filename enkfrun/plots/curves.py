"""The figure of a methods paper: each contender's score against one key, with its interval."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.plots.style import label, line_style, literal, panels
from enkfrun.results.comparison import as_text, is_logarithmic
from enkfrun.results.standings import curves, is_number

MOST_CURVES = 14
_MOST_TICKS = 10


def draw_curves(rows: pd.DataFrame, x: str, appearance: Appearance) -> Figure:
    """From `standings`."""
    if len(found := curves(rows, x)) > MOST_CURVES:
        raise InputError(
            f"--x {x} makes {len(found)} curves, and {MOST_CURVES} can be told apart. "
            "Use enkfrun summary --format csv."
        )
    figure, (axis,) = panels(1, 1, (5.6, 3.8))
    values = rows[x].dropna().drop_duplicates()
    places = {value: value if is_number(values) else n for n, value in enumerate(values)}
    handles = [
        _draw_curve(axis, own.assign(place=own[x].map(places)), n, name, is_number(values))
        for n, (name, own) in enumerate(found.items())
    ]
    if (rows["lost"] == rows["seeds"]).any():
        low, high = axis.get_ylim()
        axis.set_ylim(low, high + (0.04 + 0.03 * len(found)) * (high - low))
    if is_number(values) and spans_factors(values):
        axis.set_xscale("log")
    if len(values) <= _MOST_TICKS or not is_number(values):
        axis.set_xticks(list(places.values()), list(map(as_text, places)), parse_math=False)
        axis.xaxis.set_minor_locator(NullLocator())
    if handles := [each for each in handles if not str(each.get_label()).startswith("_")] + _marks(
        rows
    ):
        axis.legend(handles=handles, frameon=False, fontsize=9)
    axis.set(xlabel=label(x, appearance), ylabel=label(rows.attrs["score"], appearance))
    axis.grid(alpha=0.3)
    return figure


def spans_factors(values: pd.Series) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis, as 5, 10, 20, 40 are."""
    ordered = values.drop_duplicates().sort_values()
    if len(ordered) < 4 or ordered.iloc[0] <= 0:
        return is_logarithmic(values)
    steps, factors = ordered.diff().dropna(), (ordered / ordered.shift()).dropna()
    return is_logarithmic(values) or (steps.max() >= 4 * steps.min() and factors.min() >= 1.4)


def _draw_curve(axis: Any, own: pd.DataFrame, number: int, name: str, is_joined: bool) -> Line2D:
    """A point is hollow if some seeds diverged. If all did, a cross at the top stands for it."""
    style = line_style(number) | {"markersize": 5}
    dashes = ("-", "--")[number * 2 // MOST_CURVES] if is_joined else ""
    # matplotlib leaves a label that begins with _ out of the legend.
    name = literal(name).replace("_", "\u200b_", name.startswith("_"))
    (line,) = axis.plot(own["place"], own["mean"], linestyle=dashes, label=name, **style)
    axis.vlines(own["place"], own["low"], own["high"], color=style["color"], linewidth=1.2)
    risky, lost = own[own["lost"] > 0], own[own["lost"] == own["seeds"]]
    axis.plot(risky["place"], risky["mean"], linestyle="", markerfacecolor="w", zorder=3, **style)
    heights, where = [0.97 - 0.03 * number] * len(lost), axis.get_xaxis_transform()
    axis.plot(lost["place"], heights, "x", color=style["color"], transform=where)
    return line


def _marks(rows: pd.DataFrame) -> list[Line2D]:
    is_lost = rows["lost"] == rows["seeds"]
    marks = {
        ("o", "some seeds diverged"): (rows["lost"] > 0) & ~is_lost,
        ("x", "diverged or failed"): is_lost,
    }
    return [
        Line2D([], [], linestyle="", marker=marker, color="0.3", markerfacecolor="w", label=words)
        for (marker, words), applies in marks.items()
        if applies.any()
    ]
