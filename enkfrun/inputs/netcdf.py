"""Tables from NetCDF, through xarray: series over time, and ensembles."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import xarray

from enkfrun.grids.datasets import opened, values_of
from enkfrun.inputs.files import TableFile
from enkfrun.inputs.headings import DATES, TIMES, Expected, error_heading, plain
from enkfrun.inputs.table import Table, abridged
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError

_MEMBERS = ("member", "members", "ensemble", "ens", "ensemblemember", "number", "realization")
_SITE = "names_a_site"
_USUAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def read_series(file: TableFile, expected: Expected) -> Table:
    """Return a row for each value of the main array, and a column for each array that fits it."""
    with opened(file.path) as stored:
        data = stored.load()
    axes = [name for name in data.variables if _is_time(data[name])]
    time = min(axes, key=lambda n: (-data[n].size, plain(str(n)) not in TIMES), default=None)
    if time and not data[time].ndim:
        data = data.set_coords(time).expand_dims(time)
    data = _without_ragged_arrays(data)
    along = data[time].dims if time else ()
    data = data.squeeze([dim for dim, size in data.sizes.items() if size == 1 and dim not in along])
    ancillary = " ".join(str(data[n].attrs.get("ancillary_variables", "")) for n in data).split()
    flags = [name for name in data if name in ancillary and "flag_meanings" in data[name].attrs]
    data = data.set_coords([name for name in (*flags, time) if name])

    wanted = {name for name in data.variables if plain(str(name)) in expected.headings} - {time}
    arrays = [name for name in data if data[name].ndim and set(along) <= set(data[name].dims)]
    if not arrays:
        raise InputError(
            f"{file.path} has no array over time. (It has: {abridged(data.variables)})"
        )
    named = sorted((name for name in arrays if name in wanted), key=lambda name: data[name].ndim)
    by_rank = max if expected.size else min
    main = data[named[0] if named else by_rank(arrays, key=lambda name: data[name].ndim)]
    main = main.transpose(*along, ...)
    labels = _labels_of_rows(file.path, data, main, len(along), expected)
    for name, array in data.variables.items():
        error, dims = error_heading(str(name)), set(array.dims)
        # A lone `sigma` may be a parameter of the model that wrote the file.
        is_error = error and (error.subject in map(plain, arrays) if error.subject else dims)
        is_own = name in arrays and dims == set(main.dims)
        is_wanted = name in wanted and (dims or (name in data.coords and expected.fields))
        if dims <= set(main.dims) and (is_own or is_error or is_wanted or _SITE in array.attrs):
            labels.setdefault(name, array)

    table, sizes = Table(file, [], [], np.arange(main.size) + 1, revision=3), dict(main.sizes)
    if time:
        labels = {"time": xarray.Variable(along, _times(table, data[time]))} | labels
        table.rows = np.arange(data[time].size).repeat(main.size // max(data[time].size, 1)) + 1
        table.units[0] = str(data[time].attrs.get("units", ""))
    for place, (name, array) in enumerate(labels.items()):
        table.headings.append(str(name))
        table.columns.append(pa.chunked_array([_cells(array.set_dims(sizes)).ravel()]))
        table.units.setdefault(place, str(array.attrs.get("units", "")))
    for name in (name for name in flags if name not in labels):
        values = np.ravel(data[name].attrs.get("flag_values", 0))
        table.notes.append(
            f"the flags in {name} ({data[name].attrs['flag_meanings']}) are not used. To keep some "
            f"of {abridged(values)}, list them, as in '{file.key}.quality.{name}=[{values[0]}]'"
        )
    if unused := [name for name in data if name not in labels]:
        table.notes.append(f"not used: {abridged(unused)}")
    return table


def _without_ragged_arrays(data: Any) -> Any:
    """Repeat each station's variables for its observations (CF, sections 9.3.3 and 9.3.4)."""
    for kind in ("sample_dimension", "instance_dimension"):
        for name in list(data.filter_by_attrs(**{kind: bool})):
            (site,), rows = data[name].dims, data[name].attrs[kind]
            index = np.nan_to_num(values_of(data[name])).astype(int)
            if kind == "sample_dimension":
                index = np.arange(len(index)).repeat(index)
            else:
                site, rows = rows, site
            data = data.set_coords([n for n in data if data[n].dims == (site,) or n == name])
            data.coords[site] = site, _labels(data, site), {_SITE: True}
            data = data.isel({rows: slice(len(index))}).isel({site: xarray.Variable(rows, index)})
    return data


def _labels_of_rows(path: str, data: Any, main: Any, rank: int, expected: Expected) -> dict:
    """Say which site each value is of or, if the array is the model's state, which variable."""
    along, across, name = main.dims[:rank], main.dims[rank:], plain(main.name)
    labels = _labels(data, across[0]) if len(across) == 1 else np.zeros(0)
    is_named = across == ("variable",) or "variable" in main.coords or labels.dtype.kind == "U"
    places = {plain(n) for n in data.variables if set(data[n].dims) & set(across)}
    is_placed = expected.fields and expected.headings & places - {name, "variable"}
    names_variables = any(plain(str(label)) in expected.names for label in labels)
    is_one = name in expected.names and "variable" not in main.coords and not names_variables
    if is_one and len(across) > 1 and not is_placed:
        raise InputError(
            f"{path}: {main.name} is one variable of the model, and varies over "
            f"{' and '.join(across)}. Select one point, or rename it if it is the whole state."
        )
    if is_one or is_placed or not (along and across and expected.size):
        dims = (*along[:-1], *across) if along and not is_placed else ()
        return {dim: xarray.Variable(dim, _labels(data, dim)) for dim in dims}
    if not (is_named and len(across) == 1):
        labels = np.arange(np.prod(main.shape[rank:])).reshape(main.shape[rank:])
        if labels.size != expected.size:
            raise InputError(
                f"{path}: {main.name} has {labels.size} values at each time, and the model has "
                f"{expected.size} variables. Select those that it has, along a coordinate called "
                "variable that holds their names or indices."
            )
    return {"variable": xarray.Variable(across, labels)}


def read_members(file: TableFile) -> Table:
    """Return a row for each member. The state is the file's arrays in order, each flattened."""
    with opened(file.path) as stored:
        data = stored.load()
    along = next((dim for each in _MEMBERS for dim in data.dims if plain(str(dim)) == each), None)
    if along is None:
        raise InputError(
            f"{file.path} has no dimension called member or ensemble. Rename the one that counts "
            f"the members. (Its dimensions: {abridged(data.dims)})"
        )
    data = data.squeeze([dim for dim, size in data.sizes.items() if size == 1 and dim != along])
    table = Table(file, [], [], np.arange(data.sizes[along]) + 1)
    used = [name for name in data if along in data[name].dims and data[name].dtype.kind in "fiu"]
    for array in (data[name].transpose(along, ...) for name in used):
        values = _cells(array).reshape(len(array), -1)
        labels = _labels(data, array.dims[-1])
        if array.ndim == 2 and (labels.dtype.kind == "U" or array.dims[1] == "variable"):
            table.headings += map(str, labels)
        else:
            numbered = [f"{array.name}[{number}]" for number in range(values.shape[1])]
            table.headings += numbered if array.ndim > 1 else [str(array.name)]
        table.columns += [pa.chunked_array([column]) for column in values.T]
    if unused := [name for name in data if name not in used]:
        table.notes.append(f"not used: {abridged(unused)}")
    return table


def _cells(array: Any) -> Array:
    """Unpack and mask numbers. Integers that need neither stay integers, as labels must."""
    stored = array.to_numpy()
    if stored.dtype.kind not in "fiu":
        is_bytes = stored.dtype.kind == "S"
        return np.char.decode(stored, "utf-8", "replace") if is_bytes else stored.astype(str)
    values = values_of(array).astype(float)
    return stored.astype(int) if stored.dtype.kind != "f" and (values == stored).all() else values


def _labels(data: Any, dim: Any) -> Array:
    """Return the names along a dimension if it has any, and otherwise its numbers."""
    for name, array in data.variables.items():
        is_name = name in data.coords and (array.dtype.kind in "OSU" or name == "variable")
        if array.dims == (dim,) and (is_name or "cf_role" in array.attrs):
            return _cells(array)
    return _cells(data[dim])


def _is_time(array: Any) -> bool:
    named = plain(array.name) in (*TIMES, *DATES, "year") and array.name != "T"
    marked = " since " in str(array.attrs.get("units")) or array.attrs.get("axis") == "T"
    is_own = array.ndim <= 1 or array.name == "time" or array.attrs.get("standard_name") == "time"
    return is_own and (named or marked)


def _times(table: Table, array: Any) -> Array:
    """Return numbers, or dates as text. The table learns of an unusual calendar."""
    import cftime

    units, values = str(array.attrs.get("units", "")), _cells(array)
    if " since " not in units:
        return values
    calendar = str(array.attrs.get("calendar", "standard")).lower()
    table.calendar = None if calendar in _USUAL_CALENDARS else calendar
    counts, rows = np.unique(np.nan_to_num(values), return_inverse=True)
    try:
        # CF leaves months and years undefined, and those who write them mean the calendar's.
        if match := re.match(r"(month|year)s? since (\d+)-(\d+)(?:-(\d+))?", units):
            origin = f"{match[2]:0>4}-{match[3]:0>2}-{match[4] or 1:0>2}"
            dates = np.asarray(Clock.of(1, origin, match[1]).dates(counts))
        else:
            dates = cftime.num2date(counts, units, calendar)
    except (ValueError, OverflowError):
        raise InputError(
            f"{table.source}: the times are in '{units}' ({calendar}), which is not CF's. "
            "Write units such as 'days since 2000-01-01'."
        ) from None
    zone = "Z" if re.search(r":\d\d[.\d]* ?(Z|UTC|GMT|[+-]\d)", units) else ""
    return np.where(np.isnan(values), "", (dates.astype(str) + zone)[rows].reshape(values.shape))
