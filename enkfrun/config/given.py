"""Functions and components that are given from Python. In the config, a token stands for each."""

import copy
import dataclasses
import hashlib
import inspect
import math
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

from enkfrun.config.schema import checked, settings_of
from enkfrun.inputs.files import file_digest
from enkfrun.interfaces.annotations import FROM_PYTHON
from enkfrun.interfaces.errors import InputError

_BY_TOKEN: "WeakValueDictionary[str, Given]" = WeakValueDictionary()


class Given:
    """It travels to workers by value, as lambdas and the definitions of a notebook must."""

    def __init__(self, value: Any) -> None:
        self.value, self._pickled = value, _pickled(value)
        file = Path(getattr(inspect.getmodule(value), "__file__", None) or "")
        source = file_digest(file).encode() if file.is_file() else b""
        digest = hashlib.sha256((self._pickled or uuid4().bytes) + source).hexdigest()[:16]
        name = getattr(value, "__name__", "function" if callable(value) else type(value).__name__)
        self.token = f"{FROM_PYTHON}{name.strip('<>')}.{digest}"
        self._twin = _BY_TOKEN.setdefault(self.token, self)
        """The one that the token finds, which must live as long as this one."""

    def require_portable(self) -> None:
        if self._pickled is None:
            raise InputError(
                f"{self.token} refers to something that cannot be sent to a worker, such as an "
                "open file or a lock. Create that inside the function, or in start()."
            )

    def __getstate__(self) -> tuple[str, bytes | None]:
        return self.token, self._pickled

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        import pickle

        self.token, self._pickled = state
        self.value, self._twin = pickle.loads(state[1]), _BY_TOKEN.setdefault(self.token, self)

    @cached_property
    def component_class(self) -> type:
        """A class that makes copies of a component. A dataclass's plain fields are its keys."""
        if isinstance(original := self.value, type):
            return original
        cls: type = type(original)
        constructor = next(each for each in cls.__mro__ if "__init__" in vars(each))
        known = settings_of(cls) if "__dataclass_fields__" in vars(constructor) else {}
        plain = {
            name: value
            for name in known
            if type(value := getattr(original, name)) in (bool, int, float, str)
        }

        for name, value in plain.items():
            # As for a typed value, a 1 becomes the 1.0 that its annotation asks for.
            if type(value) is not float or math.isfinite(value):
                plain[name] = checked(f"{cls.__name__}.{name}", value, known[name].annotation)

        def make_copy(_: type, **values: Any) -> Any:
            fresh = copy.deepcopy(original)
            for name, value in plain.items():
                object.__setattr__(fresh, name, value)
            return fresh if values == plain else dataclasses.replace(fresh, **values)

        keyword = inspect.Parameter.KEYWORD_ONLY
        signature = inspect.Signature(
            [
                inspect.Parameter(name, keyword, default=value, annotation=known[name].annotation)
                for name, value in plain.items()
            ]
        )
        members = {"__new__": make_copy, "__signature__": signature, "__module__": cls.__module__}
        return type(cls.__name__, (cls,), members)


def is_token(text: Any) -> bool:
    return isinstance(text, str) and text.startswith(FROM_PYTHON)


def name_in(token: str) -> str:
    return token.removeprefix(FROM_PYTHON).partition(".")[0]


def given_class(token: str) -> type:
    if token not in _BY_TOKEN:
        raise InputError(
            f"{name_in(token)} was given from Python, and is not saved. Put its class in a file."
        )
    return _BY_TOKEN[token].component_class


def _pickled(function: Any) -> bytes | None:
    """Pickle it with the globals that it uses as they are now, not as an import would find them."""
    import cloudpickle

    inner = getattr(function, "func", function)
    module = inspect.getmodule(inner) if inspect.isfunction(inner) else None
    if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):
                return cloudpickle.dumps(function)
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    with suppress(Exception):
        return cloudpickle.dumps(function)
    return None
