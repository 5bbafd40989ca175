"""`fields.nc`: the mean and the spread of each field, as CF-1.8 describes such a file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from enkfrun import __version__
from enkfrun.grids.datasets import import_netcdf4
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.interfaces.paths import for_netcdf

if TYPE_CHECKING:
    from xarray import Dataset

FIELDS_FILE = "fields.nc"
_MEANINGS = {
    "mean": "ensemble mean of {}",
    "spread": "ensemble standard deviation of {}",
    "truth": "true {}",
}
_ROLE_ATTRIBUTES = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
}
_VERTICAL_ATTRIBUTES = {
    "depth": {"standard_name": "depth", "positive": "down"},
    "height": {"positive": "up"},
    "pressure": {"positive": "down"},
}
_NAMES_OF_OTHERS = {"bounds", "formula_terms", "edges", "coordinates", "ancillary_variables"}


class FieldsFile:
    """Writes the file a piece at a time. What is never written stays masked.

    `times` are numbers. For dates, give `time_attributes` with CF's `units` ("days since
    2024-01-01") and `calendar`. A "truth" among the `statistics` has no stage. Several
    `realizations` add a first dimension.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        layout: Layout,
        times: Array | Sequence[float],
        stages: Sequence[str] = ("forecast", "analysis"),
        *,
        time_attributes: Mapping[str, Any] | None = None,
        statistics: Sequence[str] = ("mean", "spread"),
        realizations: int = 1,
        attributes: Mapping[str, Any] | None = None,
        dtype: Any = "f4",
    ) -> None:
        self.layout, self.stages = layout, list(stages)
        with for_netcdf(Path(path)) as name:
            self.file = import_netcdf4().Dataset(name, "w")
        self.file.setncatts(
            {
                "Conventions": "CF-1.8",
                "title": "Estimated fields",
                "source": f"enkfrun {__version__}",
                "history": f"Written by enkfrun {__version__}",
                **(attributes or {}),
            }
        )
        self._written: dict[str, Coordinate] = {}
        leading = _leading_axes(times, time_attributes or {}, stages, realizations)
        for axis in leading:
            self._add(axis)
        self._add(Coordinate("stage_name", ("stage",), np.array(stages), {"long_name": "stage"}))
        self._leading = [axis.name for axis in leading]
        for part in layout.parts:
            dims, coordinates = self._add_grid(part)
            for statistic in statistics:
                self._add_array(part, statistic, dims, coordinates, dtype)

    def write(
        self, statistic: str, values: Array, time: int, stage: str = "", realization: int = 0
    ) -> None:
        """Store a packed state as the statistic at the time of that index."""
        for part in self.layout.parts:
            array = part.unpack(values[self.layout.fields[part.name]])
            self.write_part(part, statistic, array, time, stage, realization)

    def write_part(
        self,
        part: Field,
        statistic: str,
        array: Array,
        time: int,
        stage: str = "",
        realization: int = 0,
        region: Sequence[slice] = (),
    ) -> None:
        """Store one field, or the `region` of it that has a slice for each of its dimensions."""
        variable = self.file[f"{part.name}_{statistic}"]
        at = {"realization": realization, "time": time, "stage": stage and self.stages.index(stage)}
        kept = _kept_dimensions(part)
        index = [at[dim] for dim in variable.dimensions if dim in self._leading]
        cut = [region[k] for k in kept] if region else [...]
        variable[(*index, *cut)] = array.reshape([array.shape[k] for k in kept])

    def close(self) -> None:
        self.file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_grid(self, part: Field) -> tuple[list[str], list[str]]:
        """Return the names in this file of a field's dimensions and other coordinates."""
        grid = part.grid or _grid_of_indices(part)
        dims = [grid.dims[k] for k in _kept_dimensions(part)]
        own = {
            each.name: each
            for each in (*grid.coordinates, *grid.labels)
            if set(each.dims) <= set(dims) and each.values.dtype.kind in "fiuUS"
        }
        sizes = {dim: grid.shape[grid.dims.index(dim)] for dim in dims}
        # Fields from different files may use one name for different things.
        is_clash = any(self._differs(each) for each in own.values()) or any(
            dim in self._leading or len(self.file.dimensions.get(dim, range(size))) != size
            for dim, size in sizes.items()
        )
        new = {name: f"{name}_{part.name}" if is_clash else name for name in (*dims, *own)}
        for dim, size in sizes.items():
            if new[dim] not in self.file.dimensions:
                self.file.createDimension(new[dim], size)
        coordinates = []
        for each in own.values():
            is_axis = each.dims == (each.name,)
            is_text = each.values.dtype.kind in "US"
            name = new[each.name] + "_name" * (is_axis and is_text)
            self._add(replace(each, name=name, dims=tuple(new[dim] for dim in each.dims)))
            if (is_text or not is_axis) and "grid_mapping_name" not in each.attributes:
                coordinates.append(name)
        return [new[dim] for dim in dims], coordinates

    def _differs(self, coordinate: Coordinate) -> bool:
        known = self._written.get(coordinate.name, coordinate)
        has_nan = known.values.dtype.kind == coordinate.values.dtype.kind == "f"
        is_equal = np.array_equal(known.values, coordinate.values, equal_nan=has_nan)
        return known.dims != coordinate.dims or not is_equal

    def _add(self, coordinate: Coordinate) -> None:
        if coordinate.name in self._written:
            return
        self._written[coordinate.name], values = coordinate, coordinate.values
        for dim, size in zip(coordinate.dims, values.shape, strict=True):
            if dim not in self.file.dimensions:
                self.file.createDimension(dim, size)
        if values.dtype.kind in "US":
            values = np.char.encode(values.astype(str))
            length = self.file.createDimension(f"{coordinate.name}_length", values.itemsize).name
            variable = self.file.createVariable(coordinate.name, "S1", (*coordinate.dims, length))
            variable[...] = values[..., None].view("S1")
            variable._Encoding = "utf-8"
        else:
            variable = self.file.createVariable(coordinate.name, cf_type(values), coordinate.dims)
            variable[...] = values
        attributes = {"long_name": coordinate.role or coordinate.name}
        if "units" in coordinate.attributes:
            attributes |= _VERTICAL_ATTRIBUTES.get(coordinate.role, {})
        attributes |= {
            key: value
            for key, value in coordinate.attributes.items()
            if key not in _NAMES_OF_OTHERS and not key.startswith("_")
        }
        variable.setncatts(attributes | _ROLE_ATTRIBUTES.get(coordinate.role, {}))

    def _add_array(
        self, part: Field, statistic: str, dims: list[str], coordinates: list[str], dtype: Any
    ) -> None:
        leading = [dim for dim in self._leading if (dim, statistic) != ("stage", "truth")]
        variable = self.file.createVariable(
            f"{part.name}_{statistic}", dtype, (*leading, *dims), fill_value=np.nan
        )
        subject = part.attributes.get("long_name", part.name)
        attributes = {"long_name": _MEANINGS[statistic].format(subject)}
        copied = ["units", *["standard_name"] * (statistic != "spread")]
        if part.attributes.get("grid_mapping") in self._written:
            copied.append("grid_mapping")
        attributes |= {key: part.attributes[key] for key in copied if key in part.attributes}
        if names := [*["stage_name"] * ("stage" in leading), *coordinates]:
            attributes["coordinates"] = " ".join(names)
        variable.setncatts(attributes)


def open_fields(path: str | os.PathLike[str]) -> "Dataset":
    """Open the file lazily. Its stages are selected by name: `.sel(stage="analysis")`."""
    import_netcdf4()
    import xarray

    with for_netcdf(Path(path)) as name:
        data = xarray.open_dataset(name, engine="netcdf4", decode_timedelta=False)
        if name != Path(path).absolute():  # xarray may open it again, when that name has gone.
            data.load()
    # CF does not let a dimension's own variable hold text.
    named = data.assign_coords(stage=data["stage_name"].to_numpy()).drop_vars("stage_name")
    named.set_close(data.close)
    for array in named.data_vars.values():
        array.encoding.pop("coordinates", None)
    return named


def cf_type(values: Array) -> str:
    """Choose a type for numbers. CF-1.8 has no unsigned integers, and none of 64 bits."""
    if values.dtype.kind == "f":
        return "f8" if values.itemsize > 4 else "f4"
    if values.dtype == np.int8:
        return "i1"
    return "i4" if np.abs(values).max(initial=0) < 2**31 - 1 else "f8"


def _leading_axes(
    times: Any, time_attributes: Mapping[str, Any], stages: Sequence[str], realizations: int
) -> list[Coordinate]:
    numbers = np.arange(len(stages), dtype="i1")
    flags = {"flag_values": numbers, "flag_meanings": " ".join(stages)}
    time: dict[str, Any] = {"long_name": "model time", "units": "1"}
    if " since " in time_attributes.get("units", ""):
        time = {"standard_name": "time", "axis": "T", "calendar": "proleptic_gregorian"}
    runs = Coordinate.axis("realization", np.arange(realizations, dtype="i4"))
    return [
        *[runs] * (realizations > 1),
        Coordinate("stage", ("stage",), numbers, flags),
        Coordinate("time", ("time",), np.asarray(times, dtype=float), {**time, **time_attributes}),
    ]


def _grid_of_indices(part: Field) -> Grid:
    dims = tuple(f"{part.name}_index{k or ''}" for k in range(len(part.shape)))
    return Grid(dims, part.shape, ())


def _kept_dimensions(part: Field) -> list[int]:
    """Leave out a dimension of length 1 that is no part of the place, such as a restart's time."""
    if not part.grid:
        return list(range(len(part.shape)))
    used = {dim for each in part.grid.coordinates for dim in each.dims}
    return [k for k, dim in enumerate(part.grid.dims) if dim in used or part.shape[k] > 1]
