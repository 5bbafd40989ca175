"""Figures for plotly.js, as the plain dictionaries that it reads."""

import base64
import html
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots.style import STAGE_COLOURS, label
from enkfrun.plots.tracks import Track
from enkfrun.report.markup import data, tag

Spec = dict[str, Any]


def text(words: str) -> str:
    """Plotly reads some tags in its labels, and these entities."""
    return html.escape(words, quote=False)


def packed(values: Any, kind: str = "f8") -> Spec:
    """A typed array. Dates become milliseconds, and what is not finite a gap."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[us]").astype(np.int64) / 1e3
    with np.errstate(over="ignore"):
        array = array.astype(f"<{kind}")
    if array.dtype.kind == "f":
        array[~np.isfinite(array)] = np.nan
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": kind, "bdata": base64.b64encode(array.tobytes()).decode()} | shape


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": text(title)}} | more


def chart(
    traces: Sequence[Spec], height: int = 300, title: str = "", shape: float = 0, **layout: Any
) -> Element:
    """page.js draws it when it is first shown. With a `shape`, its height follows its width."""
    # The axes' labels and the colour bar take about 130 pixels across, and 50 down.
    size = f"calc(min((100cqw - 130px) / {shape:.3g}, 480px) + 50px)" if shape else f"{height}px"
    plot = tag("div.chart", data({"data": traces, "layout": layout}), style=f"height:{size}")
    return tag("figure", *[tag("figcaption", title)] * bool(title), plot)


def error_bars(values: pd.Series, low: pd.Series, high: pd.Series) -> Spec:
    return {"array": packed(high - values), "arrayminus": packed(values - low), "symmetric": False}


def time_axis(times: pd.Series, appearance: Appearance) -> Spec:
    if pd.api.types.is_datetime64_any_dtype(times):
        return {"type": "date"}
    return axis(label("time", appearance))


def band_traces(band: pd.DataFrame, name: str, colour: str, kind: str) -> list[Spec]:
    shared = {"x": packed(band["time"]), "legendgroup": name, "mode": "lines"}
    mean = shared | {"y": packed(band["mean"], kind), "name": text(name)}
    mean |= {"line": {"color": colour, "width": 1.5}, "marker": {"size": 4}}
    if len(band) < 30:
        mean["mode"] = "lines+markers"
    if not (band["high"] > band["low"]).any():
        return [mean]
    edge = shared | {"line": {"width": 0, "color": colour}, "showlegend": False}
    low = edge | {"y": packed(band["low"], kind), "name": text(f"{name}, low")}
    high = edge | {"y": packed(band["high"], kind), "name": text(f"{name}, high")}
    return [low, high | {"fill": "tonexty", "fillcolor": f"{colour}30"}, mean]


def shared_time_axis(tracks: Sequence[Track], appearance: Appearance) -> Spec:
    """Left to itself, plotly pads a chart that has markers, and the times no longer line up."""
    times = pd.concat(track.times for track in tracks)
    xaxis, first, last = time_axis(times, appearance), times.min(), times.max()
    if first < last:
        margin = (last - first) / 100
        kind = str if xaxis.get("type") == "date" else float
        xaxis["range"] = [kind(first - margin), kind(last + margin)]
    return xaxis


def track_chart(track: Track, xaxis: Spec) -> Element:
    traces, seen, shapes = [], track.observations, []
    if seen is not None:
        points: Spec = {"x": packed(seen["time"]), "y": packed(seen["value"]), "mode": "markers"}
        points |= {"name": "observed", "marker": {"color": "#000", "size": 3}}
        if track.has_room_for_bars:
            bars = {"array": packed(seen["error"]), "color": "#aaa", "thickness": 1, "width": 0}
            points |= {"name": "observed ± 1 sd", "error_y": bars, "zorder": 1}
            points["marker"] = {"color": "#000", "size": 5}
        traces.append(points)
    for stage, band in track.bands.items():
        traces += band_traces(band, stage, STAGE_COLOURS[stage], "f8")
    if track.truth is not None:
        ends = {"x0": 0, "x1": 1, "xref": "paper", "y0": track.truth, "y1": track.truth}
        style = {"name": "truth", "showlegend": True, "line": {"dash": "dot", "width": 1.5}}
        shapes.append({"type": "line"} | ends | style)
    return chart(traces, 280, track.title, xaxis=xaxis, shapes=shapes)
