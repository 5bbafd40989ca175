"""Hydra's own settings: which of them enkfrun heeds, and how a config refers to them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from enkfrun.config.overrides import literal
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError

_HEEDED = (
    *("hydra/launcher", "hydra.launcher", "hydra.mode", "hydra.sweeper.params"),
    *("hydra.searchpath", "hydra.job.name"),
)
_STAMP = "${now:%Y-%m-%d}/${now:%H-%M-%S}"
_IDLE_DEFAULTS: dict[str, Any] = {
    "sweep.subdir": "${hydra.job.num}",
    "output_subdir": ".hydra",
    "job.chdir": None,
    "job.env_set": {},
    "callbacks": {},
}


def require_heeded(key: str) -> None:
    if key.startswith(("hydra.", "hydra/")) and not key.startswith(_HEEDED):
        raise InputError(f"{key} has no effect in enkfrun. It uses {', '.join(_HEEDED)}.")


def folder_in_yaml(whole: DictConfig, is_sweep: bool) -> str | None:
    """hydra.run.dir or hydra.sweep.dir, if a file has set it. Keys that do nothing get a notice."""
    hydra: Any = OmegaConf.to_container(whole.hydra)
    for key, default in _IDLE_DEFAULTS.items():
        section, _, name = key.rpartition(".")
        if (hydra[section] if section else hydra)[name] not in (default, False):
            progress.notice(f"hydra.{key} in the YAML has no effect in enkfrun.")
    folder = hydra["sweep" if is_sweep else "run"]["dir"]
    return None if folder in (f"outputs/{_STAMP}", f"multirun/{_STAMP}") else folder


def with_hydra(config: dict[str, Any], whole: DictConfig, texts: Sequence[str]) -> dict[str, Any]:
    """The config, such that ${hydra:KEY} resolves. Hydra's own resolver needs global state."""
    if "${hydra" not in repr(config):
        return config
    hydra: Any = OmegaConf.to_container(whole.hydra)
    hydra["runtime"]["cwd"] = literal(str(Path.cwd()))
    left_out = {"output", *hydra["job"]["config"]["override_dirname"]["exclude_keys"]}
    typed = (text for text in texts if not text.startswith("hydra"))
    hydra["job"]["override_dirname"] = ",".join(
        sorted(text for text in typed if text.partition("=")[0].lstrip("+") not in left_out)
    )
    return _as_references(config | {"hydra": hydra})


def _as_references(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_references(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_references(each) for each in value]
    return re.sub(r"\$\{hydra:\s*", "${hydra.", value) if isinstance(value, str) else value
