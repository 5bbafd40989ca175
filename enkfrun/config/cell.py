"""One fully resolved run: its config, its identity, and how to build it."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from enkfrun.config.groups import GROUPS
from enkfrun.config.keys import keys_of, split_extras
from enkfrun.config.named_files import by_contents, files_in, with_arrays
from enkfrun.config.schema import Setting, settings_of, spelled
from enkfrun.config.targets import is_built_in, locate, source_of
from enkfrun.experiment.settings import Estimate, Initial, Settings
from enkfrun.experiment.setup import Setup
from enkfrun.inputs.files import file_digest
from enkfrun.inputs.imports import imported_by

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
    """The functions given from Python, by the token that stands for each in `config`."""

    def component_class(self, group: str) -> Any:
        return locate(self.config[group]["_target_"], group, self.config_dir)

    def _arguments(self, group: str) -> dict[str, Any]:
        return {key: value for key, value in self.config[group].items() if key != "_target_"}

    @cached_property
    def settings(self) -> Settings:
        values = {}
        for key, (annotation, _) in settings_of(Settings).items():
            nested: Any = annotation if dataclasses.is_dataclass(annotation) else None
            values[key] = nested(**self.config[key]) if nested else self.config[key]
        values["estimate"] = {name: Estimate(**each) for name, each in values["estimate"].items()}
        return Settings(**values)

    def _split(self, group: str, values: dict[str, Any]) -> tuple[dict[str, Any], Any]:
        given = {
            key: self.objects[value].function
            for key, value in values.items()
            if isinstance(value, str) and value in self.objects
        }
        cls = self.component_class(group)
        keys = keys_of(cls, group)
        values = {key: with_arrays(value, keys[key].annotation) for key, value in values.items()}
        return split_extras(cls, group, values | given)

    def _truth(self) -> dict[str, Any]:
        """The model's values, but for those under `truth`. Its parameters differ one by one."""
        model, truth = self._arguments("model"), dict(self.config["truth"])
        if isinstance(truth.get("parameters"), dict) and is_built_in(self.component_class("model")):
            truth["parameters"] = model["parameters"] | truth["parameters"]
        return model | truth

    def build(self, realization: int = 0) -> Setup:
        split = {group: self._split(group, self._arguments(group)) for group in GROUPS}
        parts = {group: self.component_class(group)(**split[group][0]) for group in GROUPS}
        truth_settings, truth_extras = self._split("model", self._truth())
        typed = {text.partition("=")[0].lstrip("+") for text in self.overrides}
        return Setup(
            settings=self.settings,
            options=self.names,
            truth_model=self.component_class("model")(**truth_settings),
            model_settings=split["model"][0],
            truth_settings=truth_settings,
            model_extras=split["model"][1],
            truth_extras=truth_extras,
            observation_extras=split["observations"][1],
            variance_is_given="observations.variance" in typed
            or self.config["observations"]["variance"] != 1,
            realization=realization,
            **parts,
        )

    @cached_property
    def revisions(self) -> dict[str, int]:
        """Of the parts whose numerics have changed since they were first released."""
        parts = self.build().components.items()
        return {group: number for group, part in parts if (number := part.numerics_revision) > 1}

    def with_config(self, **changes: Any) -> "Cell":
        return dataclasses.replace(self, config=self.config | changes)

    @cached_property
    def key(self) -> str:
        """Known by what affects the numbers: not by paths, nor by keys at their neutral value."""
        top = {k: v for k, v in self.config.items() if k not in NO_EFFECT_ON_NUMBERS}
        identity = _significant(settings_of(Settings), top)
        if estimates := sorted(top["estimate"].items()):
            identity["estimate"] = [
                [n, _significant(settings_of(Estimate), e)] for n, e in estimates
            ]
        for group in GROUPS:
            cls = self.component_class(group)
            code = None if is_built_in(cls) else file_digest(source_of(cls))
            identity[group] = [
                self.names[group],
                cls.__name__,
                code,
                _significant(keys_of(cls, group), self.config[group]),
            ]
        differing = {k: v for k, v in self.config["truth"].items() if v != self.config["model"][k]}
        identity["truth"] = _significant(
            keys_of(self.component_class("model"), "model"), differing, keep_neutral=True
        )
        return _digest(identity)

    def truth_key(self, setup: Setup) -> str:
        """The same for cells that should see the same truth."""
        model, timeline = self.component_class("model"), setup.timeline
        truth = _significant(keys_of(model, "model"), self._truth())
        code = [
            model.__name__,
            self.revisions.get("model"),
            sorted(self._inputs_of("model").values()),
        ]
        times = [timeline.clock.start, timeline.interval, timeline.source_times]
        draws = [self.settings.seed, self.settings.realizations]
        return _digest([truth, code, setup.model.size, times, draws])

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The digest of each file that the run reads: data, code, and what that code imports."""
        sections = ("initial", *GROUPS, "truth")
        return {file: digest for each in sections for file, digest in self._inputs_of(each).items()}

    def _inputs_of(self, section: str) -> dict[str, str]:
        group, files = "model" if section == "truth" else section, []
        cls = self.component_class(group) if group in GROUPS else Initial
        for key, (annotation, _) in keys_of(cls, group).items():
            files += files_in(self.config[section].get(key), annotation)
        files += [] if is_built_in(cls) else [source_of(cls)]
        files += [each for f in files if f.suffix == ".py" for each in imported_by(f).values()]
        return {str(file): file_digest(file) for file in files}

    @property
    def folder_name(self) -> str:
        return f"{self.names['filter']}-{self.key}"

    def flat(self) -> dict[str, Any]:
        """The options' names, and each value under its dotted key."""
        return self.names | dict(flatten(self.config))

    def describe(self) -> list[str]:
        """The set-up, a line for each group, leaving out what is at its neutral value."""
        lines = []
        for group in GROUPS:
            settings = keys_of(self.component_class(group), group)
            words = [f"{group}={self.names[group]}"]
            for key, value in self._arguments(group).items():
                if value != settings[key].neutral:
                    words.append(f"{group}.{key}={spelled(value)}")
            if group == "model":
                words += [f"truth.{key}={spelled(v)}" for key, v in self.config["truth"].items()]
            lines.append(" ".join(words))
        top = {
            k: v for k, v in self.config.items() if k not in (*GROUPS, "truth", "output", "workers")
        }
        neutral = dict(flatten(dataclasses.asdict(Settings(None, None, -1, -1))))
        for name in top["estimate"]:
            neutral |= dict(flatten(dataclasses.asdict(Estimate(-1)), f"estimate.{name}."))
        return [*lines, " ".join(f"{k}={spelled(v)}" for k, v in flatten(top) if v != neutral[k])]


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
