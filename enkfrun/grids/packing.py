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
_DEFAULT_FILL = 9.969209968386869e36
"""NetCDF puts this in the cells of floats that were never written."""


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

        fills = numbers("_FillValue") + numbers("missing_value")
        if stored.kind == "f" and "_FillValue" not in attributes and stored.itemsize >= 4:
            fills.append(used.type(_DEFAULT_FILL))
        limits = numbers("valid_range")
        return cls(
            used,
            tuple(fill for fill in dict.fromkeys(fills) if fill == fill),
            float(np.ravel(attributes.get("scale_factor", 1))[0]),
            float(np.ravel(attributes.get("add_offset", 0))[0]),
            float([*numbers("valid_min"), *limits[:1], -np.inf][0]),
            float([*numbers("valid_max"), *limits[1:], np.inf][0]),
        )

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
