"""One fully resolved run: its config, its identity, and how to build it."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from enkfrun.config.given import is_token
from enkfrun.config.groups import GROUPS
from enkfrun.config.keys import keys_of, split_extras
from enkfrun.config.named_files import by_contents, files_in, with_arrays
from enkfrun.config.overrides import key_of
from enkfrun.config.schema import Setting, settings_of, spelled
from enkfrun.config.targets import locate, source_of
from enkfrun.experiment.assembly import assemble
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parts import ModelPart, NetworkPart
from enkfrun.experiment.revisions import revisions_of
from enkfrun.experiment.settings import Initial, Prior, Settings, TruthSource
from enkfrun.inputs.files import file_digest
from enkfrun.inputs.functions import find_function
from enkfrun.inputs.imports import imported_by
from enkfrun.interfaces.component import is_built_in
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.score import Score

NO_EFFECT_ON_NUMBERS = ("output", "workers", "checkpoint_seconds", "save", "tuned")


@dataclass(frozen=True)
class Cell:
    config: dict[str, Any]
    names: dict[str, str]
    """Each group's option."""
    overrides: tuple[str, ...]
    hydra_yaml: str
    config_dir: Path | None
    """Where the user's own classes are."""
    objects: dict[str, Any] = dataclasses.field(default_factory=dict)
    """What was given from Python, by the token that stands for it in `config`."""

    @cached_property
    def sections(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """Each section of the config that makes a component, with its group and its values."""
        found = {group: (group, self.config[group]) for group in GROUPS}
        for name, values in self.config["networks"].items():
            found.pop("observations", None)
            found[f"networks.{name}"] = "observations", _without(values, "kind")
        return found

    def component_class(self, group: str, values: dict[str, Any] | None = None) -> Any:
        return locate((values or self.config[group])["_target_"], group, self.config_dir)

    @cached_property
    def settings(self) -> Settings:
        values = {}
        for key, (annotation, _) in settings_of(Settings).items():
            nested: Any = annotation if dataclasses.is_dataclass(annotation) else None
            values[key] = nested(**self.config[key]) if nested else self.config[key]
        values["estimate"] = {name: Prior(**each) for name, each in values["estimate"].items()}
        return Settings(**values)

    def _arguments(self, group: str, section: dict[str, Any]) -> tuple[Any, dict[str, Any], Any]:
        """Return a section's class, the arguments of its constructor, and its extras."""
        cls = self.component_class(group, section)
        keys, values = keys_of(cls, group), _without(section, "_target_")
        for key, value in values.items():
            values[key] = (
                self.objects[value].value
                if is_token(value)
                else with_arrays(value, keys[key].annotation)
            )
        return cls, *split_extras(cls, group, values)

    @cached_property
    def _truth(self) -> tuple[dict[str, Any], str | None]:
        """The section of the truth's model, and the path of a stored truth."""
        model, truth = self.config["model"], dict(self.config["truth"])
        if "_target_" in truth:
            return _without(truth, "model"), None
        path = None if "path" in model else truth.pop("path", None)
        truth = truth if "model" in model else _without(truth, "model")
        for key in truth if path else ():
            raise InputError(f"truth.{key} does nothing to the stored truth.path. Remove one.")
        # Parameters differ one by one.
        if isinstance(truth.get("parameters"), dict) and is_built_in(self.component_class("model")):
            truth["parameters"] = model["parameters"] | truth["parameters"]
        return model | truth, path

    def _model(self, section: dict[str, Any]) -> ModelPart:
        cls, arguments, extras = self._arguments("model", section)
        return ModelPart(cls(**arguments), cls, arguments, extras)

    def _score(self, source: str) -> Score:
        function = self.objects[source].value if is_token(source) else find_function(source)
        return function if isinstance(function, Score) else Score(function)

    def build(self, realization: int = 0) -> Experiment:
        methods, networks, (truth, path) = {}, [], self._truth
        typed = {key_of(text) for text in self.overrides}
        for key, (group, section) in self.sections.items():
            if group == "model":
                continue
            cls, arguments, extras = self._arguments(group, section)
            if group != "observations":
                methods[group] = cls(**arguments)
                continue
            name = key.partition(".")[2] or None
            kind = self.config["networks"][name]["kind"] if name else self.names[group]
            is_given = f"{key}.variance" in typed or section.get("variance") != 1
            networks.append(NetworkPart(cls(**arguments), kind, name, extras, is_given))
        return assemble(
            self.settings,
            self.names,
            model=self._model(self.config["model"]),
            truth=path or self._model(truth),
            networks=networks,
            scores={name: self._score(source) for name, source in self.settings.scores.items()},
            realization=realization,
            **methods,
        )

    @cached_property
    def revisions(self) -> dict[str, int]:
        """Of the parts whose numerics have changed since they were first released."""
        return {part: number for part, number in revisions_of(self.build()).items() if number > 1}

    def with_config(self, **changes: Any) -> "Cell":
        return dataclasses.replace(self, config=self.config | changes)

    @cached_property
    def key(self) -> str:
        """Known by what affects the numbers: not by paths, nor by keys at their neutral value."""
        top = {k: v for k, v in self.config.items() if k not in NO_EFFECT_ON_NUMBERS}
        identity = _significant(settings_of(Settings), top)
        if estimates := sorted(top["estimate"].items()):
            identity["estimate"] = [[n, _significant(settings_of(Prior), e)] for n, e in estimates]
        for key, (group, section) in self.sections.items():
            identity[key] = [self.names.get(key), *self._identity(group, section)]
        if self.config["networks"]:
            # A serial filter takes them in this order.
            identity["networks"] = list(self.config["networks"])
        truth, model = self._truth[0], self.config["model"]
        if "_target_" in self.config["truth"]:
            identity["truth"] = self._identity("model", truth)
        else:
            differing = {k: v for k, v in self.config["truth"].items() if v != model.get(k)}
            keys = settings_of(TruthSource) | keys_of(self.component_class("model"), "model")
            identity["truth"] = _significant(keys, differing, keep_neutral=True)
        return _digest(identity)

    def _identity(self, group: str, section: dict[str, Any]) -> list[Any]:
        cls, code = self.component_class(group, section), section["_target_"]
        if not is_token(code):
            code = None if is_built_in(cls) else file_digest(source_of(cls))
        return [cls.__name__, code, _significant(keys_of(cls, group), section)]

    def truth_key(self, experiment: Experiment) -> str:
        """The same for cells that should see the same truth."""
        (section, path), timeline = self._truth, experiment.timeline
        model = self.component_class("model", section)
        truth = file_digest(Path(path)) if path else _significant(keys_of(model, "model"), section)
        files = sorted(map(file_digest, set(self._files_of("model", self.config["model"]))))
        code = [model.__name__, self.revisions.get("model"), files]
        times = [timeline.clock.start, timeline.interval, len(timeline.truth_steps)]
        draws: list[Any] = [self.settings.seed, self.settings.realizations]
        draws += [self.config["estimate"]] * bool(experiment.dynamics.parameters.arrays)
        draws += [timeline.truth_steps] * bool(self.config["networks"])
        return _digest([truth, code, experiment.model.size, times, draws])

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The digest of each file that the run reads: data, code, and what that code imports."""
        truth, path = self._truth
        files = _named_files(settings_of(Initial), self.config["initial"])
        for group, section in [*self.sections.values(), ("model", truth)]:
            files += self._files_of(group, section)
        files += _with_imports(
            files_in(self.config["scores"], settings_of(Settings)["scores"].annotation)
        )
        return {str(file): file_digest(file) for file in [*files, *[Path(path or "")] * bool(path)]}

    def _files_of(self, group: str, section: dict[str, Any]) -> list[Path]:
        cls = self.component_class(group, section)
        has_file = not (is_built_in(cls) or is_token(section["_target_"]))
        own = [source_of(cls)] if has_file else []
        return _with_imports([*_named_files(keys_of(cls, group), section), *own])

    @property
    def folder_name(self) -> str:
        return f"{self.names['filter']}-{self.key}"

    def flat(self) -> dict[str, Any]:
        """The options' names, and each value under its dotted key."""
        return self.names | dict(flatten(self.config))

    def describe(self) -> list[str]:
        """The set-up, a line for each group, leaving out what is at its neutral value."""
        lines = []
        for key, (group, section) in self.sections.items():
            settings = keys_of(self.component_class(group, section), group)
            if key in GROUPS:
                words = [f"{key}={self.names[key]}"]
            else:
                words = [f"{key}.kind={self.config['networks'][key.partition('.')[2]]['kind']}"]
            for name, value in _without(section, "_target_").items():
                if value != settings[name].neutral:
                    words.append(f"{key}.{name}={spelled(value)}")
            if group == "model":
                truth = _without(self.config["truth"], "_target_").items()
                is_whole = "_target_" in self.config["truth"]
                words += [f"truth.{k}={spelled(v)}" for k, v in truth if v or not is_whole]
            lines.append(" ".join(words))
        top = _without(self.config, *GROUPS, "networks", "truth", "output", "workers")
        neutral = dict(flatten(dataclasses.asdict(Settings(None, None, -1, -1))))
        for name in top["estimate"]:
            neutral |= dict(flatten(dataclasses.asdict(Prior(-1)), f"estimate.{name}."))
        return [
            *lines,
            " ".join(f"{k}={spelled(v)}" for k, v in flatten(top) if v != neutral.get(k)),
        ]


def _without(values: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}


def _named_files(settings: dict[str, Setting], values: dict[str, Any]) -> list[Path]:
    return [f for key, each in settings.items() for f in files_in(values.get(key), each.annotation)]


def _with_imports(files: list[Path]) -> list[Path]:
    return files + [each for f in files if f.suffix == ".py" for each in imported_by(f).values()]


def _digest(identity: Any) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]


def _significant(
    settings: dict[str, Setting], values: dict[str, Any], keep_neutral: bool = False
) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for key, (annotation, neutral) in settings.items():
        if key not in values or (values[key] == neutral and not keep_neutral):
            continue
        if dataclasses.is_dataclass(annotation):
            if nested := _significant(settings_of(cast(type, annotation)), values[key]):
                kept[key] = nested
        else:
            value = by_contents(values[key], annotation)
            # Twelve digits, so that 1.06 is 1.06 however it was reached.
            kept[key] = spelled(dict(sorted(value.items())) if isinstance(value, dict) else value)
    return kept


def flatten(config: dict[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    pairs = []
    for key, value in config.items():
        if isinstance(value, dict):
            pairs += flatten(value, f"{prefix}{key}.")
        elif key != "_target_":
            pairs.append((f"{prefix}{key}", value))
    return pairs
