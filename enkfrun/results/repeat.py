"""Preparing to run a stored result again: its saved configs, and the folder that it ran in."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from enkfrun.config.overrides import literal, parse_axis, quoted
from enkfrun.config.saved import Saved
from enkfrun.interfaces.errors import InputError
from enkfrun.results.stored import StoredRun


def saved_config(run: StoredRun, is_exact: bool = False) -> Saved:
    """With `is_exact`, the result's copy stands in for an edited file as for a missing one."""
    if "analysed" in run.metadata:
        raise InputError(
            f"{run.folder} holds a single analysis. Repeat its `enkfrun analyse` command."
        )
    entries = run.metadata | {"config": literal(run.metadata["config"])}
    return Saved.of(entries, run.folder, is_exact)


@contextlib.contextmanager
def where_it_ran(saved: Sequence[Saved], overrides: Sequence[str]) -> Iterator[list[str]]:
    """Work in the runs' own working folder, or in its copy, and yield the overrides for there.

    A user's function may open its files by relative names, and a YAML file may give such names.
    """
    folder = next((each.working_folder for each in saved if each.working_folder), None)
    if folder is None or folder == Path.cwd():
        yield list(overrides)
        return
    anchored = [_with_whole_paths(text) for text in overrides]
    with contextlib.chdir(folder):
        yield anchored


def _with_whole_paths(text: str) -> str:
    if "glob(" in text or "interval(" in text:
        return text
    axis = parse_axis(text)
    names = [choice.value for choice in axis.choices]
    if not all(isinstance(name, str) and _is_a_path(axis.key, name) for name in names):
        return text
    here = Path(literal(str(Path.cwd())))
    return f"{axis.key}={','.join(quoted(str(here / Path(name).expanduser())) for name in names)}"


def _is_a_path(key: str, name: str) -> bool:
    with contextlib.suppress(OSError):
        is_file = "." in key and Path(re.sub(r":\w+$", "", name)).is_file()
        return is_file or key == "output" or key.endswith(".path")
    return False
