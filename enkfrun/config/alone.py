"""A built-in filter or inflation on its own, for `enkfrun.analyse`."""

from functools import cache
from typing import Any

from enkfrun.config.composer import open_composer
from enkfrun.config.overrides import Choice
from enkfrun.config.schema import checked, settings_of
from enkfrun.config.targets import locate
from enkfrun.interfaces.errors import InputError, did_you_mean

_WITHOUT_MODEL = ("none", "multiplicative", "rtps", "rtpp")


@cache
def _defaults(group: str, name: str) -> dict[str, Any]:
    with open_composer(None, None) as composer:
        text = composer.spelled_for_hydra(Choice(group, name, f"{group}={name}"))
        section = composer.compose((text,)).whole[group]
        return {key: section[key] for key in section if key != "_tune_"}


def built_in(group: str, name: str, settings: dict[str, Any]) -> Any:
    values = dict(_defaults(group, name))
    cls = locate(values.pop("_target_"), group, None)
    known = settings_of(cls)
    for key, value in settings.items():
        if key not in known:
            raise InputError(
                f"{key} is not a setting.{did_you_mean(key, known)} "
                f"({group}={name} has: {', '.join(known) or 'no settings'})"
            )
        values[key] = checked(key, value, known[key].annotation)
    return cls(**values)


def inflation_of(given: float | str | dict[str, Any] | None) -> Any:
    """Take a factor, an option's name, or a dict of its keys with the name under `kind`."""
    if given is None:
        return None
    values = {"kind": given} if isinstance(given, str) else given
    values = dict(values) if isinstance(values, dict) else {"r": float(values)}
    if (name := values.pop("kind", "multiplicative")) not in _WITHOUT_MODEL:
        raise InputError(f"inflation must be a factor, or one of {', '.join(_WITHOUT_MODEL)}.")
    return built_in("inflation", name, values)
