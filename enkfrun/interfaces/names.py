"""Settings that refer to variables, by name or by number."""

from collections.abc import Mapping, Sequence

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError, did_you_mean

PerVariable = float | list[float | None] | dict[str, float]
"""One number for all, a list with one for each, or numbers for some of them by name."""


def index_of(
    key: str, variable: int | str, names: Sequence[str], size: int, named_in: str = "model"
) -> int:
    if variable in names:
        return names.index(variable)
    if str(variable).isdigit() and int(variable) < size:
        return int(variable)
    known = f", or one of {', '.join(names[:12])}" if names else f", or give {named_in}.names"
    raise InputError(
        f"{key}: {variable} is not a variable.{did_you_mean(str(variable), names)} "
        f"Use a number from 0 to {size - 1}{known}."
    )


def field_named(key: str, name: str, fields: Mapping[str, slice]) -> slice:
    if name not in fields:
        raise InputError(
            f"{key}: {name} is not a field.{did_you_mean(name, fields)} Use {' or '.join(fields)}."
        )
    return fields[name]


def per_variable(
    key: str,
    value: PerVariable | None,
    names: Sequence[str],
    size: int,
    default: float,
    fields: Mapping[str, slice] | None = None,
) -> Array:
    """A mapping may name variables or `fields`. `default` stands for null and for the rest."""
    values = np.full(size, default, dtype=float)
    if isinstance(value, dict):
        for variable, number in value.items():
            if fields and variable not in names and not variable.isdigit():
                values[field_named(key, variable, fields)] = number
            else:
                values[index_of(key, variable, names, size)] = number
    elif isinstance(value, list):
        if len(value) != size:
            raise InputError(
                f"{key} has {len(value)} values. Give one, or one for each of the {size} variables."
            )
        values[:] = [default if each is None else each for each in value]
    elif value is not None:
        values[:] = value
    return values
