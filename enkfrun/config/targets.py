"""Find the class that a `_target_` names."""

import importlib
import inspect
from functools import cache
from pathlib import Path
from typing import Any

from enkfrun.config.given import given_class, is_token
from enkfrun.config.moved import MOVED
from enkfrun.config.schema import settings_of
from enkfrun.inputs.code import import_file
from enkfrun.interfaces.component import is_built_in
from enkfrun.interfaces.errors import InputError, did_you_mean

_INTERFACES = {
    "model": ("enkfrun.interfaces.model.Model", "Model"),
    "filter": ("enkfrun.interfaces.filter.BaseFilter", "Filter"),
    "localization": ("enkfrun.interfaces.localization.BaseLocalization", "Localization"),
    "inflation": ("enkfrun.interfaces.inflation.Inflation", "Inflation"),
    "observations": ("enkfrun.interfaces.network.ObservationSource", "Network"),
    "model_error": (
        "enkfrun.interfaces.model_error.ModelError",
        "interfaces.model_error.ModelError",
    ),
}


def locate(target: Any, group: str, config_dir: Path | None) -> Any:
    written = MOVED.get(str(target), str(target))
    cls = given_class(target) if is_token(target) else _import(written, group, config_dir)
    interface, public_name = _INTERFACES[group]
    if not (isinstance(cls, type) and issubclass(cls, _import(interface, group, None))):
        raise InputError(f"{group}._target_={target} must be a subclass of enkfrun.{public_name}.")
    if missing := sorted(getattr(cls, "__abstractmethods__", ())):
        raise InputError(f"{target} must define: {', '.join(missing)} ({source_of(cls)}).")
    for name in () if is_built_in(cls) else _taken_names(cls):
        raise InputError(f"{target} has a setting `{name}`, a name that enkfrun uses. Rename it.")
    return cls


@cache
def _taken_names(cls: type) -> list[str]:
    """Return the settings of a user's class that would hide something that a run needs."""
    base = next(each for each in cls.__mro__ if is_built_in(each))
    free = {*getattr(base, "__dataclass_fields__", ()), "check", "geometry", "support", "moves"}
    names = settings_of(cls).keys() - free
    return [name for name in names if hasattr(base, name) or name in ("setup", "rng")]


def _import(target: str, group: str, config_dir: Path | None) -> Any:
    module_name, _, name = target.rpartition(".")
    if not all(part.isidentifier() for part in (*module_name.split("."), name)):
        raise InputError(f"{group}._target_={target} must be of the form module.Class.")
    folders = [] if config_dir is None else [config_dir, config_dir / group]
    files = [folder.joinpath(*module_name.split(".")).with_suffix(".py") for folder in folders]
    if path := next((file for file in files if file.is_file()), None):
        module = import_file(path)
    else:
        try:
            module = importlib.import_module(module_name)
        except ImportError as error:
            raise InputError(
                f"{group}._target_={target}: {error}. "
                f"Put {module_name}.py in the --config-dir folder."
            ) from None
    if not hasattr(module, name):
        raise InputError(f"{module.__file__} has no {name}.{did_you_mean(name, vars(module))}")
    return getattr(module, name)


def source_of(cls: type) -> Path:
    try:
        return Path(inspect.getfile(cls))
    except (TypeError, OSError):
        raise InputError(f"{cls.__name__} must be defined in a .py file.") from None
