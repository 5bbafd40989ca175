"""Keyword settings from Python, as overrides. Data become files, and functions get a token."""

import datetime
import hashlib
import io
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.config.given import Given
from enkfrun.config.groups import GROUPS
from enkfrun.config.overrides import literal, quoted
from enkfrun.config.schema import spelled
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.component import Component
from enkfrun.interfaces.errors import InputError

_TABLES = {"observations": "observations.path", "initial": "initial.path"}
_PER_VARIABLE = (".spread", ".noise", ".lower", ".upper", ".angles", ".parameters")
_MOST_TYPED = 100
"""A longer array is stored beside the config. Parsing it as text would take too long."""
_NAMES = {"names", "columns", "variables"}
"""Keys whose text is a name in the user's data, and so never an interpolation."""
_NEEDS_NO_QUOTES = re.compile(r"[\w.+\-/:,()\[\]*]+", re.ASCII)


Objects = dict[str, Given]


def as_overrides(
    settings: Mapping[str, Any], typed: Sequence[str], folder: Path
) -> tuple[list[str], Objects]:
    """`folder` takes the tables, under names that follow from their contents."""
    overrides, objects = [], {}
    for key, value in _flattened(settings):
        is_code = callable(value) or isinstance(value, Component)
        if re.fullmatch(r"networks\.[^.]+", key) and value is not None:
            key += ".kind" if is_code or _is_option(value) else ".path"
        if key in ("scores", "networks") and (is_code or isinstance(value, list | tuple)):
            raise InputError(f'Each of {key} needs a name. Give a dict: {key}={{"NAME": ...}}.')
        if is_code:
            given = Given(value)
            objects[given.token], text = given, f"'{given.token}'"
        elif _is_xarray(value, "Dataset") or _is_field(key, value):
            key = _TABLES.get(key, key)
            text = _text(_written_dataset(key, value, folder))
        elif (array := _as_stored_array(key, value)) is not None:
            text = _text(_stored(key, "npy", _as_npy(array), folder))
        elif key.endswith((".path", ".inputs")) or (key in _TABLES and not _is_option(value)):
            key = _TABLES.get(key, key)
            text = _text(value if isinstance(value, str | Path) else _written(key, value, folder))
        else:
            text = _text(value, is_name=not _NAMES.isdisjoint(key.split(".")))
        overrides.append(f"{key}={text}")
    keys = {text.partition("=")[0].lstrip("+") for text in (*typed, *overrides)}
    implied = {
        "model=custom": {"model.step", "model.tendency"},
        "observations=file": {"observations.path"},
    }
    own = {text.partition("=")[0] for text in overrides}
    options = [
        text
        for text, signs in implied.items()
        if own & signs and text.partition("=")[0] not in keys
    ]
    return [*options, *overrides], objects


def _is_xarray(value: Any, kind: str) -> bool:
    return type(value).__name__ == kind and type(value).__module__.startswith("xarray")


def _is_parameter(key: str) -> bool:
    return key.startswith(("model.parameters.", "truth.parameters."))


def _is_field(key: str, value: Any) -> bool:
    is_wanted = _is_parameter(key) or key in ("model.fields", "truth.fields")
    return is_wanted and _is_xarray(value, "DataArray") and value.ndim > 0


def _as_stored_array(key: str, value: Any) -> Array | None:
    """Return a component's long array of numbers, or a parameter's array of any length."""
    section, _, name = key.partition(".")
    name = name.partition(".")[2] if section == "networks" else name
    if section not in (*GROUPS, "truth", "networks") or name in ("", "path", "inputs"):
        return None
    if not isinstance(value, np.ndarray | pd.Series | pd.Index | list | tuple | range):
        return None
    with suppress(ValueError):
        array, kinds = _unmasked(value), "fiub"
        if key == "model.names" and all(isinstance(each, str) for each in value):
            array, kinds = array.astype(str), "U"
        is_long = array.size > _MOST_TYPED or (_is_parameter(key) and array.ndim and array.size)
        return array if is_long and array.dtype.kind in kinds else None
    return None


def _unmasked(value: Any) -> Array:
    return value.astype(float).filled(np.nan) if np.ma.is_masked(value) else np.asarray(value)


def _is_option(value: Any) -> bool:
    return isinstance(value, str) and not Path(value).suffix


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        name = f"{prefix}{key}"
        is_labelled = isinstance(value, pd.Series) and value.index.inferred_type == "string"
        if name == "model.inputs" and isinstance(value, Mapping) and not _names_a_table(value):
            yield name, pd.DataFrame(value)
        elif _is_xarray(value, "Dataset"):
            yield name, value
        elif name == "model.initial" and (is_labelled or isinstance(value, Mapping)):
            yield from _initial_by_name(dict(value), settings.get("names"))
        elif isinstance(value, Mapping) or (is_labelled and name.endswith(_PER_VARIABLE)):
            yield from _flattened(dict(value), f"{name}.")
        else:
            yield name, value


def _names_a_table(settings: Mapping[str, Any]) -> bool:
    """Tell a table's settings from its columns, of which one may be called path too."""
    return isinstance(settings.get("path"), str | Path | pd.DataFrame)


def _initial_by_name(values: dict[str, Any], names: Any) -> Iterator[tuple[str, Any]]:
    if names is None:
        yield "model.names", (names := list(values))
    if set(names) != set(values):
        raise InputError(f"model.initial must have just the labels {', '.join(names)}.")
    yield "model.initial", [values[name] for name in names]


def _text(value: Any, is_name: bool = False) -> str:
    if isinstance(value, np.datetime64):
        value = str(value)
    elif isinstance(value, datetime.date):
        value = value.isoformat()
    elif isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return f"[{','.join(_text(item, is_name) for item in value)}]"
    if isinstance(value, Path) or (is_name and isinstance(value, str)):
        value = literal(str(value))
    if isinstance(value, str) and not _NEEDS_NO_QUOTES.fullmatch(value):
        return quoted(value)
    return repr(value) if isinstance(value, float) else spelled(value)


def _written(key: str, table: Any, folder: Path) -> Path:
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or "value")
    content = io.BytesIO()
    if isinstance(table, pd.DataFrame):
        is_counted = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
        frame = table.reset_index(
            drop=is_counted, names=table.index.name or (None if table.index.nlevels > 1 else "time")
        )
        for name, column in frame.items():
            if isinstance(column.dtype, pd.PeriodDtype):
                frame[name] = column.dt.start_time
        try:
            frame.rename(columns=str).to_parquet(content, index=False)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{key}: each column needs its own name and one type. {error}"
            ) from None
    elif key in ("initial.path", "inflation.path") and np.ndim(table) == 2:
        return _stored(key, "npy", _as_npy(_unmasked(table).astype(float)), folder)
    else:
        raise InputError(
            f"{key} must be a file or a DataFrame with a time column, not {type(table).__name__}."
        )
    return _stored(key, "parquet", content.getvalue(), folder)


def _as_npy(array: Array) -> bytes:
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def _written_dataset(key: str, data: Any, folder: Path) -> Path:
    from enkfrun.grids.datasets import import_netcdf4

    if not (_is_parameter(key) or key in ("model.fields", "truth.fields", "initial.path")):
        raise InputError(f"{key} cannot be an xarray Dataset. Give its to_dataframe().")
    if _is_xarray(data, "DataArray"):
        name = key.rpartition(".")[2] if _is_parameter(key) else data.name or "state"
        data = data.to_dataset(name=name)
    import_netcdf4()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            data.to_netcdf(file := Path(scratch, "data.nc"), engine="netcdf4")
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} cannot be stored as NetCDF: {error}") from None
        return _stored(key, "nc", file.read_bytes(), folder)


def _stored(key: str, ending: str, content: bytes, folder: Path) -> Path:
    digest = hashlib.sha256(content).hexdigest()[:12]
    path = folder / f"{key.removesuffix('.path')}-{digest}.{ending}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another output."
        ) from None
    return path.absolute()
