"""The maps that a run's fields give, ready for the picture, the GIF and the report to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from enkfrun.grids.coordinates import Grids
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.plots.canvas import VERTICAL, Canvas, canvas_of
from enkfrun.results.losses import losses_of_truth
from enkfrun.results.reader import Result
from enkfrun.results.stored_fields import StoredFields

if TYPE_CHECKING:
    from xarray import Dataset

STAGES = {
    "forecast": "before the analysis",
    "analysis": "after the analysis",
    "smoothed": "after smoothing",
}
SIGNED, _VALUES, _SPREADS = "RdBu_r", "viridis", "YlOrBr"
MASK_COLOUR = "#c8c8c8"
_MOST_SITES = 1500


class Choice(NamedTuple):
    """What the user asked to see. None stands for the default."""

    field: str | None = None
    level: float | None = None
    time: Any = None
    stage: str | None = None


class Frame(NamedTuple):
    time: int
    stage: str


class Colours(NamedTuple):
    """A colour map of matplotlib's, and the values at its ends."""

    name: str
    low: float
    high: float


@dataclass
class Map:
    title: str
    canvas: Canvas
    values: list[Array]
    """For each frame, a value for each of the canvas's cells. NaN is masked."""
    colours: Colours
    sites: Sequence[pd.DataFrame] = ()
    """For each frame, the observations' `status`, and their positions in the columns 0 and 1."""


@dataclass
class Sheet:
    """One field on one level, which is what a map can show."""

    name: str
    title: str
    cut: dict[str, int]
    """The index along each dimension that the map does not show."""
    canvas: Canvas


class Atlas:
    """Of the realization that lost the truth if one did, and else of the first."""

    def __init__(self, result: Result, most_pixels: int = 600) -> None:
        losses = losses_of_truth(result)
        self.realization = losses[0].realization if losses else 0
        self.stored = StoredFields(result, self.realization)
        self._most_pixels, self._canvases = most_pixels, dict[Any, Canvas]()
        self._periods = result.config.get("model", {}).get("angles") or {}
        self._realizations, self._has_more_sites = result.config.get("realizations", 1), False
        first = self.stored.at(0)
        grids = {name: _grid_of(first, name, {}) for name in self.stored.names}
        self._grids = {name: grid for name, grid in grids.items() if grid.position_axes}
        self.has_truth = any(str(name).endswith("_truth") for name in first.data_vars)

    def names(self, chosen: str | None = None) -> list[str]:
        """List the fields that can be drawn, or the chosen one alone."""
        if chosen is not None and chosen not in self._grids:
            hint = did_you_mean(chosen, self._grids) or f" There are: {', '.join(self._grids)}."
            raise InputError(f"This run saved no field named {chosen}.{hint}")
        return list(self._grids) if chosen is None else [chosen]

    def levels(self, name: str) -> Array:
        """List a field's levels from the ground or the sea's surface on; none if it is flat."""
        axes = self._unseen_axes(name)
        values = axes[0].values if axes else np.empty(0)
        if axes and axes[0].role == "pressure":
            return np.sort(values)[::-1]
        return values[np.argsort(np.abs(values), kind="stable")]

    def sheet(self, name: str, level: float | None = None) -> Sheet:
        """Cut a field at its level that is nearest to `level`."""
        axes, data = self._unseen_axes(name), self.stored.at(0)
        cut = {axis.dims[0]: 0 for axis in axes}
        if axes:
            wanted = self.levels(name)[0] if level is None else level
            cut[axes[0].dims[0]] = _nearest(axes[0].values, wanted, f"The levels of {name}")
        attributes = data[f"{name}_mean"].attrs
        units, subject = str(attributes.get("units", "1")), name
        if name in data.coords:  # A built-in model may call its only field x.
            subject = attributes["long_name"].removeprefix("ensemble mean of ")
        places = [_value_of(axis, cut[axis.dims[0]]) for axis in axes]
        title = ", ".join([subject + f" ({units})" * (units not in ("", "1")), *places])
        grid = _grid_of(data, name, cut)
        if (key := (grid.dims, *(each.name for each in grid.position_axes))) not in self._canvases:
            self._canvases[key] = canvas_of(grid, self._most_pixels)
        return Sheet(name, title, cut, self._canvases[key])

    def frame(self, time: Any = None, stage: str | None = None) -> Frame:
        """Find the saved time that is nearest to `time`. The defaults are the last of each."""
        times = self.stored.times
        number = len(times) - 1
        if time is not None:
            number = _nearest(times, _as_time(time, times), "The saved times")
        stages = self.stages(number)
        if stage is not None and stage not in stages:
            raise InputError(f"There is no stage {stage} here. There are: {', '.join(stages)}.")
        return Frame(number, stage or stages[-1])

    def frames(self, count: int, stage: str | None = None) -> list[Frame]:
        """Choose times evenly, up to the last. With a truth, each stage has a frame of its own."""
        times = self.stored.times
        numbers = np.linspace(len(times) - 1, 0, min(count, len(times)))[::-1].round().astype(int)
        if stage or not self.has_truth:
            return [self.frame(times[number], stage) for number in numbers]
        return [Frame(number, each) for number in numbers for each in self.stages(number)]

    def stages(self, time: int) -> list[str]:
        mean = self.stored.at(time)[f"{self.stored.names[0]}_mean"]
        found = [each for each in STAGES if each in mean["stage"] and mean.sel(stage=each).count()]
        return found or ["forecast"]

    def caption(self, frame: Frame) -> str:
        times = self.stored.times
        is_timeless = len(times) == 1 and times.dtype.kind != "M" and times[0] == 0
        stage = "forecast" if self.stages(frame.time) == ["forecast"] else STAGES[frame.stage]
        return f"{when(times[frame.time])}, " * (not is_timeless) + stage

    def left_out(self, frames: Sequence[Frame]) -> list[str]:
        """Say what a film of these frames does not show."""
        shown, saved = len({frame.time for frame in frames}), len(self.stored.times)
        notes = {
            f"It shows {shown:,} of the {saved:,} saved times, evenly spaced.": shown < saved,
            f"This is realization {self.realization}.": self._realizations > 1,
            "A large grid is thinned.": any(each.is_thinned for each in self._canvases.values()),
            f"At most {_MOST_SITES:,} observations are marked.": self._has_more_sites,
        }
        return list(filter(notes.get, notes))

    def maps(self, sheet: Sheet, frames: Sequence[Frame]) -> list[Map]:
        """With a truth, show the error. With none, show what the observations changed."""

        def read(statistic: str, stage: str = "") -> list[Array]:
            return [self._read(sheet, statistic, f.time, stage or f.stage) for f in frames]

        def difference(first: list[Array], second: list[Array]) -> list[Array]:
            gaps, period = np.subtract(first, second), self._periods.get(sheet.name)
            return list((gaps + period / 2) % period - period / 2 if period else gaps)

        mean, truth, spread = read("mean"), read("truth"), read("spread")
        if np.isfinite(truth).any():
            groups = [{"mean": mean, "truth": truth}, {"error": difference(mean, truth)}]
            groups.append({"spread": spread})
        elif all(frame.stage == "forecast" for frame in frames):
            groups = [{"mean": mean}, {}, {"spread": spread}]
        else:
            groups = [{"mean": mean}, {"increment": difference(mean, read("mean", "forecast"))}]
            both = {"spread before": read("spread", "forecast"), "spread after": spread}
            groups.append(both if len(self.stored.times) == 1 else {"spread": spread})
        maps = []
        # The maps of a group share their colours, so that they can be compared.
        for group, palette in zip(groups, (_VALUES, SIGNED, _SPREADS), strict=True):
            shown = {title: each for title, each in group.items() if np.isfinite(each).any()}
            colours = colours_for(list(shown.values()), palette)
            maps += [Map(title, sheet.canvas, each, colours) for title, each in shown.items()]
        sites = [self._sites(frame.time, sheet.canvas) for frame in frames]
        if maps and any(map(len, sites)):
            maps[-1].sites = sites
        return maps

    def _read(self, sheet: Sheet, statistic: str, time: int, stage: str) -> Array:
        data, name = self.stored.at(time), f"{sheet.name}_{statistic}"
        if name not in data or stage not in data["stage"]:
            return np.full(len(sheet.canvas.cells), np.nan)
        values = data.sel(stage=stage)[name].isel(sheet.cut).to_numpy().ravel()[sheet.canvas.cells]
        return np.where(np.isfinite(values), values, np.nan)

    def _sites(self, time: int, canvas: Canvas) -> pd.DataFrame:
        horizontal = [each for each in canvas.axes if each.role not in VERTICAL]
        sites = self.stored.observations_at(time, tuple(horizontal))
        if len(sites) > _MOST_SITES:
            sites, self._has_more_sites = sites.sample(_MOST_SITES, random_state=0), True
        for number in range(len(horizontal)):
            sites[number] = canvas.placed(number, sites[number].to_numpy(dtype=float))
        return sites

    def _unseen_axes(self, name: str) -> list[Coordinate]:
        """A picture shows two axes. So a field along a line shows its levels, as a section."""
        return list(self._grids[name].position_axes[2:])


def colours_for(maps: Sequence[Sequence[Array]], palette: str) -> Colours:
    """Choose one scale for all frames. A few wild values or early frames do not set it."""
    ends = []
    for frames in maps:
        finite = [known for each in frames if len(known := each[np.isfinite(each)])]
        ends += [np.median([np.quantile(each, [0.002, 0.998]) for each in finite], axis=0)]
    low, high = (float(f(ends)) for f in (np.min, np.max)) if ends else (0.0, 0.0)
    if palette == _SPREADS:
        # The darkest colours stay unused, so that the marks of observations show.
        return Colours(palette, 0, 1.25 * high or 1)
    if palette == SIGNED or min(-low, high) > (high - low) / 3:
        limit = max(-low, high) or 1
        return Colours(SIGNED, -limit, limit)
    return Colours(palette, low, high) if low < high else Colours(palette, low - 1, high + 1)


def when(time: Any) -> str:
    if isinstance(time, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(time).round("ms")).removesuffix(" 00:00:00")
    return f"time {time:.6g}"


def _grid_of(data: "Dataset", name: str, cut: dict[str, int]) -> Grid:
    array = f"{name}_mean"
    return Grids(data[[array]].isel(cut | {"stage": 0}), "fields.nc", [array]).of(array)


def _value_of(axis: Coordinate, index: int) -> str:
    units = str(axis.attributes.get("units", "1"))
    return f"{axis.name} {axis.values[index]:.4g}" + f" {units}" * (units != "1")


def _as_time(given: Any, times: Array) -> Any:
    try:
        return pd.Timestamp(str(given)).to_datetime64() if times.dtype.kind == "M" else float(given)
    except ValueError:
        example = when(times[-1]).removeprefix("time ")
        raise InputError(f"{given} is no time of this run. Give one like {example}.") from None


def _nearest(values: Array, wanted: Any, subject: str) -> int:
    """A value beyond the ends, by more than the first step there, is refused."""
    ordered = np.sort(values)
    low, high = ordered[0], ordered[-1]
    reach = np.diff(np.pad(ordered, (0, len(values) == 1), "edge"))[[0, -1]]
    if not low - reach[0] <= wanted <= high + reach[1]:
        ends = (when(each).removeprefix("time ") for each in (low, high))
        raise InputError(f"{subject} run from {' to '.join(ends)}. Choose one in that range.")
    return int(np.abs(values - wanted).argmin())
