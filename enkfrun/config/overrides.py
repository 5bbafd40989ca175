"""Hydra's override grammar, read into axes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from enkfrun.interfaces.errors import InputError

OUTPUT_ALIASES = ("hydra.run.dir", "hydra.sweep.dir")
_PART_OF_KEY = re.compile(r"\d+|[a-zA-Z_$][\w$/@-]*", re.ASCII)


@dataclass(frozen=True)
class Choice:
    key: str
    value: Any
    text: str
    """As Hydra would take it."""


@dataclass(frozen=True)
class Axis:
    """One typed key, with one choice or, in a sweep, several."""

    key: str
    choices: tuple[Choice, ...]
    is_swept: bool = False


def key_of(text: str) -> str:
    return text.partition("=")[0].strip().lstrip("+")


def quoted(text: str) -> str:
    """As one value of an override, whatever commas, quotes or backslashes it has."""
    return QuotedString(text, Quote.single).with_quotes()


def literal(value: Any) -> Any:
    """With each ${ escaped, so that a name or a path is not taken for an interpolation."""
    if isinstance(value, dict):
        return {key: literal(each) for key, each in value.items()}
    if isinstance(value, list):
        return [literal(each) for each in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def parse_axis(text: str, loader: ConfigLoader | None = None) -> Axis:
    key, (_, equals, raw) = key_of(text), text.partition("=")
    if key.startswith("~"):
        raise InputError(f"{text}: settings cannot be deleted. Give a value, such as none or null.")
    if not equals:
        raise InputError(f"{text} is not of the form key=value. See enkfrun --help.")
    if key in OUTPUT_ALIASES:
        key = "output"
    if _is_plain_path(key, raw):
        return Axis(key, (Choice(key, raw, f"{key}={quoted(raw)}"),))
    parser = OverridesParser.create(loader)
    try:
        override = parser.parse_overrides([text])[0]
        if not override.is_sweep_override():
            return Axis(key, (Choice(key, override.value(), text),))
        if not override.is_discrete_sweep():
            raise InputError(
                f"{text}: a sweep needs a list of values or range(start,stop,step). "
                "For an interval, use enkfrun tune."
            )
        texts = []
        for value in override.sweep_string_iterator():
            # A glob also finds the files that options share.
            if not (value.startswith("_") and raw.lstrip().startswith("glob")):
                texts.append(f"{override.get_key_element()}={value}")
            if len(texts) > MOST_CELLS:
                raise too_many_cells(text)
    except (HydraException, ValueError) as error:
        if isinstance(error, InputError):
            raise
        if not all(map(_PART_OF_KEY.fullmatch, key.split("."))):
            raise InputError(
                f"{key} cannot be a key. Between its dots there must be a whole number, or a name "
                "of a to z, digits and _ that starts with a letter. Name a column or a variable "
                "by its number instead."
            ) from None
        raise InputError(
            f"{text} cannot be read. Write a list as [1,2], and quote a value that has spaces, "
            f"commas, = or accents twice: \"{key}='{raw}'\""
        ) from None
    if not texts:
        raise InputError(f"{text} has no values.")
    choices = [Choice(key, parser.parse_override(each).value(), each) for each in texts]
    return Axis(key, tuple(choices), is_swept=True)


MOST_CELLS = 100_000


def too_many_cells(what: str) -> InputError:
    return InputError(f"{what} makes more than {MOST_CELLS:,} cells. Split or coarsen the sweep.")


def _is_plain_path(key: str, raw: str) -> bool:
    """Whether to take the text as it stands, so that ordinary paths need no second quotes."""
    if raw in ("", "null") or raw[0] in "'\"" or key == "save.fields":
        return False
    if key == "output" or key.endswith((".separator", ".decimal", ".time_format")):
        return True
    if not key.endswith((".path", ".step", ".tendency", ".operator", ".inputs", ".fields")):
        return False
    try:
        return "," not in raw or Path(re.sub(r":\w+$", "", raw)).expanduser().exists()
    except OSError:
        return False
