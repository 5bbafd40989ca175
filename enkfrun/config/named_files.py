"""The files that settings name: data, code, and arrays that are too long to stand in a config."""

import glob
from collections.abc import Callable
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin

import numpy as np

from enkfrun.config.schema import alternatives, checked, describe, keys_within, marker, spelled
from enkfrun.inputs.arrays import read_array
from enkfrun.inputs.files import absolute_setting, file_digest, file_of, python_table
from enkfrun.interfaces.annotations import FROM_PYTHON, Array, ReadsFile
from enkfrun.interfaces.errors import InputError, did_you_mean

_ARRAY = ReadsFile()
"""Marks a .npy file that stands for a list."""
_LONGEST_SPELLED = 100_000


def _replaced(value: Any, annotation: Any, change: Callable[[str, ReadsFile], Any]) -> Any:
    """Apply `change` to each file's name in the value, however deep it lies."""
    if isinstance(value, dict):
        inner = _of_items(annotation, dict)
        own = {name: setting.annotation for name, setting in keys_within(annotation).items()}
        return {name: _replaced(item, own.get(name, inner), change) for name, item in value.items()}
    if isinstance(value, list) and marker(inner := _of_items(annotation, list), ReadsFile):
        return [_replaced(item, inner, change) for item in value]
    if not isinstance(value, str) or value.startswith(FROM_PYTHON):
        return value
    if (reads := marker(annotation, ReadsFile)) and not (
        reads.names_function and value.endswith(".npy")
    ):
        return change(value, reads)
    return change(value, _ARRAY) if _is_array(value, annotation) else value


def _of_items(annotation: Any, kind: type) -> Any:
    return next((get_args(o)[-1] for o in alternatives(annotation) if get_origin(o) is kind), Any)


def _is_array(name: str, annotation: Any) -> bool:
    """Where a setting may be text, only an array that was given from Python counts as one."""
    options = alternatives(annotation)
    if not name.endswith(".npy") or all(option in (str, NoneType) for option in options):
        return False
    return bool(python_table(Path(name))) or (
        str not in options and any(get_origin(option) is list for option in options)
    )


def with_arrays(value: Any, annotation: Any) -> Any:
    """The value as a component gets it: with a list in place of each array's file."""

    def loaded(name: str, reads: ReadsFile) -> Any:
        return read_array(Path(name)).tolist() if reads is _ARRAY else name

    return _replaced(value, annotation, loaded)


def resolved_value(key: str, value: Any, annotation: Any, config_dir: Path | None) -> Any:
    """Check a value against its annotation, and make the names of its files absolute."""
    if isinstance(value, dict) and (known := keys_within(annotation)):
        for name in value.keys() - known.keys():
            raise InputError(f"{key}.{name} is not a setting.{did_you_mean(name, known)}")
        if "path" not in value:
            raise InputError(f"{key} needs its file. Add {key}.path=FILE.")
        return {
            name: resolved_value(f"{key}.{name}", item, known[name].annotation, config_dir)
            for name, item in value.items()
        }

    def absolute(name: str, reads: ReadsFile) -> str:
        if reads.is_pattern and (pattern := _absolute_pattern(name, config_dir)):
            return pattern
        return absolute_setting(key, name, reads, config_dir)

    def ends(name: str, reads: ReadsFile) -> Any:
        return _ends_of(key, read_array(Path(absolute(name, reads)))) if reads is _ARRAY else name

    if repr(short := _replaced(value, annotation, ends)) == repr(value):
        return _replaced(checked(key, value, annotation), annotation, absolute)
    try:
        checked(key, short, annotation)
    except InputError:
        raise InputError(
            f"{key} must be {describe(annotation)}, but its array ranges over {spelled(short)}."
        ) from None
    return _replaced(value, annotation, absolute)


def _ends_of(key: str, array: Array) -> Any:
    """The least and the greatest value, nested as the array is. They stand for all in a check."""
    if array.dtype.kind == "U":
        return array[:1].tolist()
    if key.endswith((".lower", ".upper")):
        array = np.where(np.isinf(array), 0, array)
    return np.array([array.min(), array.max()], ndmin=array.ndim).tolist()


def _absolute_pattern(name: str, config_dir: Path | None) -> str | None:
    """None if the name is no pattern, or if nothing matches it."""
    for folder in filter(None, (Path.cwd(), config_dir)):
        given = Path(name).expanduser()
        pattern = Path(glob.escape(str(folder))) / given
        if not (folder / given).exists() and next(glob.iglob(str(pattern)), None):  # noqa: PTH207
            return str(pattern)
    return None


def _paths(name: str, reads: ReadsFile) -> list[Path]:
    if reads.is_pattern:
        from enkfrun.grids.datasets import files_matching

        return files_matching(name)
    return [file_of(name, reads)[0]]


def files_in(value: Any, annotation: Any) -> list[Path]:
    found: list[Path] = []
    _replaced(value, annotation, lambda name, reads: found.extend(_paths(name, reads)))
    return found


def by_contents(value: Any, annotation: Any) -> Any:
    """The value as it identifies a run. An array counts as the list that could have been typed."""

    def contents(name: str, reads: ReadsFile) -> Any:
        if reads is _ARRAY and (array := read_array(Path(name))).size <= _LONGEST_SPELLED:
            return array.tolist()
        return "".join(map(file_digest, _paths(name, reads))) + file_of(name, reads)[1]

    return _replaced(value, annotation, contents)
