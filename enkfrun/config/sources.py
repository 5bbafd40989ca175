"""The copies of the user's files that a result keeps, so that it can be repeated elsewhere.

`_sources/N/` holds them as they lay, relative to each other and to the working folder.
`_sources/N.json` lists every file with its checksum, including those that were too large to copy.
A command adds a new N only if it reads something that the last one lacks.
"""

import json
import posixpath
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from enkfrun.config.cell import Cell
from enkfrun.config.own_files import yaml_files_in
from enkfrun.inputs.files import cached_by_file, file_digest, python_table
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError

COPIES = "_sources"
LARGEST_COPY, MOST_IN_ALL = 10 * 2**20, 100 * 2**20


@dataclass(frozen=True)
class Sources:
    """One set of copies. The paths that it lists are those of the machine that made it."""

    folder: Path
    root: str
    """The original of `folder`."""
    working_folder: str
    files: dict[str, dict[str, Any]]
    """By its path, each file's `sha256`, `bytes` and `is_copied`."""

    def copy_of(self, original: str | Path) -> Path | None:
        """Of a file or a folder. A run that was made from these copies names them in its turn."""
        path = f"{_portable(original)}/"
        tails = [path.rpartition(f"/{COPIES}/{self.folder.name}/")[2]] * (f"/{COPIES}/" in path)
        tails += [_within(self.root, path)] * path.startswith(self.root)
        return next((self.folder / tail for tail in tails if _is_in(self.folder, tail)), None)

    def has_copied(self, digest: str) -> bool:
        return any(each["is_copied"] and each["sha256"] == digest for each in self.files.values())


def _portable(path: str | Path) -> str:
    """A folder that was made on Windows may be opened on Linux."""
    text = str(path)
    return posixpath.normpath(text if text.startswith("/") else text.replace("\\", "/"))


def _within(root: str, path: str) -> str:
    tail = path.removeprefix(root).strip("/")
    # Files on two of Windows' drives have no folder in common.
    return tail if root else tail.replace(":", "", 1)


def _is_in(folder: Path, tail: str) -> bool:
    return not Path(tail).is_absolute() and (folder / tail).exists()


@cached_by_file
def _read(listing: Path) -> Sources:
    try:
        return Sources(listing.with_suffix(""), **json.loads(listing.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{listing} is damaged. Delete it.") from None


def _sets_in(folder: Path) -> list[Sources]:
    """The newest first."""
    listings = [path for path in (folder / COPIES).glob("*.json") if path.stem.isdigit()]
    return [_read(path) for path in sorted(listings, key=lambda path: -int(path.stem))]


def sources_of(run: Path, inputs: dict[str, str]) -> Sources | None:
    """The set that has most of a run's inputs. A cell's copies are those of its sweep or search."""
    run = run.resolve()
    sets = next(filter(None, map(_sets_in, (run, *run.parents[:3]))), [])
    return max(sets, key=lambda each: sum(map(each.has_copied, inputs.values())), default=None)


def keep_sources(cells: Sequence[Cell], output: Path, folders: Iterable[Path] = ()) -> None:
    """Copy the files that these cells read, and the YAML files of their and the given folders."""
    folders = {*folders, *(cell.config_dir for cell in cells if cell.config_dir)}
    digests = {file: digest for cell in cells for file, digest in cell.inputs.items()}
    digests |= {str(f): file_digest(f) for folder in folders for f in yaml_files_in(folder)}
    # What was passed from Python has been written into the output already.
    digests = {
        _portable(file): digest
        for file, digest in digests.items()
        if not (python_table(Path(file)) and Path(file).is_relative_to(output.absolute()))
    }
    earlier = _sets_in(output)
    known = earlier[0].files if earlier else {}
    if all(known.get(file, {}).get("sha256") == digest for file, digest in digests.items()):
        return
    number = int(earlier[0].folder.name) + 1 if earlier else 1
    _write(output.absolute() / COPIES / str(number), digests, [*map(_portable, folders)])


def _write(folder: Path, digests: dict[str, str], config_folders: list[str]) -> None:
    here = _portable(Path.cwd())
    root = posixpath.commonpath([here, *config_folders, *map(posixpath.dirname, digests)])
    shutil.rmtree(folder, ignore_errors=True)
    for each in (here, *config_folders):
        (folder / _within(root, each)).mkdir(parents=True, exist_ok=True)
    sizes = {file: Path(file).stat().st_size for file in digests}
    files, total = {}, 0
    for file in sorted(digests, key=sizes.__getitem__):
        total += sizes[file]
        if is_copied := sizes[file] <= LARGEST_COPY and total <= MOST_IN_ALL:
            (copy := folder / _within(root, file)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
        files[file] = {"sha256": digests[file], "bytes": sizes[file], "is_copied": is_copied}
    if large := [file for file, each in files.items() if not each["is_copied"]]:
        more = f" and {len(large) - 1} more files" * (len(large) > 1)
        progress.inform(f"The results keep only a checksum, and no copy, of {large[-1]}{more}.")
    # The listing comes last, so a set that was cut short is not seen, and is made again.
    listing = {"root": root, "working_folder": here, "files": files}
    (partial := folder.with_suffix(".partial")).write_text(json.dumps(listing, indent=1), "utf-8")
    partial.replace(folder.with_suffix(".json"))
