"""Settings that name files."""

import hashlib
import re
from collections.abc import Callable
from functools import lru_cache, wraps
from pathlib import Path
from typing import TypeVar

from enkfrun.interfaces.annotations import ReadsFile
from enkfrun.interfaces.errors import InputError, did_you_mean

Parsed = TypeVar("Parsed")
LARGEST_FILE = 2 << 30
PYTHON_TABLES = ".inputs"
"""The folder that holds the DataFrames and arrays of a call from Python, as KEY-DIGEST.ENDING."""


def python_table(path: Path) -> str | None:
    """What the caller knows the file as, if it only stands for an argument."""
    match = re.fullmatch(r"(.+)-[0-9a-f]{12}\.(parquet|npy|nc)", path.name)
    if match is None or path.parent.name != PYTHON_TABLES:
        return None
    kind = {"parquet": "DataFrame", "npy": "array", "nc": "Dataset"}[match[2]]
    return f"{kind} '{match[1]}'"


def called(path: Path | str) -> str:
    """How an error refers to a table."""
    return python_table(Path(path)) or str(path)


def first_row(path: Path) -> int:
    """Python counts rows from 0."""
    return 0 if python_table(path) else 1


def cached_by_file(read: Callable[[Path], Parsed]) -> Callable[[Path], Parsed]:
    """Remember what was read from the last few files, for as long as they stay unchanged."""
    remembered = lru_cache(maxsize=4)(lambda path, *_: read(path))

    @wraps(read)
    def read_once(path: Path) -> Parsed:
        status = path.stat()
        return remembered(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)

    return read_once


@cached_by_file
def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_of(value: str, reads: ReadsFile) -> tuple[Path, str]:
    """The file that a setting names, and its ":function" ending if it has one."""
    name, colon, function = value.rpartition(":") if reads.names_function else (value, "", "")
    path = Path(name).expanduser()
    return (path / reads.inside if reads.inside and path.is_dir() else path), colon + function


def absolute_setting(key: str, value: str, reads: ReadsFile, config_dir: Path | None) -> str:
    """Look in the working folder, then in the user's config folder."""
    if reads.names_function and not (":" in value and value.rpartition(":")[2].isidentifier()):
        raise InputError(f"{key}={value} must be FILE:FUNCTION, as in my_model.py:step.")
    for folder in filter(None, (Path.cwd(), config_dir)):
        path, function = file_of(str(folder / Path(value).expanduser()), reads)
        if path.is_file():
            if (size := path.stat().st_size) > LARGEST_FILE:
                raise InputError(
                    f"{key}={value} has {size / 2**30:.1f} GiB, and the limit is 2 GiB. Thin it."
                )
            try:
                file_digest(path)
            except OSError as error:
                raise InputError(f"{key}={value} cannot be read: {error.strerror}.") from None
            return str(path) + function
    path = file_of(value, reads)[0]
    hint = did_you_mean(path.name, (near.name for near in path.parent.glob("*")))
    form = "FILE:FUNCTION" if reads.names_function else "FILE"
    raise InputError(
        f"{key}={value}: there is no file {path.absolute()}.{hint} Say where it is: {key}={form}."
    )
