"""The range of a tuned key: as an option's YAML declares it, or as the user types it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from enkfrun.interfaces.errors import InputError

_FORMS = ("range", "times", "distances", "spreads")
_LOG_FROM = 10
"""A typed interval whose ends are this far apart, as a ratio, is searched in the logarithm."""


@dataclass(frozen=True)
class Range:
    """Maps a key's values onto 0 to 1, where the search works."""

    low: float
    high: float
    origin: float | None = None
    """The steps are even in log(value − origin); with None, in the value."""
    is_whole: bool = False

    def _warped(self, value: float) -> float:
        return value if self.origin is None else math.log(value - self.origin)

    def place(self, value: float) -> float:
        low, high = self._warped(self.low), self._warped(self.high)
        return (self._warped(min(max(value, self.low), self.high)) - low) / (high - low)

    def value(self, place: float, resolution: float = 0.003) -> float:
        """With no more digits than it takes to move by `resolution` of the range."""
        low, high = self._warped(self.low), self._warped(self.high)
        value, step = float(low + place * (high - low)), resolution * (high - low)
        if self.origin is not None:
            value, step = self.origin + math.exp(value), step * math.exp(value)
        value = round(value, 0 if self.is_whole else -math.floor(math.log10(step)))
        value = self.low if place <= 0 else self.high if place >= 1 else value
        return (int if self.is_whole else float)(min(max(value, self.low), self.high))


def typed_range(text: str) -> Range | None:
    """The range in `key=interval(low,high)`, or None for any other override."""
    if "interval" not in text.partition("=")[2]:
        return None
    try:
        override = OverridesParser.create().parse_override(text)
    except (HydraException, ValueError):
        if "interval(" in text:
            raise InputError(f"{text} cannot be read. Write interval(LOW,HIGH).") from None
        return None
    if not override.is_interval_sweep():
        return None
    sweep: Any = override.value()
    low, high, tags = sweep.start, sweep.end, sweep.tags
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise InputError(f"{text} needs two finite ends, the lower one first.")
    if tags not in (set(), {"log"}, {"linear"}):
        raise InputError(f"{text} may have one tag, log or linear.")
    if "log" in tags and low <= 0:
        raise InputError(f"{text}: a logarithmic range must start above 0.")
    is_log = "log" in tags or (not tags and 0 < _LOG_FROM * low <= high)
    return Range(low, high, 0.0 if is_log else None, isinstance(low, int))


def declared_range(
    key: str, declared: Any, section: dict[str, Any], model: Callable[[], Any]
) -> Range | None:
    """The first of the declaration's forms that applies to this option's values and this model."""
    for form in declared if isinstance(declared, list) else [declared]:
        kind, (low, high) = _checked(key, form)
        if any(section.get(name) != value for name, value in form.get("when", {}).items()):
            continue
        if kind == "range":
            origin = form.get("origin", 0.0) if form.get("log") else None
            return Range(low, high, origin)
        if kind == "times":
            units: tuple[Any, Any] = (section.get(key.partition(".")[2]),) * 2
        else:
            units = _distances(model()) if kind == "distances" else (_spread(model()),) * 2
        if all(isinstance(unit, int | float) and unit > 0 for unit in units):
            return Range(_short(low * units[0]), _short(high * units[1]), 0.0)
    return None


def _checked(key: str, form: Any) -> tuple[str, list[float]]:
    kinds = [kind for kind in _FORMS if kind in form] if isinstance(form, dict) else []
    if len(kinds) == 1 and form.keys() <= {*kinds, "log", "origin", "when"}:
        ends, origin = form[kinds[0]], form.get("origin", 0)
        is_pair = isinstance(ends, list) and len(ends) == 2
        if is_pair and all(type(number) in (int, float) for number in (*ends, origin)):
            is_linear = kinds == ["range"] and not form.get("log")
            is_ordered = ends[0] < ends[1] or (kinds == ["distances"] and ends[1] > 0)
            if is_ordered and (is_linear or ends[0] > origin):
                return kinds[0], ends
    raise InputError(
        f"_tune_ for {key} must be like {{range: [0, 1]}}, {{range: [0.01, 1], log: true}} or "
        f"{{times: [0.1, 10]}}, not {form}."
    )


def _distances(model: Any) -> tuple[Any, Any]:
    """The usual distance to the nearest other point, and the greatest distance."""
    if model.geometry is None:
        return None, None
    points = model.geometry.coordinates
    distances = model.geometry.distances(points[:: -(-len(points) // 16)], points)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return float(np.median(nearest)), float(distances.max())


def _spread(model: Any) -> float:
    """The standard deviation of the model's initial states, in the field that is scored."""
    states = model.sample(16, np.random.default_rng(0))[
        :, next(iter(model.describe_layout().fields.values()))
    ]
    return math.sqrt(states.var(axis=0, ddof=1).mean())


def _short(value: float) -> float:
    return float(f"{value:.2g}")
