"""Whether a folder still lacks what a cell asks for."""

import dataclasses
import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from enkfrun.config.cell import NO_EFFECT_ON_NUMBERS, Cell, flatten
from enkfrun.experiment.settings import Save
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import FROM_PYTHON
from enkfrun.interfaces.errors import InputError
from enkfrun.results.folders import SWEEP_MARKER, claimed
from enkfrun.results.format import SUMMARY, Damaged, read_metadata
from enkfrun.results.stored import StoredRun, read_intact_run, read_run
from enkfrun.results.superseded import SUPERSEDED, is_stale, set_aside


def still_to_run(cell: Cell, folder: Path) -> Cell | None:
    """None if the folder already holds all that the cell asks for.

    If it asks to save more, it runs again, and also saves all that was there.
    """
    if (folder / SWEEP_MARKER).exists():
        raise InputError(f"{folder} holds a sweep. Choose another output, or add -m.")
    for path in (folder / SUMMARY, folder / "series.parquet"):
        try:
            entries = read_metadata(path)
        except Damaged:
            continue
        # A failed run has no files, and so nothing to protect.
        if entries.get("key") != cell.key and entries.get("files") != {}:
            raise InputError(
                f"{folder} holds the result of another config. Choose another output, or delete it."
            )
    try:
        stored = read_intact_run(folder)
    except Damaged:
        return cell
    if stored.row["status"] == "failed":
        return cell
    had = Save(**stored.metadata["config"]["save"])
    both = _union(had, cell.settings.save)
    if change := outdated_by(stored, cell):
        set_aside(folder, stored.metadata["files"])
        _warn_of_stale(change)
    elif both == had:
        return None
    return cell.with_config(save=dataclasses.asdict(both))


def set_aside_replaced(cells: list[Cell], folder: Path) -> None:
    """Stored cells that differ from planned ones only in what a file or a function holds."""
    planned = {cell.folder_name for cell in cells}
    others = [path for path in folder.glob(f"*/{SUMMARY}") if path.parent.name not in planned]
    if not others or not any(cell.inputs or cell.objects for cell in cells):
        return
    settings = {_settings(cell.names, cell.config): cell for cell in cells}
    for path in others:
        with suppress(Damaged, InputError):
            stored = read_run(path.parent).metadata
            if cell := settings.get(_settings(stored["options"], stored["config"])):
                with claimed(path.parent):
                    set_aside(path.parent, stored["files"])
                known = stored.get("inputs", {}).values()
                edited = [file for file, digest in cell.inputs.items() if digest not in known]
                _warn_of_stale(f"{' or '.join(edited) or 'A function'} has")


def _settings(names: dict[str, str], config: dict[str, Any]) -> str:
    # A key that a later release added is empty unless it is used.
    kept = {
        key: value
        for key, value in flatten(config)
        if key.partition(".")[0] not in NO_EFFECT_ON_NUMBERS and value not in (None, [])
    }
    text = json.dumps([names, kept], sort_keys=True, default=str)
    return re.sub(rf'("{FROM_PYTHON}\w+)\.\w+"', r"\1", text)


def _warn_of_stale(change: str) -> None:
    progress.warn(
        f"{change} changed since stored runs were made. Those run again, and each old one is "
        f"kept in its folder's {SUPERSEDED}/."
    )


def outdated_by(stored: StoredRun, cell: Cell) -> str | None:
    """What affects the numbers, and is not in the cell's key."""
    if is_stale(stored.metadata, cell.revisions):
        groups = sorted({*stored.metadata.get("revisions", {}), *cell.revisions})
        parts = (f"{g}={cell.names[g]}" if g in cell.names else g for g in groups)
        return f"The numerics of {', '.join(parts)} have"
    if known := stored.metadata.get("inputs"):
        edited = (file for file, digest in cell.inputs.items() if digest not in known.values())
        return next((f"{file} has" for file in edited), None)
    return None


def _union(first: Save, second: Save) -> Save:
    values = {
        key: max(
            value,
            getattr(second, key),
            key=(False, None, True).index if getattr(Save, key) is None else None,
        )
        for key, value in vars(first).items()
    }
    values["states"] = max(first.states, second.states, key=("none", "mean", "ensemble").index)
    values["every"] = math.gcd(first.every, second.every)
    return Save(**values)
