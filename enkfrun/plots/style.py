"""What all pictures share: colours, labels and saving."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase

from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.results.comparison import as_text
from enkfrun.results.format import replacing

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which is safe for colour blindness."""
MARKERS = "os^vDP*"
STAGE_COLOURS = {"analysis": COLOURS[0], "smoothed": COLOURS[2], "forecast": COLOURS[1]}
PLAIN = Appearance()
WIDTH = 11
"""Of a run's picture, in inches."""

_SCORES = {
    "rmse": "RMSE",
    "mae": "MAE",
    "spread": "spread",
    "innovation_rms": "rms innovation",
    "crps": "CRPS",
}


def panels(
    rows: int, columns: int, size: tuple[float, float] = (4.6, 3.6), **options: Any
) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes; `size` is that of one panel, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


class Row(NamedTuple):
    """A strip of a figure: its height in inches, and a function that fills it."""

    height: float
    draw: Callable[[FigureBase], Any]


def stacked(rows: Sequence[Row]) -> Figure:
    heights = [row.height for row in rows]
    figure = Figure(figsize=(WIDTH, 0.3 + sum(heights)), layout="constrained")
    places = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)
    for row, place in zip(rows, places.flat, strict=True):
        row.draw(place)
    return figure


def rows_of_three(draws: Sequence[Callable[[Any], Any]]) -> list[Row]:
    """Arrange functions that each fill one axis."""

    def fill(first: int, place: FigureBase) -> None:
        for number, draw in enumerate(draws[first : first + 3], 1):
            draw(place.add_subplot(1, 3, number))

    return [Row(2.9, partial(fill, first)) for first in range(0, len(draws), 3)]


def use_dates(axis: Any, is_narrow: bool = False) -> None:
    ticks = AutoDateLocator(minticks=2, maxticks=6) if is_narrow else AutoDateLocator()
    axis.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    axis.xaxis.get_offset_text().set_size(8)


def line_style(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "markersize": 4,
    }


def label(key: str, appearance: Appearance = PLAIN) -> str:
    """A key or a score, with its unit."""
    if key in _SCORES:
        return f"{_SCORES[key]} ({appearance.unit})"
    if key in ("time", "lead"):
        return f"{key} ({appearance.time_unit})"
    if key.endswith(("length", ".width")) and "vertical" not in key:
        return f"{key} ({appearance.length_unit})"
    units = {"inflation.r": "factor on anomalies", "observations.every": "model steps"}
    return f"{key} ({units[key]})" if key in units else key


def literal(value: Any) -> str:
    """A setting's value, such as a file's name, which matplotlib must not read as a formula."""
    return as_text(value).replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    """In the format that the name ends in. A PDF embeds TrueType fonts, as journals ask."""
    if path.suffix.lower() not in (".pdf", ".svg", ".png"):
        raise InputError(f"The picture's file must end in .pdf, .svg or .png, and not be {path}.")
    with replacing(path) as unfinished, rc_context({"pdf.fonttype": 42}):
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(unfinished, dpi=110)
