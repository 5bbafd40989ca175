"""The keys of a single analysis, checked. They are a run's, and there is no model."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import yaml

from enkfrun.config.groups import CONF
from enkfrun.config.named_files import resolved_value
from enkfrun.config.overrides import parse_axis
from enkfrun.config.schema import REQUIRED, Setting, settings_of, spelled
from enkfrun.config.targets import locate
from enkfrun.interfaces.annotations import Bound, Count, Natural, Positive
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.localization._distance import Localization
from enkfrun.observations.file import FromFile

OPTIONS = {
    "filter": ("letkf", "etkf", "ensrf", "denkf", "enkf"),
    "inflation": ("none", "multiplicative", "rtps", "rtpp"),
    "localization": ("none", "gaspari_cohn", "gaussian", "step"),
    "observations": ("file",),
}
"""What each group offers here. The first is the default."""
_SWITCHED_ON = {"localization": ("length", "gaspari_cohn"), "inflation": ("r", "multiplicative")}
_MAIN_KEYS = {"localization": "length", "inflation": "r", "observations": "path"}
_OF_THE_MODEL = re.compile(r"^model\.(?=(names|lower|upper)\b)")


@dataclass(frozen=True)
class AnalysisSettings:
    """docs/analyse.md explains each."""

    names: list[str] | str | None = None
    member: str | None = None
    background: str | None = None
    lower: float | dict[str, float] | None = None
    upper: float | dict[str, float] | None = None
    stride: Count = 1
    tile: Count | None = None
    workers: Count | None = None
    scheduler: str | None = None
    seed: Natural = 0
    output: str | None = None


@dataclass(frozen=True)
class Treatment:
    """The keys of a source of observations that do not concern how its file is read."""

    use: bool = True
    withhold: Annotated[float, Bound(at_least=0, at_most=1)] = 0.0
    merge: Natural = 0
    relative_error: Positive | None = None
    error_floor: Positive | None = None


@dataclass(frozen=True)
class Source:
    name: str
    key: str
    """What its keys begin with."""
    file: FromFile
    treatment: Treatment
    variance_is_given: bool


@dataclass(frozen=True)
class Request:
    settings: AnalysisSettings
    options: dict[str, str]
    localization: Localization | None
    sources: list[Source]
    config: dict[str, Any]
    """Every key with its value, as it is stored with the result."""
    overrides: list[str]

    @property
    def names(self) -> list[str] | None:
        names = self.settings.names
        return [names] if isinstance(names, str) else names


def read_request(overrides: Sequence[str], config_file: Path | None = None) -> Request:
    """Check `key=value` texts, which win over those of a YAML file."""
    tree: dict[str, Any] = {}
    for key, value in [*_from_file(config_file), *map(_typed, overrides)]:
        _assign(tree, _OF_THE_MODEL.sub("", key), value)
    folder = config_file and config_file.parent
    sections = {group: tree.pop(group, {}) for group in OPTIONS}
    networks = tree.pop("networks", {})
    config = _checked("", tree, settings_of(AnalysisSettings), folder, [*OPTIONS, "networks"])
    settings, options, classes = AnalysisSettings(**config), {}, {}
    for group in ("filter", "localization", "inflation"):
        options[group] = option = _option(group, group, sections[group])
        classes[group], defaults = _defaults(group, option)
        if group == "filter":
            _refuse_variants(option, sections[group], defaults)
        known = settings_of(classes[group])
        config[group] = _checked(f"{group}.", defaults | sections[group], known, folder, (), option)
    is_local = options["localization"] != "none"
    if is_local and options["filter"] == "etkf":
        raise InputError("filter=etkf cannot localize. Use filter=letkf.")
    if settings.stride > 1 and not is_local:
        raise InputError("stride does nothing without a localization.length. Leave it out.")
    if settings.workers and settings.scheduler:
        raise InputError("With a scheduler, Dask's workers do the work. Leave out workers.")

    if networks and sections["observations"]:
        raise InputError(
            "networks take the place of observations. Give each network its own keys, as in "
            f"networks.NAME.{next(iter(sections['observations']))}."
        )
    if not isinstance(networks, dict) or not all(isinstance(n, dict) for n in networks.values()):
        raise InputError("Each network needs a name and a file, as in networks.ships.path=FILE.")
    sources = []
    for name, given in (networks or {"observations": sections["observations"]}).items():
        source, values = _source(name, f"networks.{name}" if networks else name, given, folder)
        (config.setdefault("networks", {}) if networks else config)[name] = values
        sources.append(source)
    localization = classes["localization"](**config["localization"]) if is_local else None
    options["observations"] = "file"
    return Request(settings, options, localization, sources, config, list(overrides))


def _typed(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    if key in ("background", "scheduler") and value != "null" and value[:1] not in "'\"":
        return key, value
    if (axis := parse_axis(text)).is_swept:
        raise InputError(f"{text}: an analysis takes one value. Write a list as [a,b].")
    return axis.key, axis.choices[0].value


def _from_file(path: Path | None) -> list[tuple[str, Any]]:
    if path is None:
        return []
    try:
        content = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, such as `filter: denkf`.")
    return [(str(key), value) for key, value in content.items()]


def _assign(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. A group's option is kept as its section's `kind`."""
    if isinstance(value, dict):
        for name, item in value.items():
            _assign(tree, _OF_THE_MODEL.sub("", f"{key}.{name}"), item)
        return
    *parents, name = (f"{key}.kind" if key in OPTIONS else key).split(".")
    for parent in parents:
        if not isinstance(tree.get(parent), dict):
            tree[parent] = {}
        tree = tree[parent]
    tree[name] = value


def _option(group: str, key: str, section: dict[str, Any]) -> str:
    """Take the chosen option out of its section."""
    known = OPTIONS[group]
    sign, implied = _SWITCHED_ON.get(group, ("", ""))
    option = str(section.pop("kind", implied if sign in section else known[0]))
    if option not in known:
        hint = did_you_mean(option, known)
        if group in _MAIN_KEYS and re.search(r"^\d|[./]", option):  # A number, or a file.
            hint = f" Did you mean {key}.{_MAIN_KEYS[group]}={option}?"
        raise InputError(
            f"{key}={option} is not an option of a single analysis.{hint} "
            f"(It has: {', '.join(known)})"
        )
    return option


def _defaults(group: str, option: str) -> tuple[Any, dict[str, Any]]:
    """Return an option's class, and the values in its YAML file that need no model."""
    content = _built_in(f"{group}/{option}.yaml")
    section, presets = dict(content.get(group, content)), _built_in("config.yaml")["preset"]
    cls = locate(section.pop("_target_"), group, None)
    for key, value in section.items():
        if found := re.fullmatch(r"\$\{preset\.(\w+)}", str(value)):
            section[key] = presets[found[1]]
    return cls, {k: v for k, v in section.items() if k in settings_of(cls) and v != "???"}


def _built_in(name: str) -> dict[str, Any]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load((CONF / name).read_bytes(), loader)


def _refuse_variants(option: str, given: dict[str, Any], defaults: dict[str, Any]) -> None:
    for key in given.keys() & defaults.keys():
        if given[key] != defaults[key]:
            raise InputError(
                f"A single analysis of fields has filter={option} only with "
                f"filter.{key}={spelled(defaults[key])}. Leave that key out."
            )


def _hint_elsewhere(section: str, key: str) -> str:
    """Say where a key belongs, if it lacks its prefix or is that of another option."""
    for group, options in OPTIONS.items():
        if section not in ("", group):
            continue
        extra = settings_of(Treatment) if group == "observations" else {}
        owners = [o for o in options if key in settings_of(_defaults(group, o)[0]) | extra]
        if owners and not section:
            return f" Did you mean {group}.{key}?"
        if owners and group == "localization":
            return f" It needs a localization.length, and one of {', '.join(owners)}."
        if owners:
            return f" It needs {' or '.join(f'{group}={owner}' for owner in owners)}."
    return ""


def _checked(
    prefix: str,
    given: dict[str, Any],
    known: dict[str, Setting],
    folder: Path | None,
    others: Sequence[str] = (),
    option: str = "",
) -> dict[str, Any]:
    for key in given.keys() - known.keys():
        owner = f"{prefix[:-1]}={option}" if option else "a single analysis"
        hint = did_you_mean(key, [*known, *others]).replace("mean ", f"mean {prefix}")
        hint = _hint_elsewhere(prefix[:-1], key) or hint
        listed = ", ".join([*known, *others]) or "no settings"
        raise InputError(f"{prefix}{key} is not a setting of {owner}.{hint} (It has: {listed})")
    values = {}
    for key, (annotation, neutral) in known.items():
        if key in given:
            values[key] = resolved_value(prefix + key, given[key], annotation, folder)
        elif neutral is REQUIRED:
            kind = "FILE" if key == "path" else "VALUE"
            raise InputError(f"{prefix}{key} has no default. Add {prefix}{key}={kind}.")
        else:
            values[key] = neutral
    return values


def _source(
    name: str, key: str, given: dict[str, Any], folder: Path | None
) -> tuple[Source, dict[str, Any]]:
    cls, defaults = _defaults("observations", _option("observations", key, given))
    values = _checked(
        f"{key}.", defaults | given, settings_of(cls) | settings_of(Treatment), folder
    )
    treatment = Treatment(
        **{each.name: values[each.name] for each in dataclasses.fields(Treatment)}
    )
    if treatment.error_floor and not treatment.relative_error:
        raise InputError(f"{key}.error_floor does nothing without {key}.relative_error.")
    file = cls(**{each: values[each] for each in settings_of(cls)})
    return Source(name, key, file, treatment, "variance" in given), values
