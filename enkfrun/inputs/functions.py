"""A function of the user's: finding it, learning what it asks for, and pointing at it."""

import inspect
import random
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from enkfrun.inputs.code import explain, import_file
from enkfrun.inputs.files import file_of
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, ReadsFile
from enkfrun.interfaces.errors import InputError, RunError, did_you_mean

FUNCTION = ReadsFile(names_function=True)
FunctionSource = str | Callable[..., Any]
"""FILE:FUNCTION, or from Python the function itself."""


class UserFunction:
    """It takes `positional` in order, whatever it calls them, and the rest by name."""

    def __init__(self, key: str, source: FunctionSource, positional: tuple[str, ...]) -> None:
        self._arguments = key, source, positional
        self.function = find_function(source) if isinstance(source, str) else source
        self._key, self._takes_any, self._gave_integers = key, False, False
        namespace = getattr(self.function, "__globals__", {}).values()
        self.uses_random_module = any(
            each is random or isinstance(getattr(each, "__self__", None), random.Random)
            for each in namespace
            if inspect.ismodule(each) or inspect.isroutine(each)
        )
        self.defaults: dict[str, Any] = {}
        self._required: list[str] = []
        self.positional_names: list[str] = []
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            return
        try:
            taken = signature.bind_partial(*positional).arguments
        except TypeError:
            count = ("one argument", "two arguments")[len(positional) - 1]
            raise self.error(f"must take {count}: ({', '.join(positional)})") from None
        self.positional_names = list(taken)
        if self.positional_names[:1] in (["t"], ["time"]):
            raise self.error("must take the states first. It may ask for t after them")
        for name, argument in signature.parameters.items():
            if argument.kind is argument.VAR_KEYWORD:
                self._takes_any = True
            elif name not in taken and argument.kind is not argument.VAR_POSITIONAL:
                if argument.default is argument.empty:
                    self._required.append(name)
                else:
                    self.defaults[name] = argument.default

    def __reduce__(self) -> tuple[Any, ...]:
        return UserFunction, self._arguments

    def __call__(self, *positional: Any, **named: Any) -> Any:
        try:
            return self.function(*positional, **named)
        except SystemExit as request:
            raise RunError(explain(request)) from None

    def requires(self, name: str) -> bool:
        return name in self._required

    def required_other_than(self, names: Collection[str]) -> list[str]:
        return [name for name in self._required if name not in names]

    def wanted(self, offered: Collection[str], also: Sequence[str]) -> list[str]:
        """Those of the offered names that it takes. It may require only them, and `also`."""
        for name in self.required_other_than([*offered, *also]):
            raise self.error(
                f"asks for {name}, and nothing has that "
                f"name.{did_you_mean(name, [*offered, *also])} Add model.parameters.{name}=VALUE"
            )
        named = {*self._required, *self.defaults}
        return [name for name in offered if self._takes_any or name in named]

    def real_array(self, result: Any) -> Array:
        """Check what the function returned. A masked value becomes NaN."""
        try:
            array = result if type(result) is np.ndarray else np.ma.asarray(result)
        except ValueError:
            array = np.empty(0, dtype=object)
        if array.dtype.kind not in "fiub":
            what = "complex numbers" if array.dtype.kind == "c" else f"a {type(result).__name__}"
            raise self.error(
                f"returned {'None' if result is None else what}, "
                "and must return one array of real numbers"
            )
        if array.dtype.kind != "f" and not self._gave_integers:
            self._gave_integers = True
            progress.warn(
                f"{self.place} returned whole numbers ({array.dtype}), so any fractions are lost. "
                "Fill an array of floats or, if you mean it, return the result's .astype(float)."
            )
        if np.ma.is_masked(array):
            return np.where(np.ma.getmaskarray(array), np.nan, np.asarray(array))
        return np.asarray(array)

    @property
    def place(self) -> str:
        code = getattr(self.function, "__code__", None)
        return (
            f"{code.co_filename}, line {code.co_firstlineno}: {code.co_name}" if code else self._key
        )

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place} {problem}.")


def find_function(source: str) -> Callable[..., Any]:
    path, name = file_of(source, FUNCTION)
    functions = {key: value for key, value in vars(import_file(path)).items() if callable(value)}
    if name[1:] not in functions:
        raise InputError(
            f"{path} has no function called {name[1:]}.{did_you_mean(name[1:], functions)}"
        )
    return functions[name[1:]]
