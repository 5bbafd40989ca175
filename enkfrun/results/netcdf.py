"""A run or a sweep as one NetCDF file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.grids.datasets import import_netcdf4
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.paths import for_netcdf
from enkfrun.results.cf import as_cf
from enkfrun.results.format import replacing
from enkfrun.results.reader import TABLES, Result

_AXES = {
    "series": ["realization", "time"],
    "estimates": ["realization", "time", "stage", "variable"],
}


def write_netcdf(result: Result, path: Path) -> None:
    """Of a run, every table that it saved. Of a sweep, its summary over the swept keys."""
    import_netcdf4()
    import xarray

    if result.is_sweep:
        axes = result.axes if result.axes and _is_grid(result) else ["run"]
        data = _storable(result.summary).set_index(axes).to_xarray()
    else:
        parts = [_part(xarray, name, result.table(name)) for name in TABLES if result.has(name)]
        data = _with_dates(xarray.merge(parts, join="outer", compat="no_conflicts"), result)
        data.attrs = _storable(result.summary.dropna(axis=1)).iloc[0].to_dict()
    title = f"Results of {'a sweep' if result.is_sweep else 'a run'} of data assimilation"
    data = as_cf(data, title, result._appearance).assign_attrs(config=json.dumps(result.config))
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    with replacing(path) as partial, for_netcdf(partial) as name:
        data.to_netcdf(name, engine="netcdf4")


def _is_grid(result: Result) -> bool:
    keys = result.summary[result.axes]
    return not keys.duplicated().any() and not keys.isna().to_numpy().any()


def _part(xarray: Any, name: str, table: pd.DataFrame) -> Any:
    table = table.drop(columns="date", errors="ignore")
    if name == "states":
        return _states(xarray, table)
    if name in ("initial", "final"):
        rows = table.drop(columns=["realization", "initial.time", "initial.start"], errors="ignore")
        dimensions = (f"{name}_member", f"{name}_variable")
        return xarray.Dataset({name: (dimensions, rows.to_numpy())}, {dimensions[1]: list(rows)})
    if name in _AXES:
        data = _storable(table).set_index(_AXES[name]).to_xarray()
        if name == "series":
            return data
        data = data.sel(variable=_storable(table[["variable"]])["variable"].unique())
        return data.rename({column: f"estimate_{column}" for column in data.data_vars})
    data = xarray.Dataset()
    for column, cells in table.items():
        nested = len(cells) and isinstance(cells.iloc[0], np.ndarray)
        values = np.stack(list(cells)) if nested else _storable(cells.to_frame())[column].to_numpy()
        data[f"{name}_{column}"] = (f"{name}_row", f"{name}_column")[: values.ndim], values
    return data


def _states(xarray: Any, table: pd.DataFrame) -> Any:
    """An array for each stage, since the truth has no members."""
    data = {}
    for stage, rows in table.groupby("stage", observed=True):
        axes = ["realization", "time", *["member"] * bool((rows["member"] >= 0).any())]
        flat = xarray.DataArray(np.stack(list(rows["state"])), dims=("row", "index"))
        flat = flat.assign_coords({axis: ("row", rows[axis].to_numpy()) for axis in axes})
        data[f"{stage}_state"] = flat.set_index(row=axes).unstack().transpose(*axes, "index")
    return xarray.Dataset(data)


def _with_dates(data: Any, result: Result) -> Any:
    """Where the run has dates, they are the time axis, as CF has it."""
    tables = [result.table(name) for name in _AXES if result.has(name)]
    if not (dated := [table[["time", "date"]] for table in tables if "date" in table]):
        return data
    times = data["time"].to_numpy()
    dates = pd.concat(dated).drop_duplicates("time").set_index("time")["date"].reindex(times)
    return data.assign_coords(time=dates.to_numpy(), model_time=("time", times))


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """NetCDF has numbers and text, and no truth values or nulls."""
    columns = {}
    for name, cells in table.items():
        if pd.api.types.is_bool_dtype(cells):
            cells = cells.astype("int8")
        elif not pd.api.types.is_numeric_dtype(cells):
            text = ["" if pd.isna(cell) is True else str(cell) for cell in cells]
            cells = pd.Series(text, cells.index, dtype=object)
        columns[name] = cells
    return pd.DataFrame(columns)
