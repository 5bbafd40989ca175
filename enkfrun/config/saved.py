"""A resolved config as the start of another run: that of a result, or one that --cfg printed."""

import dataclasses
import glob
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import yaml

from enkfrun.config.cell import Cell, flatten
from enkfrun.config.composer import Composed, Composer
from enkfrun.config.groups import GROUPS
from enkfrun.config.overrides import Choice, key_of, literal
from enkfrun.config.own_files import content_of
from enkfrun.config.sources import Sources, sources_of
from enkfrun.inputs.files import file_digest
from enkfrun.inputs.text import read_text
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import FROM_PYTHON
from enkfrun.interfaces.errors import InputError

SOURCES = "sources.yaml"
"""Beside a saved config.yaml: its options' names, and the user's files."""
OF_THE_OCCASION = ("output", "workers", "hydra.", "hydra/")
"""Keys that say where a run took place, and are not repeated."""


@dataclass(frozen=True)
class Saved:
    """Its values stand, whatever the YAML files say by now."""

    config: dict[str, Any]
    options: dict[str, str] = field(default_factory=dict)
    overrides: Sequence[str] = ()
    config_dir: Path | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    """The digest that each file had."""
    key: str | None = None
    working_folder: Path | None = None
    """The one that it ran in, or the copy of that, if it read any of the user's files."""
    copies: Sources | None = None
    """The result's own copies of those files, if they stand in for the originals."""

    @classmethod
    def of(cls, entries: dict[str, Any], folder: Path, is_exact: bool = False) -> "Saved":
        """From the metadata of the result in `folder`.

        Its copies are used if an original is missing or, with `is_exact`, if one was edited.
        """
        known = ("config", "options", "overrides", "config_dir", "inputs", "key")
        saved = cls(**{name: entries[name] for name in known if name in entries})
        own = Path(saved.config_dir) if saved.config_dir else None
        sources = sources_of(folder, saved.inputs) if own or saved.inputs else None
        copies = sources if sources and saved._needs_copies(sources, is_exact) else None
        moves = {file: file for file in saved.inputs}
        moves |= {old: str(new) for old, new in saved._moved_files(folder, copies)}
        here = Path(sources.working_folder) if sources else None
        if copies:
            own, here = own and copies.copy_of(own), copies.copy_of(copies.working_folder)
            progress.warn(
                f"The original files are missing or changed, so the copies in {copies.folder} "
                "are used. This runs the code that came with that folder."
            )
        if own and not own.is_dir():
            progress.notice(f"The run's --config-dir, {own}, is not there.")
        return dataclasses.replace(
            saved,
            config=_renamed(saved.config, moves),
            overrides=[
                text for text in saved.overrides if not text.lstrip("+").startswith(OF_THE_OCCASION)
            ],
            config_dir=own if own and own.is_dir() else None,
            inputs={moves[file]: digest for file, digest in saved.inputs.items()},
            working_folder=here if here and here.is_dir() else None,
            copies=copies,
        )

    def _needs_copies(self, sources: Sources, is_exact: bool) -> bool:
        for file, digest in self.inputs.items():
            is_lost = not Path(file).is_file() or (is_exact and file_digest(Path(file)) != digest)
            if is_lost and sources.has_copied(digest):
                return True
        return bool(self.config_dir) and not Path(str(self.config_dir)).is_dir()

    def _moved_files(self, folder: Path, copies: Sources | None) -> Iterator[tuple[str, Path]]:
        """A missing file that has no copy may be here or near the results, with the same bytes."""
        near = [folder.resolve(), *folder.resolve().parents[:2]]
        places = [Path.cwd(), *near, *(each / ".inputs" for each in near)]
        for file, digest in self.inputs.items():
            if copies and (copy := copies.copy_of(file)):
                yield file, copy
            elif not Path(file).is_file():
                found = (place / Path(file).name for place in places)
                yield from ((file, f) for f in found if f.is_file() and file_digest(f) == digest)

    def composed(self, composer: Composer, texts: Sequence[str]) -> Composed:
        """An option that is typed now brings its own defaults, and those that it implies."""
        own = [text for text in texts if not key_of(text).startswith("hydra")]
        names = {g: composer.name_of(g, self.config[g], self.options.get(g)) for g in GROUPS}
        config = self.config | {"output": None, "workers": None}
        if others := [text for text in own if key_of(text) not in GROUPS]:
            raise InputError(f"{others[0]} cannot change a saved run. Give the keys themselves.")
        if own:
            typed = {"model", "filter", *map(key_of, self.overrides)}
            chosen = {group: f"{group}={names[group]}" for group in GROUPS if group in typed}
            before = composer.compose(tuple(chosen.values()))
            after = composer.compose(tuple((chosen | {key_of(t): t for t in own}).values()))
            for group in GROUPS:
                name = after.names[group]
                is_asked = group in map(key_of, own) or name != before.names[group]
                if is_asked and name != names[group]:
                    names[group], config[group] = name, after.config[group]
                    config["truth"] = after.config["truth"] if group == "model" else config["truth"]
            config["preset"] = after.config["preset"]
            config["members"] = config["members"] or after.config["members"]
        hydras = composer.compose(tuple(text for text in texts if text not in own))
        return Composed(hydras.whole, names, config)

    def overrides_kept(self, names: dict[str, str], choices: Sequence[Choice]) -> list[str]:
        """Those that were typed for it, and that nothing typed since has undone."""
        gone = {choice.key for choice in choices}
        gone |= {group for group, name in self.options.items() if names[group] != name}
        gone |= {"truth"} if "model" in gone else set()
        return [t for t in self.overrides if not {key_of(t), key_of(t).split(".")[0]} & gone]

    def files_by_key(self) -> dict[str, Any]:
        """The values that name files: by their paths, in a list, or by a pattern."""

        def is_file(value: Any) -> bool:
            if isinstance(value, list):
                return bool(value) and all(map(is_file, value))
            return isinstance(value, str) and Path(value).is_absolute()

        return {key: x for key, x in flatten(self.config) if key != "output" and is_file(x)}

    def require_no_functions(self, typed: set[str]) -> None:
        for key, value in flatten(self.config):
            if str(value).startswith(FROM_PYTHON) and not {key, key.split(".")[0]} & typed:
                raise InputError(
                    f"{key} was a function given from Python, which is not saved. "
                    f"Put it in a file, and add {key}=FILE:FUNCTION."
                )

    def note_changes(self, cell: Cell, is_as_saved: bool) -> None:
        changed = [file for file, now in cell.inputs.items() if self.inputs.get(file, now) != now]
        if is_as_saved and not self.inputs and self.key not in (None, cell.key) and cell.inputs:
            # The first release kept one digest for all of them.
            changed = [" or ".join(cell.inputs)]
        for file in changed:
            progress.warn(f"{file} has changed since the saved run.")


def saved_in(path: Path) -> Saved | None:
    """None for a YAML file that Hydra has yet to compose."""
    config = content_of(path)
    sections = [config.get(group) for group in GROUPS]
    if "defaults" in config or not all(isinstance(s, dict) and "_target_" in s for s in sections):
        return None
    entries: dict[str, Any] = {} if path.stem == "config" else {"config_dir": path.parent}
    if path.parent.name == ".hydra":
        entries = _beside(path, SOURCES) or {}
        entries["overrides"] = _beside(path, "overrides.yaml") or ()
    return Saved.of(entries | {"config": config}, path.parent.parent)


def _beside(path: Path, name: str) -> Any:
    try:
        return yaml.safe_load(read_text(file)) if (file := path.with_name(name)).exists() else None
    except yaml.YAMLError:
        raise InputError(f"{file} is damaged. Delete it.") from None


def _renamed(value: Any, moves: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(each, moves) for key, each in value.items()}
    if isinstance(value, list) and moves:
        return [_renamed(each, moves) for each in value]
    if not isinstance(value, str):
        return value
    for old, new in moves.items():
        if value == literal(old) or value.startswith(f"{literal(old)}:"):
            return literal(new) + value.removeprefix(literal(old))
    # A pattern moves only if all its files did. Otherwise it would find too few members.
    matches = [old for old in moves if glob.has_magic(value) and fnmatch(old, value)]
    patterns = {_moved_pattern(Path(value), Path(old), Path(moves[old])) for old in matches}
    return patterns.pop() if len(patterns) == 1 else value


def _moved_pattern(pattern: Path, old: Path, new: Path) -> str:
    """The pattern that finds `new` as `pattern` found `old`."""
    pairs = zip(pattern.parts, old.parts, strict=False)
    first = next((n for n, (wild, name) in enumerate(pairs) if wild != glob.escape(name)), -1)
    wild = pattern.parts[first:]
    return str(Path(glob.escape(str(new.parents[len(wild) - 1])), *wild))
