"""Check config values against the annotations of the class that they will construct."""

import dataclasses
import inspect
import math
import types
import typing
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import yaml

from enkfrun.interfaces.annotations import Bound
from enkfrun.interfaces.errors import InputError, did_you_mean

REQUIRED = inspect.Parameter.empty
_UNIONS = (typing.Union, types.UnionType)
_NOUNS = {int: "a whole number", float: "a finite number", str: "text", bool: "true or false"}


class Setting(NamedTuple):
    annotation: Any
    neutral: Any


@cache
def settings_of(cls: type) -> dict[str, Setting]:
    """The arguments of a class's constructor."""
    if dataclasses.is_dataclass(cls) and "__signature__" not in vars(cls):
        hints = typing.get_type_hints(cls.__init__, include_extras=True)
        return {
            field.name: Setting(hints[field.name], _default(field))
            for field in dataclasses.fields(cls)
            if field.init
        }
    return {
        name: Setting(
            Any if argument.annotation is REQUIRED else argument.annotation, argument.default
        )
        for name, argument in inspect.signature(cls, eval_str=True).parameters.items()
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return REQUIRED if field.default is dataclasses.MISSING else field.default


def takes_mapping(annotation: Any) -> bool:
    return any(get_origin(option) is dict for option in alternatives(annotation))


def keys_within(annotation: Any) -> dict[str, Setting]:
    """The keys of the mapping that a setting may be, where a dataclass lists them."""
    listing: list[Any] = list(filter(dataclasses.is_dataclass, alternatives(annotation)))
    return settings_of(listing[0]) if listing else {}


def alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in _UNIONS else (annotation,)


def marker(annotation: Any, kind: type) -> Any:
    """The annotation's extra of that type, if it has one."""
    for option in alternatives(annotation):
        for extra in getattr(option, "__metadata__", ()):
            if isinstance(extra, kind):
                return extra
    return None


def checked(key: str, value: Any, annotation: Any) -> Any:
    """The value as the annotated type. Raises InputError if it is not one."""
    try:
        return _convert(value, annotation)
    except ValueError:
        words = [
            w for o in alternatives(annotation) if get_origin(o) is Literal for w in get_args(o)
        ]
        hint = did_you_mean(str(value), words)
        raise InputError(f"{key}={spelled(value)} must be {describe(annotation)}.{hint}") from None


def _convert(value: Any, annotation: Any) -> Any:
    origin, args = get_origin(annotation), get_args(annotation)
    if origin in _UNIONS:
        for option in args:
            try:
                return _convert(value, option)
            except ValueError:
                continue
    elif origin is Annotated:
        value = _convert(value, args[0])
        if (bound := marker(annotation, Bound)) is None or bound.admits(value):
            return value
    elif origin is Literal:
        if value in args:
            return value
    elif origin is list:
        if isinstance(value, list):
            return [_convert(item, args[0]) for item in value]
    elif origin is dict:
        if isinstance(value, dict):
            return {str(name): _convert(item, args[1]) for name, item in value.items()}
    elif dataclasses.is_dataclass(annotation):
        if isinstance(value, dict):
            return value
    elif annotation in (int, float):
        value = float(value) if isinstance(value, str) else value
        is_number = type(value) in (int, float) and math.isfinite(value)
        if is_number and (annotation is float or value == int(value)):
            return annotation(value)
    elif annotation not in (str, bool, types.NoneType) or isinstance(value, annotation):
        return value
    raise ValueError


def describe(annotation: Any) -> str:
    origin, args = get_origin(annotation), get_args(annotation)
    if origin in _UNIONS:
        return ", or ".join(map(describe, args))
    if origin is Annotated:
        return f"{describe(args[0])} {marker(annotation, Bound) or ''}".rstrip()
    if origin is Literal:
        return args[0] if len(args) == 1 else "one of " + ", ".join(args)
    if origin in (list, dict):
        return f"a {'list' if origin is list else 'mapping'}, each item {describe(args[-1])}"
    return "a mapping" if dataclasses.is_dataclass(annotation) else _NOUNS.get(annotation, "null")


def spelled(value: Any) -> str:
    """A value as it would be typed on the command line."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list):
        return "[" + ",".join(map(spelled, value)) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{spelled(item)}" for name, item in value.items()) + "}"
    return str(value)


def as_yaml(value: Any) -> str:
    dumper = getattr(yaml, "CDumper", yaml.Dumper)
    return yaml.dump(value, Dumper=dumper, sort_keys=False, allow_unicode=True)
