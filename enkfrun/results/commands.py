"""The command lines that repeat what a folder holds. Each writes to a new folder."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from enkfrun.config.overrides import literal, parse_axis
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.shell import shell_line
from enkfrun.results.folders import SWEEP_MARKER
from enkfrun.results.losses import losses_of_truth
from enkfrun.results.reader import Result
from enkfrun.results.stored import StoredRun

_FILM_CYCLES, _SAVED_MAPS = 200, 20
_MULTIRUN = ("MULTIRUN", ["2"])
"""In hydra.yaml: by name, or as the number of Hydra's enum."""


def _key(text: str) -> str:
    return text.partition("=")[0].lstrip("+")


def _line(words: Sequence[str], *changes: str) -> str:
    dropped = {"output", "workers", *map(_key, changes)}
    kept = [w for w in words if _key(w) not in dropped and not w.startswith(("hydra.", "hydra/"))]
    return shell_line(map(_as_typed, ["enkfrun", *kept, *changes]))


def _as_typed(word: str) -> str:
    """Paths are stored in quotes that they seldom need."""
    with suppress(InputError):
        if "'" in word and parse_axis(bare := word.replace("'", "")).choices[0].text == word:
            return bare
    return word


def _hydras_settings(text: str) -> dict[str, Any]:
    """From a run's hydra.yaml, which a failed run lacks. Every value is read as text."""
    with suppress(yaml.YAMLError, KeyError, TypeError):
        return dict(yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))["hydra"])
    return {}


def _own_files(run: StoredRun) -> tuple[str | None, str | None, str]:
    """The run's --config-dir and --config-name, and the text of its hydra.yaml."""
    if not (folder := run.metadata.get("config_dir")):
        return None, None, ""
    text = ""
    with suppress(OSError):
        text = (run.folder / ".hydra/hydra.yaml").read_text("utf-8")
    name = _hydras_settings(text).get("job", {}).get("config_name", "config")
    return folder, None if name == "config" else name, text


def _flags(config_dir: Any, config_name: str | None) -> list[str]:
    flags = {"--config-dir": config_dir, "--config-name": config_name}
    return [word for flag, value in flags.items() if value for word in (flag, str(value))]


def _new_folder(words: Sequence[str]) -> list[str]:
    """A user's main file or experiment may name an output, which is then already in use."""
    has_own = any(word.startswith("--config-dir") for word in words)
    is_named = any(word.startswith("--config-name") for word in words)
    return ["output=null"] * (is_named or (has_own and "experiment" in map(_key, words)))


def cell_command(
    overrides: Sequence[str],
    config_dir: Any,
    config_name: str | None,
    hydra_yaml: str,
    changes: Sequence[str] = (),
    is_sweep: bool = False,
) -> str:
    """Run these overrides and no more, though the YAML files may declare a whole sweep."""
    words = [*["-m"] * is_sweep, *_flags(config_dir, config_name), *overrides]
    hydra = _hydras_settings(hydra_yaml) if config_dir or config_name else {}
    undone = [word for word in _new_folder(words) if "output" not in map(_key, changes)]
    if is_sweep and isinstance(hydra.get("sweeper", {}).get("params"), dict):
        undone.append("hydra.sweeper.params=null")
    if not is_sweep and hydra.get("mode") in _MULTIRUN:
        undone.append("hydra.mode=RUN")
    if not is_sweep and "submitit" in hydra.get("launcher", {}).get("_target_", ""):
        undone.append("hydra/launcher=basic")
    return _line(words, *changes, *undone)


def _from_here(word: str, row: dict) -> str:
    """A path that was typed in another folder, as a rerun's were, is given in full."""
    stored = row.get(key := _key(word))
    with suppress(InputError, OSError):
        if isinstance(stored, str) and Path(stored).is_absolute():
            typed = str(parse_axis(word).choices[0].value)
            here, there = (Path(re.sub(r":\w+$", "", path)) for path in (typed, stored))
            if there.exists() and here.expanduser().resolve() != there.resolve():
                return parse_axis(f"{key}={literal(stored)}").choices[0].text
    return word


def typed_overrides(run: StoredRun) -> list[str]:
    """Those of the run's command, made to work from this folder."""
    return [_from_here(word, run.row) for word in run.metadata["overrides"]]


def command_like(run: StoredRun, overrides: Sequence[str], command: str | None = None) -> str:
    """A single run with the same YAML files as this one; or a named command, such as tune."""
    line = cell_command(overrides, *_own_files(run))
    return line.replace("enkfrun", f"enkfrun {command}", 1) if command else line


def command_line(result: Result, *changes: str) -> str:
    """Of a run, or of runs that differ only in their seeds.

    `changes` replace the overrides of the same keys.
    """
    run, seeds = result._runs[0], sorted({each.row["seed"] for each in result._runs})
    if is_sweep := len(seeds) > 1:
        is_range = len(seeds) > 3 and seeds[-1] - seeds[0] == len(seeds) - 1
        listed = f"range({seeds[0]},{seeds[-1] + 1})" if is_range else ",".join(map(str, seeds))
        changes = (*changes, f"seed={listed}")
    return cell_command(typed_overrides(run), *_own_files(run), changes, is_sweep)


def sweep_command(result: Result) -> str | None:
    """The folder's last command or, if that would leave out some of its cells, `rerun`."""
    if result.folder is None:
        return None
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        marker = yaml.safe_load((result.folder / SWEEP_MARKER).read_bytes())
        typed, planned = {*map(_key, marker["overrides"]), "output"}, set(marker["cells"])
        # A rerun's own overrides are only those that were typed after its folder.
        if all(
            run.folder.name in planned and typed >= {*map(_key, run.metadata["overrides"])}
            for run in result._runs
        ):
            words = ["-m", *_flags(*_own_files(result._runs[0])[:2]), *marker["overrides"]]
            words += ["--skip-diverged"] * ("skipped" in marker)
            return _line(words, *_new_folder(words))
    return rerun_command(result.folder)


def rerun_command(folder: Path, *flags: str) -> str:
    return shell_line(["enkfrun", "rerun", str(folder), *flags])


def study_command(verdict: pd.DataFrame) -> str:
    words = verdict.attrs["command"]
    return _line(words, *_new_folder(words))


def verdict_for_here(result: Result) -> pd.DataFrame:
    """The stored verdict. If its --config-dir is not here, each command reruns a stored run."""
    table, flag = result._verdict, "--config-dir="
    assert table is not None
    folders = [word.removeprefix(flag) for word in table.attrs["command"] if word.startswith(flag)]
    if result.folder is None or all(Path(folder).expanduser().is_dir() for folder in folders):
        return table
    fresh = result.trials[result.trials["stage"] == "fresh"].groupby("contender")["run"].first()
    commands = [
        command and rerun_command(result.folder / fresh[name]) if name in fresh else command
        for name, command in zip(table["contender"], table["command"], strict=True)
    ]
    return table.assign(command=commands)


def paper_commands(folder: Path, verdict: pd.DataFrame) -> list[str]:
    """Those that write the figure and the table of a study with --by."""
    figure = ["plot", str(folder), "--x", verdict.attrs["by"], "--output", "figure.pdf"]
    table = ["summary", str(folder), "--format", "latex", "--output", "table.tex"]
    return [shell_line(["enkfrun", *words]) for words in (figure, table)]


def film_command(result: Result) -> str:
    """The run with all that a film shows, and not much more: states fill a disk quickly."""
    row = result.summary.iloc[0]
    states = "ensemble" if pd.notna(row["members"]) else "mean"
    changes = [f"save.states={states}", "save.departures=true"]
    losses, cycles = losses_of_truth(result), int(row["cycles_run"] / row["realizations"])
    last = _FILM_CYCLES + (losses[0].cycle if losses else 0)
    if len(result._appearance.shape) == 2:
        changes.append(f"save.every={math.ceil(cycles / _SAVED_MAPS)}")
    elif pd.notna(row["rmse"]) and cycles > 2 * last and not result.config.get("end"):
        changes += ["spinup=0", f"cycles={last}", *["save.every=1"] * bool(row["save.every"] > 1)]
    return command_line(result, *changes)
