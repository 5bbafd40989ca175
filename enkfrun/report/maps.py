"""The page's maps: a button for each field and level, and a slider over time."""

from xml.etree.ElementTree import Element

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from enkfrun.plots.atlas import MASK_COLOUR, Atlas, Colours, Map, Sheet
from enkfrun.plots.maps import site_positions, site_size, statuses, titled
from enkfrun.plots.style import COLOURS
from enkfrun.report.charts import Spec, axis, chart, packed
from enkfrun.report.markup import button, choices, note, section, tag
from enkfrun.report.player import player
from enkfrun.results.reader import Result

_MOST_PIXELS, _MOST_FIELDS, _MOST_LEVELS, _MOST_TIMES = 180, 8, 4, 60
_MOST_VALUES = 1_000_000
"""In all maps together: about 5 MB of a page."""
_SYMBOLS = {"used": "circle", "withheld": "triangle-up-open", "rejected": "x-thin-open"}


def maps_section(result: Result) -> Element:
    atlas = Atlas(result, _MOST_PIXELS)
    if not len(atlas.stored.times):
        return section("Maps", note("The run stopped before it saved any field."))
    sheets, is_all = _sheets(atlas)
    maps_per_time = 4 * len(atlas.frames(1))
    values_per_time = maps_per_time * sum(len(sheet.canvas.cells) for sheet in sheets)
    frames = atlas.frames(int(np.clip(_MOST_VALUES // values_per_time, 1, _MOST_TIMES)))
    captions = [atlas.caption(frame) for frame in frames]
    players = {}
    for number, sheet in enumerate(sheets):
        charts = tag("div.maps", *map(_chart, atlas.maps(sheet, frames)))
        heading = sheet.title + f": {captions[0]}" * (len(frames) == 1)
        shown = player(captions, charts, start=len(frames) - 1)
        players[f"field-{number}"] = tag("div", tag("h3", heading), shown)
    chips = [button(sheet.title, name) for sheet, name in zip(sheets, players, strict=True)]
    meaning = (
        "The error is the mean less the truth."
        if atlas.has_truth
        else "The increment is what the observations added to the mean."
    )
    others = "`enkfrun plot DIR --field NAME --level VALUE` draws any other field or level."
    return section(
        "Maps",
        tag("div.chips", *chips * (len(chips) > 1)),
        choices(players),
        note(meaning, "Grey is masked.", *atlas.left_out(frames), others * (not is_all)),
    )


def _sheets(atlas: Atlas) -> tuple[list[Sheet], bool]:
    """Return a few evenly spaced levels of the first fields, and whether none is left out."""
    sheets, total = [], sum(len(atlas.levels(name)) or 1 for name in atlas.names())
    for name in atlas.names()[:_MOST_FIELDS]:
        levels = list(atlas.levels(name)) or [None]
        numbers = np.linspace(0, len(levels) - 1, min(len(levels), _MOST_LEVELS)).round()
        sheets += [atlas.sheet(name, levels[int(number)]) for number in numbers]
    return sheets, len(sheets) == total


def colour_scale(colours: Colours) -> list[list[float | str]]:
    """Give plotly the colours that matplotlib draws."""
    return [[share, to_hex(colormaps[colours.name](share))] for share in np.linspace(0, 1, 11)]


def _chart(view: Map) -> Element:
    canvas, (_, low, high) = view.canvas, view.colours
    layout: Spec = {"xaxis": axis(canvas.labels[0], range=canvas.limits[0]), "showlegend": False}
    if len(canvas.axes) == 1:
        field: Spec = {"x": packed(canvas.centres[0]), "line": {"color": COLOURS[0]}, "name": ""}
        field["frames"] = {"y": [packed(canvas.image(each), "f4") for each in view.values]}
        layout["yaxis"] = {"range": [low - (high - low) / 20, high + (high - low) / 20]}
    else:
        field = _heatmap(view)
        layout["yaxis"] = axis(canvas.labels[1], range=canvas.limits[1], showgrid=False)
        layout |= {"plot_bgcolor": MASK_COLOUR, "xaxis": layout["xaxis"] | {"showgrid": False}}
    traces = [field, *(_sites(view, status) for status in statuses(view))]
    return chart(traces, title=titled(view), shape=canvas.shape, **layout)


def _heatmap(view: Map) -> Spec:
    canvas = view.canvas
    heatmap: Spec = {"type": "heatmap", "name": "", "hoverongaps": False}
    heatmap |= {side: packed(each) for side, each in zip("xy", canvas.edges, strict=True)}
    heatmap |= {"zmin": view.colours.low, "zmax": view.colours.high}
    heatmap |= {"colorscale": colour_scale(view.colours)}
    heatmap |= {"colorbar": {"thickness": 10, "outlinewidth": 0, "ypad": 0}}
    if canvas.pixels.size > len(canvas.cells):
        frames = [packed(each, "f4") for each in view.values]
        return heatmap | {"pixels": packed(canvas.pixels, "i4"), "frames": {"z": frames}}
    return heatmap | {"frames": {"z": [packed(canvas.image(each), "f4") for each in view.values]}}


def _sites(view: Map, status: str) -> Spec:
    places = [site_positions(view, frame, status) for frame in range(len(view.values))]
    size = site_size(view) * (1.6 if status == "used" else 2.2)
    return {
        "name": status,
        "mode": "markers",
        "marker": {"color": "#000", "size": size, "symbol": _SYMBOLS[status]},
        "frames": {side: [packed(each[k], "f4") for each in places] for k, side in enumerate("xy")},
    }
