"""The user's cache folder: compiled kernels, and arrays that are slow to compute.

What is damaged counts as missing. A folder that cannot be written is still read.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

import numpy as np
import platformdirs

from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array

_unsaved: dict[Path, Array] = {}


def cache_folder() -> Path:
    return Path(os.environ.get("ENKFRUN_CACHE") or platformdirs.user_cache_dir("enkfrun"))


def recall(name: str) -> bytes | None:
    try:
        stored = (cache_folder() / name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:8], stored[8:]
    return content if checksum == b"%08x" % zlib.crc32(content) else None


def remember(name: str, content: bytes) -> None:
    with _warning_if_unwritable(), _replacing(cache_folder() / name) as file:
        file.write(b"%08x" % zlib.crc32(content) + content)


def cached_array(
    name: str, depends_on: dict[str, Any], compute: Callable[[], Array], folder: Path | None = None
) -> Array:
    """Compute an array once per machine, or once per `folder`, and map it from disk."""
    from filelock import FileLock

    key = hashlib.sha256(json.dumps(depends_on, sort_keys=True).encode()).hexdigest()[:16]
    path = (folder or cache_folder()) / f"{name}-{key}.npy"
    if path in _unsaved:
        return _unsaved[path]
    with ExitStack() as stack:
        # Parallel workers wait here for the one that computes. With no lock, each computes.
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path.with_suffix(".lock"), fallback_to_soft=False))
        if not _is_whole(path):
            _unsaved[path] = compute()
            with _warning_if_unwritable():
                with _replacing(path) as file:
                    np.save(file, _unsaved[path])
                with _replacing(path.with_suffix(".crc")) as file:
                    file.write(_crc(path))
                del _unsaved[path]
        return _unsaved[path] if path in _unsaved else np.load(path, mmap_mode="r")


def _is_whole(path: Path) -> bool:
    try:
        return path.with_suffix(".crc").read_bytes() == _crc(path)
    except OSError:
        return False


def _crc(path: Path) -> bytes:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
    return b"%08x" % crc


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{uuid4().hex}")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _warning_if_unwritable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        progress.warn(
            f"Cannot write to the cache {cache_folder()}: {error.strerror or error}. Every run "
            "will compile and spin up anew. Set ENKFRUN_CACHE to a folder that you can write."
        )
