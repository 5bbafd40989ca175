"""Hydra's composition of the YAML groups, kept apart from any Hydra that the caller is using."""

import copy
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from enkfrun.config.given import is_token, name_in
from enkfrun.config.groups import CONF, GROUPS, options_in
from enkfrun.config.moved import MOVED
from enkfrun.config.overrides import Choice, key_of, literal
from enkfrun.config.own_files import main_file, search_path, stage
from enkfrun.config.schema import as_yaml
from enkfrun.interfaces.errors import InputError, did_you_mean

OmegaConf.register_new_resolver(
    "enkfrun.half", lambda n: n // 2 if type(n) is int else 1, replace=True
)


@dataclass(frozen=True)
class Composed:
    """The YAML files of one choice of options, before typed values and interpolation."""

    whole: DictConfig
    names: dict[str, str]
    config: dict[str, Any]
    """All but Hydra's own settings."""

    def hydra_yaml(self) -> str:
        own: Any = OmegaConf.to_container(self.whole.hydra, enum_to_str=True)
        own["runtime"]["choices"] |= self.names
        own["runtime"]["cwd"] = literal(str(Path.cwd()))
        return as_yaml({"hydra": own})


_BEHIND_AN_OBJECT = {"model": "custom", "filter": "ensrf", "observations": "all"}
"""The options whose other defaults a component gets that is given from Python."""
_built_in: dict[tuple[object, ...], Composed] = {}
"""Composing takes ten times as long as a short run, and the package's own files seldom change."""


class Composer:
    """Composes once per choice of options; values are cheap to apply afterwards."""

    def __init__(self, folder: Path, config_name: str, config_dir: Path | None) -> None:
        self._folder, self._config_name = folder, config_name
        self.config_dir = config_dir
        """Where the user's classes are looked for."""
        self.compose = cache(self._compose_or_recall)
        self._edition = hash(
            frozenset((path, path.stat().st_mtime_ns) for path in CONF.rglob("*.yaml"))
        )

    @property
    def loader(self) -> ConfigLoader:
        return GlobalHydra.instance().config_loader()

    def options(self, group: str) -> list[str]:
        return options_in(self._folder / group)

    def name_of(self, group: str, section: dict[str, Any], chosen: str | None) -> str:
        """The option that a section is. It is the chosen one, unless it has another's class."""
        target = MOVED.get(written := str(section.get("_target_")), written)
        if chosen and self._target_of(group, chosen) in (target, None):
            return chosen
        alike = (name for name in self.options(group) if self._target_of(group, name) == target)
        return next(alike, chosen or target.rpartition(".")[2])

    def _target_of(self, group: str, option: str) -> str | None:
        file = self._folder / group / f"{option}.yaml"
        text = file.read_text(encoding="utf-8") if file.is_file() else ""
        found = re.search(r"""(?m)^ *_target_: *['"]?([\w.]+)""", text)
        return found and MOVED.get(found[1], found[1])

    def is_for_hydra(self, key: str) -> bool:
        """Whether the key chooses a file, or is one of Hydra's own."""
        return bool(self.options(key)) or key.startswith(("hydra.", "hydra/"))

    def spelled_for_hydra(self, choice: Choice) -> str:
        if choice.key not in (*GROUPS, "experiment"):
            return choice.text
        if is_token(choice.value):
            return f"{choice.key}={choice.value}"
        options = self.options(choice.key)
        if choice.value not in options and (choice.key, choice.value) != ("experiment", None):
            known = f"({choice.key} has: {', '.join(options)})"
            raise InputError(
                f"{choice.text} is not an option.{did_you_mean(str(choice.value), options)} "
                + (known if len(known) < 180 else "See enkfrun list.")
            )
        return choice.text.lstrip("+")

    def _compose_or_recall(self, overrides: tuple[str, ...]) -> Composed:
        for text in overrides:
            group, _, token = text.partition("=")
            if is_token(token):
                stand_in = f"{group}={_BEHIND_AN_OBJECT.get(group, 'none')}"
                plain = self.compose(
                    tuple(stand_in if each == text else each for each in overrides)
                )
                names, section = plain.names | {group: name_in(token)}, {"_target_": token}
                return Composed(plain.whole, names, plain.config | {group: section})
        if self._folder != CONF or any(key_of(text).startswith("hydra") for text in overrides):
            return self._compose(overrides)
        if (key := (self._edition, self._config_name, *overrides)) not in _built_in:
            _built_in[key] = self._compose(overrides)
        return _built_in[key]

    def _compose(self, overrides: tuple[str, ...]) -> Composed:
        try:
            whole = hydra.compose(self._config_name, list(overrides), return_hydra_config=True)
        except MissingConfigException as error:
            if "submitit" in str(error.missing_cfg_file) and "submitit_slurm" not in (
                error.options or ()
            ):
                raise InputError('Slurm needs the extra: pip install "enkfrun[slurm]"') from None
            known = f" (there are: {', '.join(error.options)})" if error.options else ""
            name = str(error.missing_cfg_file)
            if name == self._config_name and main_file(Path.cwd(), name):
                known = (
                    " To use the one in the working folder, add `--config-path .` to a run, "
                    "or give its whole path."
                )
            raise InputError(
                f"The config {error.missing_cfg_file} does not exist.{known}"
            ) from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            raise InputError(" ".join(str(error).strip().splitlines()[:2])) from None
        choices = whole.hydra.runtime.choices
        for group in GROUPS:
            if not choices.get(group):
                raise InputError(
                    f"{self._config_name}.yaml chooses no {group}. "
                    "Start it with `defaults: [config, _self_]`."
                )
        config: Any = OmegaConf.to_container(whole)
        del config["hydra"]
        # The flags of tune and compare, which they read for themselves.
        config.pop("study", None)
        for group in GROUPS:
            name = self.name_of(group, config.get(group) or {}, choices[group])
            if name != choices[group] and group in map(key_of, overrides):
                raise InputError(
                    f"{group}={choices[group]} is undone by a YAML file, which sets "
                    f"{group}._target_ to that of {name}. Remove that line."
                )
            if name != choices[group]:
                return self.compose((*overrides, f"{group}={name}"))
        return Composed(whole, {group: choices[group] for group in GROUPS}, config)


@contextmanager
def open_composer(
    config_dir: Path | None, config_name: str | None, overrides: Sequence[str] = ()
) -> Iterator[Composer]:
    """`config_name` is a file's name in `config_dir`, or its whole path."""
    main = main_file(config_dir, config_name)
    home = main.parent if main and Path(str(config_name)).is_absolute() else None
    own = [*filter(None, (config_dir, home)), *search_path(main, overrides)]
    with tempfile.TemporaryDirectory() as staging, _own_hydra_state():
        # One folder, in which the user's files replace any built-in ones of the same name.
        folder = Path(shutil.copytree(CONF, Path(staging, "conf"))) if own else CONF
        for each in reversed(own):
            stage(each, folder, may_replace_main=each == home)
        name = main.stem if main and home else config_name or "config"
        with hydra.initialize_config_dir(str(folder), job_name="enkfrun", version_base="1.3"):
            yield Composer(folder, name, next(iter(own), None))


@contextmanager
def _own_hydra_state() -> Iterator[None]:
    callers = GlobalHydra.instance().hydra
    job, base = copy.deepcopy(JobRuntime().conf), VersionBase.instance().version_base
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers
        JobRuntime().conf, VersionBase.instance().version_base = job, base
