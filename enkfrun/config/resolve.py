"""Apply typed values to a composed config, and validate every value."""

import copy
import dataclasses
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from enkfrun.config.groups import GROUPS, options_with
from enkfrun.config.keys import keys_of
from enkfrun.config.named_files import resolved_value
from enkfrun.config.overrides import Choice
from enkfrun.config.schema import (
    REQUIRED,
    Setting,
    checked,
    describe,
    keys_within,
    settings_of,
    spelled,
    takes_mapping,
)
from enkfrun.config.targets import locate
from enkfrun.experiment.settings import Prior, Settings, TruthSource
from enkfrun.interfaces import progress
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.network import Record


class Resolver:
    """Resolves the cells of one choice of options."""

    def __init__(
        self,
        base: dict[str, Any],
        names: dict[str, str],
        typed: set[str],
        config_dir: Path | None,
        section_of: Callable[[str, Choice], dict[str, Any]] = lambda group, choice: {},
    ) -> None:
        """`section_of` gives the YAML of another option of a group, for a network or the truth."""
        self._section_of = section_of
        self._base, self._names, self._typed, self._config_dir = base, names, typed, config_dir
        self._sections: dict[str, dict[str, Setting]] = {"": {}}
        for key, setting in settings_of(Settings).items():
            if dataclasses.is_dataclass(setting.neutral):
                self._sections[key] = settings_of(setting.annotation)
            elif key != "estimate":
                self._sections[""][key] = setting
        classes = {}
        for group in GROUPS:
            if "_target_" not in (base.get(group) or {}):
                raise InputError(
                    f"{group}/{names[group]}.yaml needs a line `_target_: module.Class`."
                )
            classes[group] = locate(base[group]["_target_"], group, config_dir)
            self._sections[group] = keys_of(classes[group], group)
        self._sections["truth"] = settings_of(TruthSource) | self._sections["model"]
        self._may_choose_truth = "model" not in self._sections["model"]
        self._has_members = classes["filter"].estimate_kind.has_members
        self.localizes: bool = classes["filter"].localizes

    def applies(self, key: str) -> bool:
        section, name, *inner = key.split(".") if "." in key else ("", key)
        if key == "members":
            return self._has_members
        is_other_truth = "truth.model" in self._typed or (self._base.get("truth") or {}).get(
            "model"
        )
        if "networks" in (key, section) or (section == "truth" and is_other_truth):
            return True
        if section == "scores":
            return not inner
        if key == "estimate" or section == "estimate":
            return not inner or (len(inner) == 1 and inner[0] in settings_of(Prior))
        if not section and (key == "truth" or key in self._sections.keys() - GROUPS):
            return True
        setting = self._sections.get(section, {}).get(name)
        if setting is None or not inner:
            return setting is not None
        if keys_within(setting.annotation):
            return True
        is_item = inner[0].isdigit() and "list[" in str(setting.annotation)
        return len(inner) == 1 and (
            is_item or takes_mapping(setting.annotation) or isinstance(setting.neutral, dict)
        )

    def why_not(self, key: str) -> InputError:
        """The error for a key that does not apply."""
        if key == "members":
            return InputError(
                f"members does not apply to filter={self._names['filter']}. Remove it."
            )
        section, name = key.split(".")[:2] if "." in key else ("", key)
        if section == "estimate":
            known = settings_of(Prior)
            return InputError(
                f"{key} is not a setting.{did_you_mean(key.split('.')[-1], known)} "
                f"(estimate.{name} has: {', '.join(known)})"
            )
        everything = [f"{s}.{k}".lstrip(".") for s, keys in self._sections.items() for k in keys]
        group = "model" if section == "truth" else section
        if group not in GROUPS:
            near = did_you_mean(key, [*everything, *GROUPS, "experiment", "networks"])
            ending = [known for known in everything if known.endswith(f".{name}")]
            hint = f" Did you mean {ending[0]}?" if ending else near or " See enkfrun --cfg job."
            return InputError(f"{key} is not a setting.{hint}")
        keys = self._sections[section]
        if name in keys:
            kind = describe(keys[name].annotation)
            return InputError(f"{key} is not a setting: {section}.{name} must be {kind}.")
        has = f"({self._names[group]} {group} has: {', '.join(keys) or 'no settings'})"
        if others := options_with(group, name):
            return InputError(
                f"{key} does not apply to {group}={self._names[group]}{self._chosen_by(group)}. "
                f"It is a setting of {group}={' or '.join(others)}. {has}"
            )
        if "parameters" in keys and group == "model" and not did_you_mean(name, keys):
            return InputError(
                f"{key} is not a setting. For a parameter, use {section}.parameters.{name}."
            )
        near = did_you_mean(name, keys).replace("mean ", f"mean {section}.")
        return InputError(f"{key} is not a setting.{near or did_you_mean(key, everything)} {has}")

    def _chosen_by(self, group: str) -> str:
        if group in self._typed or group not in ("localization", "inflation"):
            return ""
        return f", the default for filter={self._names['filter']} on model={self._names['model']}"

    def resolve(
        self, choices: list[Choice], with_hydra: Callable[[Any], Any] = lambda config: config
    ) -> dict[str, Any]:
        config = copy.deepcopy(self._base)
        # Items of a list or a mapping go in after the whole.
        for choice in sorted(choices, key=lambda choice: choice.key.count(".")):
            _assign(config, choice)
        others = self._add_networks(config) | self._add_true_model(config)
        config = self._interpolated(with_hydra(config))
        estimates, networks = _estimates(config.pop("estimate", {})), config.pop("networks")
        for name, values in networks.items():
            networks[name] = self._of_option(f"networks.{name}", "kind", values, others)
        nested = {section: config.pop(section, {}) for section in self._sections if section}
        if not self._has_members:
            config["members"] = None
        resolved = self._section("", config)
        for section, values in nested.items():
            if not isinstance(values, dict):
                raise InputError(f"{section}: {spelled(values)} must be a section of keys.")
            if section in others:
                resolved[section] = self._of_option(section, "model", values, others)
            else:
                resolved[section] = self._section(section, values)
        return resolved | {"estimate": estimates, "networks": networks}

    def _add_networks(self, config: dict[str, Any]) -> dict[str, dict[str, Setting]]:
        """Give each network the defaults of its kind, and return each one's keys."""
        networks = config["networks"] = config.get("networks") or {}
        if not isinstance(networks, dict) or not all(
            isinstance(n, dict) for n in networks.values()
        ):
            raise InputError(
                "Each network needs a name and a kind, as in networks.sondes.kind=sparse."
            )
        is_typed = any(key.partition(".")[0] == "observations" for key in self._typed)
        if networks and (is_typed or self._names["observations"] == "file"):
            raise InputError("networks take the place of observations. Give the one or the other.")
        keys, are_records = {}, []
        for name, given in networks.items():
            if not re.fullmatch(r"\w[\w-]*", str(name)):
                raise InputError(f"networks.{name}: use only letters, digits and _ in a name.")
            if not (kind := given.get("kind", "file" * ("path" in given))):
                raise InputError(
                    f"networks.{name} needs a kind. Add networks.{name}.kind=all, or another "
                    "option of observations."
                )
            cls, networks[name] = self._with_defaults(
                "observations", f"networks.{name}.kind", kind, given
            )
            keys[f"networks.{name}"] = keys_of(cls, "observations")
            are_records.append(issubclass(cls, Record))
        # As with observations=file, a file says how long the run is, unless the user does.
        for section, key, value, applies in (
            (config, "cycles", None, any(are_records)),
            (config, "spinup", 0, any(are_records)),
            (config.get("initial"), "spread", None, networks and all(are_records)),
        ):
            if (
                applies
                and isinstance(section, dict)
                and str(section.get(key)).startswith("${preset.")
            ):
                section[key] = value
        return keys

    def _add_true_model(self, config: dict[str, Any]) -> dict[str, dict[str, Setting]]:
        given = config.get("truth")
        if not (self._may_choose_truth and isinstance(given, dict) and given.get("model")):
            return {}
        cls, config["truth"] = self._with_defaults("model", "truth.model", given["model"], given)
        return {"truth": keys_of(cls, "model")}

    def _with_defaults(
        self, group: str, key: str, option: Any, given: dict[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        defaults = self._section_of(group, Choice(key, str(option), f"{key}={option}"))
        values = copy.deepcopy(defaults) | given | {key.rpartition(".")[2]: option}
        values["_target_"] = defaults["_target_"]
        return locate(values["_target_"], group, self._config_dir), values

    def _of_option(
        self,
        section: str,
        chooser: str,
        values: dict[str, Any],
        keys: dict[str, dict[str, Setting]],
    ) -> dict[str, Any]:
        """Check a section that names its own option, under the key `chooser`."""
        resolved, known = {key: values.pop(key) for key in (chooser, "_target_")}, keys[section]
        for name in values.keys() - known.keys():
            raise InputError(
                f"{section}.{name} is not a setting.{did_you_mean(str(name), known)} "
                f"({section}.{chooser}={resolved[chooser]} has: {', '.join(known)})"
            )
        return resolved | self._checked(f"{section}.", values, known)

    def _interpolated(self, config: dict[str, Any]) -> dict[str, Any]:
        # OmegaConf takes longer than a short run, and most configs refer to nothing but presets.
        own = {key: value for key, value in config.items() if key not in ("preset", "hydra")}
        if not isinstance(presets := config.get("preset") or {}, dict):
            raise InputError(f"preset: {spelled(presets)} must be a section of keys.")
        filled = _with_presets(own, presets)
        if not re.search(r"\$\{|\?\?\?", repr(filled)):
            return filled
        tree = OmegaConf.create(config)

        def value_of(node: Any, key: str, path: str) -> Any:
            try:
                value = node[key]
            except OmegaConfBaseException as error:
                if "Missing" in str(error):
                    raise InputError(f"{path} has no default here. Add {path}=VALUE.") from None
                raise InputError(f"{path}: {str(error).splitlines()[0]}.") from None
            if OmegaConf.is_dict(value):
                return {
                    name: value_of(value, name, f"{path}.{name}")
                    for name in value
                    if name != "_tune_"
                }
            return (
                OmegaConf.to_container(value, resolve=True) if OmegaConf.is_list(value) else value
            )

        return {key: value_of(tree, key, key) for key in own}

    def _section(self, section: str, values: dict[str, Any]) -> dict[str, Any]:
        settings, prefix = self._sections[section], f"{section}." * bool(section)
        resolved = {"_target_": values.pop("_target_")} if section in GROUPS else {}
        for name in values.keys() - settings.keys():
            self._drop_or_refuse(section, str(name))
        if section == "truth":
            settings = {name: setting for name, setting in settings.items() if name in values}
        return resolved | self._checked(prefix, values, settings)

    def _checked(
        self, prefix: str, values: dict[str, Any], settings: dict[str, Setting]
    ) -> dict[str, Any]:
        resolved = {}
        for name, (annotation, neutral) in settings.items():
            if name in values:
                value = _without_infinity(name, values[name])
                resolved[name] = resolved_value(prefix + name, value, annotation, self._config_dir)
            elif neutral is REQUIRED:
                raise InputError(f"{prefix}{name} has no default. Add {prefix}{name}=VALUE.")
            else:
                resolved[name] = list(neutral) if isinstance(neutral, tuple) else neutral
        return resolved

    def _drop_or_refuse(self, section: str, name: str) -> None:
        """A YAML file set a key that the option lacks: fine only if a typed option displaced it."""
        group = "model" if section == "truth" else section
        key = f"{section}.{name}".lstrip(".")
        if not (group in self._typed and options_with(group, name)):
            raise InputError(f"In the YAML: {self.why_not(key)}")
        progress.notice(f"{key} from the YAML does not apply to {group}={self._names[group]}.")


def _with_presets(node: Any, presets: dict[str, Any]) -> Any:
    """A copy without `_tune_`, in which each plain ${preset.NAME} is filled in."""
    if isinstance(node, dict):
        return {key: _with_presets(each, presets) for key, each in node.items() if key != "_tune_"}
    if isinstance(node, str) and (found := re.fullmatch(r"\$\{preset\.(\w+)}", node)):
        return presets.get(found[1], node)
    return node


def _without_infinity(name: str, value: Any) -> Any:
    """An infinite bound is no bound."""
    if isinstance(value, list):
        return [_without_infinity(name, item) for item in value]
    return None if (name, value) in (("lower", -math.inf), ("upper", math.inf)) else value


def _assign(config: dict[str, Any], choice: Choice) -> None:
    *parents, name = choice.key.split(".")
    node: Any = config
    for parent in parents:
        if parent == "inputs" and isinstance(node.get(parent), str):
            node[parent] = {"path": node[parent]}
        if not isinstance(node.get(parent), dict | list):
            # One number for all variables gives way to numbers for some.
            node[parent] = {}
        node = node[parent]
    if isinstance(node, list):
        if not (name.isdigit() and int(name) < len(node)):
            raise InputError(f"{choice.key}: that list has the items 0 to {len(node) - 1}.")
        node[int(name)] = choice.value
    elif not parents and isinstance(choice.value, dict) and isinstance(node.get(name), dict):
        node[name] |= copy.deepcopy(choice.value)
    else:
        node[name] = copy.deepcopy(choice.value)


def _estimates(given: Any) -> dict[str, dict[str, Any]]:
    known, estimates = settings_of(Prior), {}
    for name, values in checked("estimate", given, dict[str, Any]).items():
        if not isinstance(values, dict) or "spread" not in values:
            raise InputError(
                f"estimate.{name} needs its prior's width. Add estimate.{name}.spread=VALUE."
            )
        for key in values.keys() - known.keys():
            raise InputError(f"estimate.{name}.{key} is not a setting.{did_you_mean(key, known)}")
        estimates[name] = {
            key: checked(f"estimate.{name}.{key}", values.get(key, neutral), annotation)
            for key, (annotation, neutral) in known.items()
        }
    return estimates
