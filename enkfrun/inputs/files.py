"""Settings that name files."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import lru_cache, wraps
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from enkfrun.interfaces.annotations import Bound, Count, InputFile, Positive, ReadsFile
from enkfrun.interfaces.errors import InputError, did_you_mean

Parsed = TypeVar("Parsed")
Word = str | int | float
TableSetting = str | Path | Mapping[str, Any]
"""A path, or settings among which are those of a `TableFile`."""
LARGEST_FILE = 2 << 30
PYTHON_TABLES = ".inputs"
"""The folder that holds the DataFrames and arrays of a call from Python, as KEY-DIGEST.ENDING."""


@dataclass(kw_only=True)
class TableFile:
    """A table's file, and the settings that say how it is written (see docs/data-files.md)."""

    path: InputFile
    sheet: Word | None = None
    header: Count | None = None
    separator: str | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    columns: dict[str, Word | list[Word]] = field(default_factory=dict)
    rows: dict[str, Word | list[Word]] = field(default_factory=dict)
    quality: dict[str, Word | list[Word]] = field(default_factory=dict)
    missing: list[float | str] | float | str | None = None
    time_format: str | None = None
    time_zone: str | Annotated[int, Bound(at_least=-12, at_most=14)] | None = None
    day_first: bool | None = None
    step_seconds: Positive | None = None
    shift: float = 0.0
    key: str = field(default="observations", init=False)
    """The start of these settings' names, by which messages refer to them."""

    @staticmethod
    def of(key: str, settings: TableSetting) -> "TableFile":
        given: Any = settings if isinstance(settings, Mapping) else {"path": str(settings)}
        names = {each.name for each in fields(TableFile) if each.init}
        file = TableFile(**{name: given[name] for name in names & given.keys()})
        file.key = key
        return file

    def __fspath__(self) -> str:
        return str(self.path)

    def __hash__(self) -> int:
        return hash(repr(self))


@contextmanager
def only_a_path(key: str) -> Iterator[None]:
    """Read a table that has no settings but its path. Errors must not offer the other keys."""
    others = "|".join(each.name for each in fields(TableFile) if each.name != "path")
    offer = re.compile(rf"[ '](?:{re.escape(key)})\.({others})\b")
    try:
        yield
    except InputError as error:
        fault, *advice = re.split(r"(?<=\.) (?=[A-Z(])", str(error))
        if not any(map(offer.search, advice)):
            raise
        kept = [sentence for sentence in advice if not offer.search(sentence)]
        plain = "Write it as a plain table: headings on the first line, then only rows of values, "
        raise InputError(
            " ".join([fault, *kept, plain + "with decimal points and dates like 2024-03-31."])
        ) from None


def listed(choice: Word | list[Any] | None) -> list[str]:
    return [str(n) for n in (choice if isinstance(choice, list) else [choice]) if n is not None]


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


def cached_by_file(read: Callable[..., Parsed]) -> Callable[..., Parsed]:
    """Remember what was read from the last few files, for as long as they stay unchanged."""
    remembered = lru_cache(maxsize=6)(lambda arguments, *_: read(*arguments))

    @wraps(read)
    def read_once(file: Path | TableFile, *more: Any) -> Parsed:
        status = Path(file).stat()
        return remembered((file, *more), status.st_mtime_ns, status.st_ctime_ns, status.st_size)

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
