"""A sweep's picture: a curve for one swept key, a grid for two, and panels of grids for more."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.plots.curves import draw_curves
from enkfrun.plots.style import PLAIN, label, line_style, literal, panels
from enkfrun.plots.tuning import draw_comparison, draw_searches
from enkfrun.results.comparison import (
    LOG_DENSITIES,
    choose_score,
    compared_axes,
    is_logarithmic,
    loss_sign,
    over_seeds,
)
from enkfrun.results.reader import Result
from enkfrun.results.standings import standings

_MOST_PANELS = 24
_MOST_NUMBERS = 12, 22
"""The columns and rows of a grid that still has its values written in."""
_SHADES: dict[str, dict[str, Any]] = {
    "diverged": {"facecolor": "0.85", "hatch": "//"},
    "failed": {"facecolor": "0.6", "hatch": "xx"},
}


def draw_sweep(result: Result, score: str | None = None, x: str | None = None) -> Figure:
    """With `x`, or for a study with --by, a curve for each contender.

    Otherwise it draws a study's answer; but by another score, its runs on fresh seeds.
    """
    if (table := result._verdict) is not None:
        score, x = score or table.attrs["score"], x or table.attrs.get("by")
    score, appearance = choose_score(result.summary, score), result._appearance
    if x:
        return draw_curves(standings(result, score), x, appearance)
    if table is not None and score == table.attrs["score"]:
        return draw_searches(table, result.trials) if result.has("best") else draw_comparison(table)
    keys = compared_axes(result) or ["run"]
    cells = over_seeds(result.summary, keys)
    # Numbers make better axes than names do, so names get the panels.
    keys.sort(key=lambda key: not pd.api.types.is_numeric_dtype(cells[key]))
    if len(keys) == 1:
        figure, (axis,) = panels(1, 1, (6.4, 4.2))
        _draw_curve(axis, cells, keys[0], score, appearance)
        return figure
    titles = cells[keys[2:]].apply(
        lambda row: ", ".join(f"{k}={literal(v)}" for k, v in row.items()), axis=1
    )
    cells = cells.assign(panel=titles if keys[2:] else "")
    if cells["panel"].nunique() > _MOST_PANELS:
        raise InputError(f"This sweep needs over {_MOST_PANELS} panels. Use enkfrun summary --csv.")
    return draw_grids(cells, keys[1], keys[0], score, "panel", appearance)


def _draw_curve(axis: Any, cells: pd.DataFrame, x: str, y: str, appearance: Appearance) -> None:
    """Cells that are not ok leave a gap, marked at the top."""
    is_number = pd.api.types.is_numeric_dtype(cells[x]) and cells[x].notna().all()
    cells = cells.sort_values(x) if is_number else cells
    places, ok = cells[x] if is_number else cells[x].map(literal), cells["status"] == "ok"
    style = line_style(0)
    axis.plot(places, cells[y].where(ok), linestyle="-" if is_number else "", **style)
    if not ok.all():
        marks = {"color": style["color"], "transform": axis.get_xaxis_transform()}
        axis.plot(places[~ok], [0.98] * (~ok).sum(), "x", label="diverged or failed", **marks)
        axis.legend(fontsize=8)
    if is_number and is_logarithmic(places):
        axis.set_xscale("log")
    axis.set(xlabel=label(x, appearance), ylabel=label(y, appearance))
    axis.grid(alpha=0.3)


def draw_grids(
    cells: pd.DataFrame,
    x: str,
    y: str,
    value: str,
    by: str,
    appearance: Appearance = PLAIN,
    centre: float | None = None,
) -> Figure:
    """A grid for each value of `by`, on one colour scale. No `centre` marks the best."""
    groups = list(cells.groupby(by, sort=False))
    columns = min(len(groups), 3 if len(groups) != 4 else 2)
    across, down = np.minimum([cells[x].nunique(), cells[y].nunique()], _MOST_NUMBERS)
    size = max(10 / max(columns, 2), 1.1 + 0.42 * across), max(3.8, 1.4 + 0.22 * down)
    figure, axes = panels(math.ceil(len(groups) / columns), columns, size)
    good = cells.loc[cells["status"] == "ok", value].dropna()
    is_loss = loss_sign(value) > 0
    low, high = good.quantile([0, 0.85] if is_loss else [0.15, 1]) if len(good) else (0, 1)
    if centre is not None and len(good):
        reach = (good - centre).abs().quantile(0.9)
        low, high = centre - reach, centre + reach
    colours = colormaps["RdBu_r" if centre is not None else "viridis" if is_loss else "viridis_r"]
    for axis, (title, group) in zip(axes, groups, strict=False):
        xs, ys = (list(cells[key].drop_duplicates().sort_values().map(literal)) for key in (x, y))
        image = _grid(
            axis, group, (x, xs), (y, ys), value, Normalize(low, high), colours, centre is None
        )
        if centre is not None and min(len(xs), len(ys)) > 1:
            axis.contour(image.get_array(), [centre], colors="k", linewidths=2, alpha=0.45)
        axis.set(title=title, xlabel=label(x, appearance), ylabel=label(y, appearance))
    for axis in axes[len(groups) :]:
        axis.remove()
    extend = "both" if centre is not None else "max" if is_loss else "min"
    figure.colorbar(
        image, ax=axes[: len(groups)], label=label(value, appearance), extend=extend, shrink=0.85
    )
    shown: list[Any] = [
        Patch(label=name, edgecolor="w", **_SHADES[name])
        for name in _SHADES
        if (cells["status"] == name).any()
    ]
    if centre is None:
        best = "minimum" if is_loss else "maximum"
        shown.append(Patch(label=best, edgecolor="#D55E00", facecolor="none", linewidth=2))
    else:
        shown.append(Line2D([], [], color="k", alpha=0.45, label=f"ideal, {centre:.3g}"))
    figure.legend(handles=shown, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _cell_text(number: float, score: str) -> str:
    if score in LOG_DENSITIES:
        return f"{number:.{int(abs(number) < 1000)}f}"
    return f"{number:#.3g}" if abs(number) >= 0.1 else f"{number:.2g}"


def _grid(
    axis: Any,
    cells: pd.DataFrame,
    x: tuple[str, list[str]],
    y: tuple[str, list[str]],
    value: str,
    norm: Normalize,
    colours: Any,
    mark: bool,
) -> Any:
    values = np.full((len(y[1]), len(x[1])), np.nan)
    for _, cell in cells.iterrows():
        row, column = y[1].index(literal(cell[y[0]])), x[1].index(literal(cell[x[0]]))
        if cell["status"] == "ok":
            values[row, column] = cell[value]
        else:
            axis.add_patch(
                Rectangle((column - 0.5, row - 0.5), 1, 1, edgecolor="w", **_SHADES[cell["status"]])
            )
    image = axis.imshow(values, origin="lower", aspect="auto", norm=norm, cmap=colours)
    if len(x[1]) <= _MOST_NUMBERS[0] and len(y[1]) <= _MOST_NUMBERS[1]:
        for row, column in np.argwhere(np.isfinite(values)):
            is_light = np.dot(colours(norm(values[row, column]))[:3], (0.3, 0.6, 0.1)) > 0.5
            text = _cell_text(values[row, column], value)
            axis.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                size=8.5,
                color="k" if is_light else "w",
            )
    if mark and np.isfinite(values).any():
        row, column = divmod(int(np.nanargmin(loss_sign(value) * values)), values.shape[1])
        axis.add_patch(
            Rectangle(
                (column - 0.5, row - 0.5),
                1,
                1,
                fill=False,
                edgecolor="#D55E00",
                linewidth=2.5,
                zorder=5,
            )
        )
    for ticks, names in ((axis.xaxis, x[1]), (axis.yaxis, y[1])):
        stride = math.ceil(len(names) / 12)
        ticks.set_ticks(range(0, len(names), stride), names[::stride], size=9)
    if sum(map(len, x[1][:12])) > 50:
        axis.tick_params(axis="x", labelrotation=40)
    return image
