"""A small state before and after each analysis, as frames that the GIF and the report both play."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots.atlas import STAGES, when
from enkfrun.plots.fields import MOST_NAMES, first_field
from enkfrun.plots.style import COLOURS
from enkfrun.plots.tracks import observations_of
from enkfrun.results.losses import losses_of_truth
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import moments

LAYER_COLOURS = {
    "members": COLOURS[5],
    "mean": COLOURS[0],
    "truth": COLOURS[-1],
    "path": "#cccccc",
    "observations": COLOURS[1],
}
_MOST_MEMBERS, _MOST_DOTS, _MOST_VARIABLES = 20, 200, 1000
_FEWEST_CYCLES = 6
_MOST_VALUES = 700_000
"""In all frames together: about 4 MB of a page."""
_PORTRAIT_SIZES = (2, 3)


class Layer(NamedTuple):
    """An array of x and of y for each frame. NaN parts the lines within one."""

    name: str
    is_line: bool
    x: list[Array]
    y: list[Array]


@dataclass
class Curves:
    xlabel: str
    ylabel: str
    layers: list[Layer]
    names: tuple[str, ...] = ()
    """Of the places along x."""

    def limits(self, side: str) -> tuple[float, float]:
        """For all frames, so that the axes stand still. A few wild values do not set them."""
        ends = []
        for layer in self.layers:
            values = np.concatenate(getattr(layer, side))
            if len(values := values[np.isfinite(values)]):
                ends += list(np.quantile(values, [0.003, 0.997], method="nearest"))
        low, high = min(ends, default=0.0), max(ends, default=0.0)
        margin = (0.02 if side == "x" and high - low > 20 else 0.08) * (high - low) or 1.0
        return float(low - margin), float(high + margin)


@dataclass
class Film:
    captions: list[str]
    views: list[Curves]
    notes: list[str]
    """What is left out."""


class _Frame(NamedTuple):
    caption: str
    members: Array
    mean: Array
    truth: Array | None
    seen: pd.DataFrame


def film_of(result: Result, most_cycles: int) -> Film:
    """Choose saved cycles of one realization, in a row."""
    appearance, losses = result._appearance, losses_of_truth(result)
    realization = losses[0].realization if losses else 0
    series = result._part("series", realization=realization).set_index("cycle")
    first = result._part("states", realization=realization, cycle=0, stage="forecast")
    members, whole = len(first), len(first_field(first["state"].iloc[0], appearance))
    is_portrait = not appearance.shape and whole in _PORTRAIT_SIZES
    size = min(whole, _MOST_VARIABLES)
    shown = min(members, _MOST_DOTS if is_portrait else _MOST_MEMBERS)
    per_cycle = 2 * size * 2 * (shown + 4)
    count = min(most_cycles, max(_FEWEST_CYCLES, _MOST_VALUES // per_cycle), len(series))
    middle = int(series.index.searchsorted(losses[0].cycle)) if losses else 0
    start = int(np.clip(middle - count // 2, 0, len(series) - count))
    place = "around the loss of the truth" if start else "from the start"
    frames = _frames(result, series.iloc[start : start + count], shown, size)
    views = [_portrait(frames, appearance)] if is_portrait else _profiles(frames, appearance)
    notes = {
        f"It shows {count:,} of the {len(series):,} saved cycles, {place}.": count < len(series),
        f"It shows {shown} of the {members:,} members.": shown < members,
        f"It shows the first {size:,} of the {whole:,} variables.": size < whole,
        f"This is realization {realization}.": result.config["realizations"] > 1,
    }
    return Film([f.caption for f in frames], views, list(filter(notes.get, notes)))


def _frames(result: Result, series: pd.DataFrame, shown: int, size: int) -> list[_Frame]:
    times, own = series["time"], series["realization"].iloc[0]
    seen = observations_of(result, realization=own, time=times)
    frames = []
    for cycle, rows in result._part("states", realization=own, cycle=times.index).groupby("cycle"):
        stages, time = dict(list(rows.groupby("stage"))), times[cycle]
        moment = when(series["date"][cycle] if "date" in series else time)
        truth = stages["truth"]["state"].iloc[0][:size] if "truth" in stages else None
        for stage in (stage for stage in ("forecast", "analysis") if stage in stages):
            members = np.stack(stages[stage]["state"])[:shown, :size]
            mean, now = moments(stages[stage], size)[0], seen[seen["time"] == time]
            frames.append(_Frame(f"{moment}, {STAGES[stage]}", members, mean, truth, now))
    return frames


def _observed(frame: _Frame) -> tuple[Array, Array]:
    """The variables of the first field that were observed, and their values."""
    seen = frame.seen[frame.seen["variable"].between(0, len(frame.mean) - 1)]
    return seen["variable"].to_numpy(int), seen["value"].to_numpy(float)


def _with_gaps(rows: Array) -> Array:
    return np.column_stack([rows, np.full(len(rows), np.nan)]).ravel()


def _profiles(frames: list[_Frame], appearance: Appearance) -> list[Curves]:
    """The state along its line or ring; then less the truth or the mean, which shows the spread."""
    members, size = frames[0].members.shape
    places, is_line = np.arange(size, dtype=float), bool(appearance.shape)
    has_truth, observed = frames[0].truth is not None, [_observed(frame) for frame in frames]
    origins = {appearance.unit: [np.zeros(size)] * len(frames)}
    if has_truth or members > 1:
        centres = [frame.mean if frame.truth is None else frame.truth for frame in frames]
        origins[f"less the {'truth' if has_truth else 'mean'}"] = centres
    views = []
    for ylabel, origin in origins.items():
        pairs, layers = list(zip(frames, origin, strict=True)), []
        if members > 1:
            x = [_with_gaps(np.tile(places, (members, 1)))] * len(frames)
            layers.append(
                Layer("members", is_line, x, [_with_gaps(f.members - o) for f, o in pairs])
            )
        for name in ("mean", "truth")[: 1 + has_truth]:
            y = [getattr(frame, name) - zero for frame, zero in pairs]
            layers.append(Layer(name, is_line, [places] * len(frames), y))
        if any(len(at) for at, _ in observed):
            y = [values - zero[at] for (at, values), zero in zip(observed, origin, strict=True)]
            layers.append(Layer("observations", False, [at for at, _ in observed], y))
        names = appearance.names[:size] if size <= MOST_NAMES else ()
        views.append(Curves(appearance.axes[0], ylabel, layers, names))
    return views


def _portrait(frames: list[_Frame], appearance: Appearance) -> Curves:
    """The last variable against the first. An observation of only one of them is a line."""
    last = len(frames[0].mean) - 1

    def layer(name: str, is_line: bool, points: list[Array]) -> Layer:
        return Layer(name, is_line, [p[:, 0] for p in points], [p[:, -1] for p in points])

    path = np.array([frame.mean if frame.truth is None else frame.truth for frame in frames])
    layers = [Layer("path", True, [path[:, 0]] * len(frames), [path[:, -1]] * len(frames))]
    if len(frames[0].members) > 1:
        layers.append(layer("members", False, [frame.members for frame in frames]))
    for name in ("mean", "truth")[: 1 + (frames[0].truth is not None)]:
        layers.append(layer(name, False, [getattr(frame, name)[None] for frame in frames]))
    names = appearance.names or [f"variable {number}" for number in range(last + 1)]
    view = Curves(names[0], names[last], layers)

    values = [dict(zip(*_observed(frame), strict=True)) for frame in frames]
    pairs = np.array([[each.get(0, math.nan), each.get(last, math.nan)] for each in values])
    if np.isfinite(pairs).all(axis=1).any():
        layers.append(layer("observations", False, list(pairs[:, None])))
    elif np.isfinite(pairs).any():
        across = np.transpose([view.limits("x"), view.limits("y")])
        lines = [np.where(np.isnan(pair) & np.isfinite(pair[::-1]), across, pair) for pair in pairs]
        layers.append(layer("observations", True, lines))
    return view
