"""How a NetCDF variable stores its numbers (CF, sections 2.5.1 and 8.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from enkfrun.interfaces.annotations import Array

PACKING_ATTRIBUTES = frozenset(
    {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
    | {"valid_range", "valid_min", "valid_max", "actual_range"}
)
_DEFAULT_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_DEFAULT_FILLS |= {"i2": -(2**15) + 1, "i4": -(2**31) + 1, "i8": -(2**63) + 2}
_DEFAULT_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}
"""NetCDF puts these in the cells that were never written. A byte has no value to spare."""


@dataclass(frozen=True)
class Packing:
    """The value is `stored × scale + offset`. A fill value, or one out of range, masks a cell."""

    dtype: np.dtype[Any]
    fills: tuple[Any, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    low: float = -np.inf
    high: float = np.inf

    @classmethod
    def of(cls, dtype: Any, attributes: Mapping[str, Any]) -> "Packing":
        stored = used = np.dtype(dtype).newbyteorder("=")
        if stored.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true":
            used = np.dtype(f"u{stored.itemsize}")

        def numbers(key: str) -> list[Any]:
            given = np.ravel(attributes.get(key, []))
            if given.dtype.kind not in "fiu" or (stored.kind != "f" and np.isnan(given).any()):
                return []
            return list(given.astype(stored).view(used))

        scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
        offset = float(np.ravel(attributes.get("add_offset", 0))[0])
        fills = numbers("_FillValue") + numbers("missing_value")
        if "_FillValue" not in attributes and used == stored and stored.str[1:] in _DEFAULT_FILLS:
            fills.append(used.type(_DEFAULT_FILLS[stored.str[1:]]))

        low, high = -np.inf, np.inf
        for key in ("valid_range", "valid_min", "valid_max"):
            given = np.ravel(attributes.get(key, ""))
            if given.dtype.kind not in "fiu" or len(given) != 1 + (key == "valid_range"):
                continue
            is_own_type = given.dtype.kind == stored.kind and (
                stored.kind == "f" or given.itemsize == stored.itemsize
            )
            ends = np.array(numbers(key) if is_own_type else given, dtype=float)
            ends = np.r_[[-np.inf] * (key == "valid_max"), ends, [np.inf] * (key == "valid_min")]
            if given.dtype.kind == "f" and stored.kind != "f":
                # A range of floats on packed integers is that of the unpacked values.
                ends = np.sort((ends - offset) / scale)
            low, high = max(low, ends[0]), min(high, ends[1])
        fills = [fill for fill in dict.fromkeys(fills) if fill == fill]
        return cls(used, tuple(fills), scale, offset, float(low), float(high))

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def float_type(self) -> type[np.floating[Any]]:
        """The narrowest type that loses nothing of the decoded values."""
        return np.float32 if self.dtype == np.float32 and not self.is_scaled else np.float64

    def decode(self, stored: Array) -> Array:
        """Return a new array of floats, with NaN in the masked cells."""
        stored = np.asarray(stored).astype(self.dtype, copy=False)
        values = stored.astype(self.float_type)
        if self.is_scaled:
            values *= self.scale
            values += self.offset
        np.copyto(values, np.nan, where=self.masks(stored))
        return values

    def masks(self, stored: Array) -> Array:
        """Say which of the stored numbers stand for no value."""
        masked = np.isnan(stored)
        for fill in self.fills:
            masked |= stored == fill
        if (self.low, self.high) != (-np.inf, np.inf):
            masked |= (stored < self.low) | (stored > self.high)
        return np.asarray(masked)

    def encode(self, values: Array) -> tuple[Array, Array]:
        """Return the numbers to store, and a mask of the values that cannot be stored."""
        scaled = (values - self.offset) / self.scale if self.is_scaled else values
        limits: Any = np.finfo(self.dtype) if self.dtype.kind == "f" else np.iinfo(self.dtype)
        scaled = scaled if self.dtype.kind == "f" else np.rint(scaled)
        with np.errstate(invalid="ignore", over="ignore"):
            stored = scaled.astype(self.dtype, copy=False)
        return stored, self.masks(stored) | ~((scaled >= limits.min) & (scaled <= limits.max))
