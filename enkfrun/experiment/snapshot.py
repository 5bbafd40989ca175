"""A run's objects as plain data, and back: JSON nodes, and the bytes of their arrays.

A value is a JSON atom, or [n] for node n, so objects that were shared stay shared. A node is
[kind, path, contents]. With a path it is restored into that origin, and without one it is made
anew, but only as one of our classes or the user's, and without calling its constructor.
"""

import importlib
import math
import random
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterator
from functools import partial, reduce
from types import MethodType
from typing import Any

import numpy as np
from numpy.random import Generator, RandomState, SeedSequence

from enkfrun.experiment.attributes import (
    ATOMS,
    FIXED,
    OPEN_PACKAGES,
    Origins,
    attributes,
    cached_names,
    fingerprint,
    is_open,
    owner_of,
)
from enkfrun.interfaces.annotations import Array

_VALUES = {cls.__name__: cls for cls in (tuple, frozenset)}
_COLLECTIONS = {cls.__name__: cls for cls in (list, set, deque)}
_MAPPINGS = {cls.__name__: cls for cls in (dict, Counter, OrderedDict, defaultdict)}
_SPANS = {cls.__name__: cls for cls in (slice, range)}
_FACTORIES = {cls.__name__: cls for cls in (int, float, list, set, dict)}
_BIT_GENERATORS = ("SFC64", "PCG64", "PCG64DXSM", "MT19937", "Philox")


class Unsavable(Exception):
    """Something is not data, and may have changed since the realization began."""

    attribute = ""


class Snapshot:
    """`arrays` are not copies: write them before the run goes on."""

    def __init__(self, origins: Origins) -> None:
        self.nodes: list[Any] = []
        self.arrays: list[Array] = []
        self._origins, self._bytes = origins, 0
        self._seen: dict[int, tuple[int, Any]] = {}
        self.roots = [self._value(root) for root in origins.roots.values()]

    def _value(self, thing: Any) -> Any:
        if type(thing) in ATOMS:
            return thing
        if id(thing) not in self._seen:
            # The object is held, since the id of a freed one would be used again.
            self._seen[id(thing)] = (number := len(self.nodes)), thing
            self.nodes.append(None)
            path = self._origins.paths.get(id(thing))
            kind, contents = self._node(thing, path is not None)
            self.nodes[number] = kind, path, contents
        return [self._seen[id(thing)][0]]

    def _values(self, things: Any) -> list[Any]:
        return [self._value(thing) for thing in things]

    def _node(self, thing: Any, is_origin: bool) -> tuple[str, Any]:
        cls: type = type(thing)
        name = cls.__name__
        if is_origin and isinstance(thing, FIXED):
            return "unchanged", None
        if cls is np.ndarray:
            return self._array(thing)
        if isinstance(thing, np.generic) or cls is complex:
            return "scalar", [self._value(np.array(thing)), cls is complex]
        if cls is bytes:
            return "bytes", self._value(np.frombuffer(thing, np.uint8).copy())
        if cls in _VALUES.values() or cls in _COLLECTIONS.values():
            return name, [self._values(thing), getattr(thing, "maxlen", None)]
        if cls in _MAPPINGS.values():
            factory = getattr(getattr(thing, "default_factory", dict), "__name__", "")
            if is_origin or factory in _FACTORIES:
                return name, [self._values(thing), self._values(thing.values()), factory]
        if cls in _SPANS.values():
            return name, self._values((thing.start, thing.stop, thing.step))
        if cls is Generator:
            bits = thing.bit_generator
            return "generator", self._values((bits.state, getattr(bits.seed_seq, "state", None)))
        if cls in (RandomState, random.Random):
            return name, self._value(thing.get_state() if cls is RandomState else thing.getstate())
        if is_open(cls) and (is_origin or "<locals>" not in cls.__qualname__):
            kind = f"{cls.__module__}:{cls.__qualname__}"
            if isinstance(thing, tuple):
                return "namedtuple", [kind, self._values(thing)]
            return "object", [kind, self._attributes(thing)]
        if is_origin and self._is_unchanged(thing):
            return "unchanged", None
        if cls is MethodType:
            return "method", [self._value(thing.__self__), thing.__name__]
        if cls is partial:
            return "partial", self._values((thing.func, thing.args, thing.keywords))
        raise Unsavable(name)

    def _is_unchanged(self, thing: Any) -> bool:
        if isinstance(thing, np.memmap):
            return not thing.flags.writeable
        before = self._origins.fingerprints.get(id(thing), b"")
        return not isinstance(thing, Iterator) and fingerprint(thing) == before

    def _array(self, array: Array) -> tuple[str, Any]:
        """The layout is kept, because the order of a sum follows it."""
        if array.dtype.names:
            raise Unsavable("structured array")
        if array.dtype.hasobject:
            return "objects", [array.shape, self._values(array.flat)]
        if (owner := owner_of(array)) is not array and array.size:
            offset = array.ctypes.data - owner.ctypes.data
            return "view", [self._value(owner), array.shape, array.dtype.str, offset, array.strides]
        axes = np.argsort([-abs(stride) for stride in array.strides], kind="stable").tolist()
        self.arrays.append(stored := np.asarray(array.transpose(axes), order="C"))
        self._bytes += stored.nbytes
        return "array", [stored.shape, stored.dtype.str, self._bytes - stored.nbytes, axes]

    def _attributes(self, thing: Any) -> dict[str, Any]:
        saved = {}
        for name, value in attributes(thing).items():
            known = len(self._seen)
            try:
                saved[name] = self._value(value)
            except Unsavable as error:
                if name not in cached_names(thing.__class__):
                    error.attribute = error.attribute or f"{type(thing).__name__}.{name}"
                    raise
                # It will be computed again.
                while len(self._seen) > known:
                    self._seen.popitem()
        return saved


def restore(origins: Origins, roots: list[Any], nodes: list[Any], data: bytes) -> None:
    """Put a snapshot into a realization that has just begun."""
    _Restorer(origins, nodes, data).values(roots)


class _Restorer:
    def __init__(self, origins: Origins, nodes: list[Any], data: bytes) -> None:
        self._origins, self._nodes, self._data = origins.objects, nodes, data
        self._made: dict[int, Any] = {}

    def values(self, values: list[Any]) -> list[Any]:
        return [self._value(value) for value in values]

    def _value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        if (number := value[0]) not in self._made:
            kind, path, contents = self._nodes[number]
            if kind == "unchanged":
                return self._origins[path]
            origin = self._origins.get(path)
            if kind == "object" or kind in _COLLECTIONS or kind in _MAPPINGS:
                # Known before it is filled, since its contents may lead back to it.
                self._made[number] = _empty(kind, contents) if origin is None else origin
                self._fill(self._made[number], kind, contents)
            else:
                self._made[number] = self._whole(kind, contents, origin)
        return self._made[number]

    def _fill(self, thing: Any, kind: str, contents: Any) -> None:
        if kind == "object":
            if type(thing).__qualname__ != contents[0].partition(":")[2]:
                raise TypeError(f"{contents[0]} is now a {type(thing).__name__}")
            for name in attributes(thing).keys() - contents[1].keys():
                object.__delattr__(thing, name)
            for name, value in contents[1].items():
                object.__setattr__(thing, name, self._value(value))
            return
        items = self.values(contents[0])
        thing.clear()
        if kind in _MAPPINGS:
            thing.update(dict(zip(items, self.values(contents[1]), strict=True)))
        else:
            (thing.update if kind == "set" else thing.extend)(items)

    def _whole(self, kind: str, contents: Any, origin: Any) -> Any:
        match kind:
            case "array" | "objects":
                array = self._array(kind, contents)
                if origin is None or (origin.shape, origin.dtype) != (array.shape, array.dtype):
                    return array
                if origin.flags.writeable:
                    origin[...] = array
                return origin
            case "view":
                owner, shape, dtype, offset, strides = contents
                memory = self._value(owner).ravel("K")
                return np.ndarray(shape, _plain(dtype), memory, offset, strides)
            case "scalar":
                scalar = self._value(contents[0])[()]
                return complex(scalar) if contents[1] else scalar
            case "bytes":
                return self._value(contents).tobytes()
            case "tuple" | "frozenset":
                return _VALUES[kind](self.values(contents[0]))
            case "slice" | "range":
                return _SPANS[kind](*self.values(contents))
            case "namedtuple":
                return tuple.__new__(_open_class(contents[0]), self.values(contents[1]))
            case "generator":
                return _generator(origin, *self.values(contents))
            case "RandomState":
                (origin := origin or RandomState()).set_state(self._value(contents))
                return origin
            case "Random":
                (origin := origin or random.Random()).setstate(self._value(contents))
                return origin
            case "method" if is_open((owner := self._value(contents[0])).__class__):
                return getattr(owner, contents[1])
            case "partial":
                function, arguments, keywords = self.values(contents)
                return partial(function, *arguments, **keywords)
        raise TypeError(f"a {kind} cannot be restored")

    def _array(self, kind: str, contents: Any) -> Array:
        if kind == "objects":
            return np.fromiter(self.values(contents[1]), dtype=object).reshape(contents[0])
        shape, dtype, offset, axes = contents
        stored = np.frombuffer(self._data, _plain(dtype), math.prod(shape), offset)
        return stored.reshape(shape).transpose(np.argsort(axes)).copy("K")


def _plain(name: str) -> np.dtype[Any]:
    if (dtype := np.dtype(name)).hasobject:
        raise TypeError("bytes cannot be taken for objects")
    return dtype


def _empty(kind: str, contents: Any) -> Any:
    if kind == "object":
        return object.__new__(_open_class(contents[0]))
    if kind == "deque":
        return deque(maxlen=contents[1])
    if kind == "defaultdict":
        return defaultdict(_FACTORIES[contents[2]])
    return (_COLLECTIONS | _MAPPINGS)[kind]()


def _open_class(name: str) -> Any:
    module, _, path = name.partition(":")
    home = (
        importlib.import_module(module) if module.startswith(OPEN_PACKAGES) else sys.modules[module]
    )
    if not (isinstance(cls := reduce(getattr, path.split("."), home), type) and is_open(cls)):
        raise TypeError(f"{name} is not a class of the run")
    return cls


def _generator(origin: Any, state: dict[str, Any], seed: dict[str, Any] | None) -> Generator:
    """The seed counts the streams that were spawned from it."""
    if origin is None:
        kinds = {name: getattr(np.random, name) for name in _BIT_GENERATORS}
        origin = Generator(kinds[state["bit_generator"]](seed and SeedSequence(**seed)))
    elif seed:
        sequence = origin.bit_generator.seed_seq
        sequence.spawn(seed["n_children_spawned"] - sequence.n_children_spawned)
    origin.bit_generator.state = state
    return origin
