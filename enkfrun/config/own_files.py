"""The user's YAML files: where they are, and copies of them that Hydra can read."""

import importlib.util
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from enkfrun.config.overrides import parse_axis
from enkfrun.inputs.text import read_text
from enkfrun.interfaces.errors import InputError, did_you_mean

_PACKAGE_LINE = r"(?m)^ *# *@package +(\S+).*"


def main_file(config_dir: Path | None, config_name: str | None) -> Path | None:
    """The user's file that --config-name names. With --config-path, the name is a whole path."""
    if config_name is None or not (config_dir or Path(config_name).is_absolute()):
        return None
    stem = re.sub(r"\.ya?ml$", "", str((config_dir or Path()) / config_name))
    found = next((p for end in ("yaml", "yml") if (p := Path(f"{stem}.{end}")).is_file()), None)
    if found is None and Path(config_name).is_absolute():
        near = did_you_mean(Path(stem).name, (p.stem for p in Path(stem).parent.glob("*.y*ml")))
        raise InputError(f"There is no file {stem}.yaml.{near}")
    return found


def content_of(path: Path) -> dict[str, Any]:
    content: Any = OmegaConf.to_container(OmegaConf.create(_clean_yaml(path)))
    return content


def search_path(main: Path | None, overrides: Sequence[str]) -> list[Path]:
    """The folders of hydra.searchpath, as typed or as the main file has it."""
    entries = ((content_of(main).get("hydra") or {}) if main else {}).get("searchpath") or []
    for text in overrides:
        if text.lstrip("+").startswith("hydra.searchpath="):
            entries = parse_axis(text).choices[0].value
    if not isinstance(entries, list):
        raise InputError(f"hydra.searchpath must be a list, as in [{entries}].")
    try:
        return [_folder_of(str(entry)) for entry in OmegaConf.create(entries)]
    except OmegaConfBaseException as error:
        raise InputError(f"hydra.searchpath: {str(error).splitlines()[0]}.") from None


def _folder_of(entry: str) -> Path:
    places = [entry.removeprefix("file://")]
    if entry.startswith("pkg://"):
        with suppress(ImportError, ValueError):
            package = importlib.util.find_spec(entry.removeprefix("pkg://").replace("/", "."))
            places = list((package and package.submodule_search_locations) or places)
    if not (folder := Path(places[0]).expanduser()).is_dir():
        raise InputError(f"hydra.searchpath has {entry}, which is not a folder or a package.")
    return folder.resolve()


def yaml_files_in(folder: Path) -> list[Path]:
    """Those that Hydra may read. Hidden folders and the results of sweeps are left out."""
    patterns = ("*.y*ml", "*/*.y*ml", "hydra/*/*.y*ml")
    found = (path.relative_to(folder) for pattern in patterns for path in folder.glob(pattern))
    return [
        folder / path
        for path in found
        if not path.parts[0].startswith(".") and path.parts[1:] != ("multirun.yaml",)
    ]


def stage(folder: Path, staging: Path, may_replace_main: bool) -> None:
    """Copy the user's YAML files as the clean UTF-8 that Hydra expects."""
    if not folder.is_dir():
        raise InputError(f"--config-dir {folder} is not a folder.")
    for path in yaml_files_in(folder):
        relative = path.relative_to(folder).with_suffix(".yaml")
        if relative == Path("config.yaml") and not may_replace_main:
            raise InputError(
                f"{path} has the name of the built-in main file. Rename it, or to run it, "
                f"use --config-path {folder}."
            )
        (staging / relative).parent.mkdir(parents=True, exist_ok=True)
        text = _package_first(_clean_yaml(path), relative.parts[0] == "experiment")
        (staging / relative).write_text(text, encoding="utf-8")


def _package_first(text: str, is_experiment: bool) -> str:
    """Hydra heeds `# @package` only at the very top, and an experiment is useless without it."""
    named = re.findall(_PACKAGE_LINE, text)
    package = "_global_" if is_experiment else next(iter(named), None)
    return f"# @package {package}\n" * bool(package) + re.sub(_PACKAGE_LINE, "", text)


def _clean_yaml(path: Path) -> str:
    lines = [line.replace("\xa0", " ").rstrip() for line in read_text(path).splitlines()]
    text = "\n".join(lines).expandtabs(2) + "\n"
    try:
        content = OmegaConf.create(text)
        if not (isinstance(content, DictConfig) and len(content)):
            raise InputError(f"{path} must hold `key: value` lines.")
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise InputError(f"{path}{where} is not valid YAML: {problem}.") from None
    return text
