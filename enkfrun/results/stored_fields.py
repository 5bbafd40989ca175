"""A run's fields at each time, and where it observed them.

They come from `fields.nc`. A run of a gridded model that saved only `states.parquet`, as the first
releases did, is given the same form here, so that pictures know of one source.
"""

from bisect import bisect_left
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.grid import Coordinate
from enkfrun.results.reader import Result

if TYPE_CHECKING:
    from xarray import Dataset

_HEADINGS = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
_WIDE_GAP = 20
"""In degrees. A global grid has none so wide."""


def is_single_analysis(result: Result) -> bool:
    """Tell the folder of `enkfrun analyse` from that of a run."""
    return result.has("fields") and not result.has("series")


def has_fields(result: Result) -> bool:
    return result.has("fields") or (result.has("states") and len(result._appearance.shape) == 2)


def in_one_piece(longitudes: Array) -> Array:
    """Renumber a region that straddles the longitude at which its numbers jump by 360."""
    ordered = np.unique(longitudes[np.isfinite(longitudes)])
    gaps = np.diff(ordered)
    if not len(gaps) or gaps.max() < max(ordered[0] + 360 - ordered[-1], 0) + _WIDE_GAP:
        return longitudes
    start = ordered[gaps.argmax() + 1]
    return (longitudes - start) % 360 + (start if start <= 180 else start - 360)


def moments(rows: pd.DataFrame, size: int) -> tuple[Array, Array]:
    """Return the mean and the spread of the first variables, from one stage's rows of `states`."""
    members, weights = np.stack(rows["state"])[:, :size], rows.get("weight")
    with np.errstate(all="ignore"):
        mean = np.average(members, 0, weights)
        variance = np.average((members - mean) ** 2, 0, weights)
        return mean, np.sqrt(variance * len(members) / np.float64(len(members) - 1))


class StoredFields:
    """The fields of one realization. Times are counted by their place in `times`."""

    def __init__(self, result: Result, realization: int = 0) -> None:
        self._result, self._realization = result, realization
        self._from_states: dict[int, Dataset] = {}

    @cached_property
    def times(self) -> Array:
        """Numbers or dates. A run that stopped early has only those that it reached."""
        if not self._result.has("fields"):
            return self._series["time"].to_numpy()
        times = self._file["time"].to_numpy()
        if times.dtype == object:  # xarray leaves dates before 1678 to cftime.
            times = np.array([each.isoformat() for each in times], "datetime64[s]")
        first = self._file[f"{self.names[0]}_mean"]
        empty = bisect_left(range(len(times)), True, key=lambda n: not first.isel(time=n).count())
        return times[:empty]

    @cached_property
    def names(self) -> list[str]:
        data = self._file if self._result.has("fields") else self.at(0)
        return [name[:-5] for name in map(str, data.data_vars) if name.endswith("_mean")]

    def at(self, time: int) -> "Dataset":
        """Return NAME_mean and NAME_spread over `stage` and the grid, and NAME_truth if known."""
        if self._result.has("fields"):
            return self._file.isel(time=time, drop=True)
        if time not in self._from_states:
            self._from_states[time] = self._read_states(self._series["cycle"].iloc[time])
        return self._from_states[time]

    def observations_at(self, time: int, axes: tuple[Coordinate, ...]) -> pd.DataFrame:
        """Return that time's observations: `status`, and the columns 0, 1, ... along `axes`."""
        table = self._observations
        if len(self.times) > 1 and len(table):
            if self.times.dtype.kind == "M":
                table = table[(table["date"] - self.times[time]).abs() < pd.Timedelta("1ms")]
            else:
                table = table[np.isclose(table["time"], self.times[time], 1e-12, 1e-12)]
        found: dict[Any, Any] = {"status": table.get("status", "used")}
        for number, axis in enumerate(axes):
            headings = axis.name, *_HEADINGS.get(axis.role, (axis.role,))
            if columns := [heading for heading in headings if heading in table]:
                found[number] = table[columns[0]]
            elif "variable" in table and table["variable"].dtype.kind == "i":
                found[number] = self._positions_in_state(axis.name)[table["variable"]]
            else:
                found[number] = np.nan
        return pd.DataFrame(found, table.index).dropna().drop_duplicates()

    @cached_property
    def _file(self) -> "Dataset":
        return self._result.fields.isel(realization=self._realization, missing_dims="ignore")

    @cached_property
    def _series(self) -> pd.DataFrame:
        return self._result._part("series", realization=self._realization)

    @cached_property
    def _observations(self) -> pd.DataFrame:
        result = self._result
        if result.has("departures"):
            table = result.table("departures")
        elif result.has("observations") and not result.config["observations"].get("operator"):
            table = result.table("observations")
        else:
            return pd.DataFrame()
        return table[table["realization"] == self._realization] if "realization" in table else table

    def _positions_in_state(self, coordinate: str) -> Array:
        """The state is the unmasked cells of the fields, one field after another."""
        parts = []
        for name in self.names:
            mean = self.at(0)[f"{name}_mean"].max("stage")
            along = mean.coords[coordinate] if coordinate in mean.coords else mean * np.nan
            positions = along.broadcast_like(mean).transpose(*mean.dims).to_numpy()
            parts.append(positions[mean.notnull().to_numpy()])
        return np.concatenate(parts)

    def _read_states(self, cycle: int) -> "Dataset":
        """Only the first field is read, since a run's `Appearance` describes no other."""
        import xarray

        look = self._result._appearance
        (rows, columns), name = look.shape, look.unit.partition(", ")[0]
        left, right, bottom, top = look.extent or (-0.5, columns - 0.5, -0.5, rows - 0.5)
        x, y = (label.partition(" (")[0] for label in look.axes)
        coordinates = {
            y: bottom + (np.arange(rows) + 0.5) * (top - bottom) / rows,
            x: left + (np.arange(columns) + 0.5) * (right - left) / columns,
        }
        states = self._result._part("states", realization=self._realization, cycle=cycle)
        found = {stage: moments(each, rows * columns) for stage, each in states.groupby("stage")}
        units, arrays = {"units": look.unit.partition(", ")[2]}, {}
        if "truth" in found:
            arrays[f"{name}_truth"] = [y, x], found.pop("truth")[0].reshape(look.shape), units
        for number, statistic in enumerate(("mean", "spread")):
            values = np.reshape([pair[number] for pair in found.values()], (-1, rows, columns))
            arrays[f"{name}_{statistic}"] = ["stage", y, x], values, units
        return xarray.Dataset(arrays, {"stage": list(found), **coordinates})
