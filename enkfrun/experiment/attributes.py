"""What a run's objects hold, found by looking: no component needs code to be saved."""

import hashlib
import inspect
import pickle
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parts import ModelPart
from enkfrun.experiment.timeline import Timeline
from enkfrun.inputs.code import is_users
from enkfrun.interfaces.component import Component, Context
from enkfrun.interfaces.layout import Layout

ATOMS = frozenset({type(None), bool, int, float, str})
"""Types that JSON keeps exactly."""
FIXED = (Experiment, ModelPart, Timeline, Layout, Context)
"""A run never changes these, so they are neither searched nor saved."""
OPEN_PACKAGES = ("enkfrun.", "scipy.sparse._csr", "scipy.sparse._csc", "scipy.sparse._coo")
"""Sparse matrices are nothing but their arrays."""


@cache
def is_open(cls: type) -> bool:
    """Whether its attributes are taken for its whole state: ours and users', not libraries'."""
    if (
        cls is SimpleNamespace
        or issubclass(cls, Component)
        or cls.__module__.startswith(OPEN_PACKAGES)
    ):
        return not issubclass(cls, Enum)
    is_wrapped = issubclass(cls, Enum | np.ndarray | dict | list | set | deque)
    return is_users(sys.modules.get(cls.__module__)) and not is_wrapped


@cache
def cached_names(cls: type) -> frozenset[str]:
    members = (member for base in cls.__mro__ for member in vars(base).items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))


@cache
def _slots(cls: type) -> list[str]:
    members = (member for base in cls.__mro__[:-1] for member in vars(base).items())
    return [name for name, member in members if inspect.ismemberdescriptor(member)]


def attributes(thing: Any) -> dict[str, Any]:
    slots = (
        name for name in _slots(thing.__class__) if name != "__dict__" and hasattr(thing, name)
    )
    return getattr(thing, "__dict__", {}) | {name: getattr(thing, name) for name in slots}


def owner_of(array: Any) -> Any:
    """The array whose memory this one is a view of, or itself."""
    owner = array
    while type(owner.base) is np.ndarray:
        owner = owner.base
    return owner if owner.flags.forc and not owner.dtype.hasobject else array


def fingerprint(thing: Any) -> bytes | None:
    """To tell whether a library's object has changed. The pickle is never kept or loaded."""
    if not callable(thing):
        with suppress(Exception):
            return hashlib.sha256(pickle.dumps(thing)).digest()
    return None


class Origins:
    """The objects that a realization begins with, each known by the path that leads to it.

    Starting the same realization again gives the same paths. So a snapshot can refer to functions,
    which are not data, and is restored into the very objects that those functions hold.
    """

    def __init__(self, roots: dict[str, Any]) -> None:
        self.roots = roots
        self.objects: dict[str, Any] = {}
        self.paths: dict[int, str] = {}
        self.fingerprints: dict[int, bytes | None] = {}
        waiting = deque(roots.items())
        while waiting:
            path, thing = waiting.popleft()
            if id(thing) not in self.paths:
                self.objects[path], self.paths[id(thing)] = thing, path
                parts = self._parts(thing)
                waiting += [(f"{path}.{n}", part) for n, part in parts if type(part) not in ATOMS]

    def _parts(self, thing: Any) -> Iterable[tuple[Any, Any]]:
        cls: type = type(thing)
        if isinstance(thing, FIXED):
            return ()
        if cls is np.ndarray:
            return [("base", owner_of(thing))]
        if isinstance(thing, dict):
            return _items(thing)
        if isinstance(thing, list | tuple | deque):
            return enumerate(thing)
        if is_open(cls):
            # One process may have computed a cached property that another has not.
            return [each for each in attributes(thing).items() if each[0] not in cached_names(cls)]
        if not isinstance(thing, np.random.Generator | np.memmap | set):
            self.fingerprints[id(thing)] = fingerprint(thing)
        return ()


def _items(mapping: dict[Any, Any]) -> Iterator[tuple[str, Any]]:
    for number, (key, value) in enumerate(mapping.items()):
        if type(key) in ATOMS:
            yield repr(key), value
        else:
            yield from ((f"key{number}", key), (f"value{number}", value))
