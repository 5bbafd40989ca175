"""Frames, with a slider and a button to play them."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from enkfrun.plots.film import LAYER_COLOURS, Curves, Film, Layer
from enkfrun.report.charts import Spec, axis, chart, packed, text
from enkfrun.report.markup import note, tag


def film_player(film: Film) -> Element:
    charts = [_curves(view, len(film.views)) for view in film.views]
    return player(film.captions, tag("div", *charts), note(*film.notes))


def player(captions: Sequence[str], *content: Element, start: int = 0) -> Element:
    """A trace's `frames` hold, for each key that changes, its value in every frame."""
    listed = tag("datalist", *(tag("option", caption) for caption in captions))
    ends = {"min": "0", "max": str(len(captions) - 1), "value": str(start)}
    controls = tag(
        "div.controls",
        tag("button.play", "Play", type="button"),
        tag("input", type="range", autocomplete="off", aria_label="Time", **ends),
        tag("output", captions[start]),
        **({"hidden": ""} if len(captions) == 1 else {}),
    )
    return tag("div.player", listed, controls, *content)


def _trace(layer: Layer) -> Spec:
    is_faint, colour = layer.name in ("members", "path"), LAYER_COLOURS[layer.name]
    trace: Spec = {
        "name": layer.name,
        "mode": "lines" if layer.is_line else "markers",
        "line": {"color": colour, "width": 1 if is_faint else 2},
        "marker": {"color": colour, "size": 5 if is_faint or len(layer.x[0]) > 10 else 10},
        "frames": {},
    }
    for side, arrays in (("x", layer.x), ("y", layer.y)):
        if all(array is arrays[0] for array in arrays):
            trace[side] = packed(arrays[0], "f4")
        else:
            trace["frames"][side] = [packed(array, "f4") for array in arrays]
    return trace


def _curves(view: Curves, count: int) -> Element:
    xaxis = axis(view.xlabel, range=view.limits("x"))
    if view.names:
        xaxis |= {"tickvals": list(range(len(view.names))), "ticktext": [*map(text, view.names)]}
    return chart(
        [_trace(layer) for layer in view.layers],
        280 if count > 1 else 440,
        xaxis=xaxis,
        yaxis=axis(view.ylabel, range=view.limits("y")),
    )
