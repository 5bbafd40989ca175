"""The measured settings behind tuned=true. docs/generate/tuned.py writes their table."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from enkfrun.config.overrides import Choice, parse_axis
from enkfrun.interfaces import progress

TABLE = Path(__file__).with_name("tuned.yaml")

BASELINES = {
    "free": "filter=free is the baseline that makes no analysis, so it has nothing to tune.",
    "climatology": (
        "filter=climatology is the baseline that uses no observation, so it has nothing to tune."
    ),
}
FOR_FEW_VARIABLES = {"particle": "lnetf"}
"""Filters that no settings can fit to a large state, and the local filter nearest to each."""
USUALLY_TUNED = (
    *("inflation.r", "inflation.alpha", "inflation.scale", "inflation.sd"),
    "localization.length",
)
"""The keys of the built-in inflations and tapers that `tune` searches unless they are typed."""

_OF_THE_METHOD = (
    *("members", "tuned", "filter.", "inflation", "localization", "model_error", "digital_filter"),
    *("observations.assumed_variance", "observations.gross_error"),
)
_OF_THE_RUN = (
    *("cycles", "spinup", "seed", "realizations", "output", "workers", "checkpoint_seconds"),
    *("save", "smoother", "divergence", "hydra"),
)


@cache
def _table() -> dict[str, dict[str, Any]]:
    return yaml.load(TABLE.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def measured_settings(model: str, filter_: str) -> list[str] | None:
    """As overrides. None if the pair has no row in the table."""
    row = _table().get(model, {}).get(filter_)
    return (
        None if row is None else list(dict.fromkeys(f"{row['options']} {row['settings']}".split()))
    )


def choices(
    names: dict[str, str],
    config: dict[str, Any],
    typed: set[str],
    is_allowed: Callable[[Choice], bool],
) -> tuple[list[Choice], list[Choice]]:
    """The options and the values of the pair's row, less what the typed keys contradict.

    `is_allowed` says whether an option has all the keys that were typed for its group.
    """
    model, filter_ = names["model"], names["filter"]
    pair = f"model={model} filter={filter_}"
    is_built_in = all(config[g]["_target_"].startswith("enkfrun.") for g in ("model", "filter"))
    texts = measured_settings(model, filter_) if is_built_in else None
    if texts is None:
        search = "the same command with `tune` after `enkfrun`, and without tuned=true"
        if is_built_in and model != "custom" and not changing_the_problem(typed):
            search = f"`enkfrun tune {pair}`"
        progress.warn(
            purpose(model, filter_)
            or f"tuned=true has no measured settings for {pair}, so the defaults stay. "
            f"To search for some, run {search}."
        )
        return [], [Choice("tuned", False, "")]

    measured = [parse_axis(text).choices[0] for text in texts]
    others = [c for c in measured if c.key in names and names[c.key] != c.value]
    options = [c for c in others if c.key not in typed and is_allowed(c)]
    # A length or a factor suits only the option that it was measured with.
    refused = {c.key for c in others if c not in options}
    values = [
        choice
        for choice in measured
        if choice.key not in {*names, *typed} and choice.key.partition(".")[0] not in refused
    ]
    taken = " ".join(choice.text for choice in (*options, *values))
    progress.inform(f"For {pair}, tuned=true sets {taken or 'nothing'}.")
    if changed := changing_the_problem(typed):
        progress.notice(
            f"tuned=true was measured without your {', '.join(changed)}, so it may not suit. "
            "`enkfrun tune` searches for settings that do."
        )
    return options, [*values, Choice("tuned", True, "")]


def purpose(model: str, filter_: str) -> str | None:
    """What the filter is for, if it is not meant to follow this model's truth."""
    is_large = model in _table() and measured_settings(model, filter_) is None
    if filter_ in FOR_FEW_VARIABLES and is_large:
        return (
            f"filter={filter_} is for models with a few variables, such as model=l63. "
            f"With as many as model={model} has, its weight falls on a single member."
        )
    return BASELINES.get(filter_)


def is_of_the_method(key: str) -> bool:
    """Whether the key says how to assimilate, and leaves the truth and its observations alone."""
    return key.startswith(_OF_THE_METHOD)


def changing_the_problem(keys: Iterable[str]) -> list[str]:
    """The keys that make another problem than the one that the table was measured on."""
    harmless = (*_OF_THE_METHOD, *_OF_THE_RUN)
    return sorted(k for k in keys if k not in ("model", "filter") and not k.startswith(harmless))
