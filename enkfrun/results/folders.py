"""Choosing an output folder, and keeping other commands out of it meanwhile."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from enkfrun.config.sources import COPIES
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError

SWEEP_MARKER = "multirun.yaml"
_LOCK = ".lock"
_DEFAULT = Path("outputs")


def checkpoint_of(folder: Path, key: str) -> Path:
    return folder / f".checkpoint-{key}" / "state.zip"


def checkpoints_in(folder: Path) -> list[Path]:
    return list(folder.glob(str(checkpoint_of(Path(), "*"))))


def discard(checkpoint: Path) -> None:
    with suppress(OSError):
        checkpoint.unlink()
    shutil.rmtree(checkpoint.parent, ignore_errors=True)


def interrupted_run(key: str) -> Path | None:
    """The newest folder under outputs/ in which this run was cut short."""
    for checkpoint in sorted(_DEFAULT.glob(str(checkpoint_of(Path("*"), key))), reverse=True):
        with suppress(InputError), claimed(checkpoint.parents[1]) as folder:
            return folder
    return None


@contextmanager
def claimed(output: str | Path | None, wait: bool = False) -> Iterator[Path]:
    """Create and lock a folder; with no name, a new one under outputs/.

    A folder that this made and that gets no result is removed again.
    """
    folder = Path(output).expanduser() if output else _DEFAULT
    try:
        is_new = not (output and folder.exists())
        folder.mkdir(parents=True, exist_ok=True)
        if not output:
            folder = _new_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"Cannot write to {folder}: {cause}. Choose another output=FOLDER."
        ) from None
    with ExitStack() as after_unlocking, _locked(folder, wait):
        try:
            _remove_leftovers(folder)
            yield folder
        finally:
            _remove_leftovers(folder)
            if is_new and {path.name for path in folder.iterdir()} <= {_LOCK, COPIES}:
                shutil.rmtree(folder / COPIES, ignore_errors=True)
                # Windows cannot remove an open file. There filelock does so as it unlocks.
                with suppress(OSError):
                    (folder / _LOCK).unlink()
                after_unlocking.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _locked(folder: Path, wait: bool) -> ExitStack:
    # A soft lock is a marker file, which a killed task would leave to block the folder for good.
    lock, stack = FileLock(folder / _LOCK, fallback_to_soft=False), ExitStack()
    try:
        stack.enter_context(lock.acquire(timeout=0))
    except Timeout:
        if not wait:
            raise InputError(
                f"Another enkfrun is writing to {folder}. Wait for it, or choose another output."
            ) from None
        progress.notice(f"Waiting for another enkfrun that is writing to {folder}.")
        stack.enter_context(lock.acquire())
    except (OSError, NotImplementedError):
        progress.warn(
            "The output's disk has no file locks, so nothing keeps a second command out of it. "
            "Run one at a time there."
        )
    return stack


def unused_folder() -> Path:
    """A name under outputs/ for a command that is about to start."""
    with claimed(None) as folder:
        return folder


def _new_folder(parent: Path) -> Path:
    stamp, attempt = datetime.now().strftime("%Y-%m-%d_%H-%M-%S"), 1
    while True:
        folder = parent / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        attempt += 1


def tidy_finished(folder: Path, key: str) -> None:
    """A run that was killed just after its summary has left its working files."""
    if any(folder.glob(".partial-*")) or checkpoint_of(folder, key).parent.exists():
        with suppress(InputError), claimed(folder):
            discard(checkpoint_of(folder, key))


def _remove_leftovers(folder: Path) -> None:
    """What a killed or interrupted writer left, unless a checkpoint goes on from it."""
    useful = {checkpoint.parent for checkpoint in checkpoints_in(folder)}
    for path in {*folder.glob(".partial-*"), *folder.glob(".checkpoint-*")} - useful:
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
