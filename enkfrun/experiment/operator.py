"""An observation operator of the user's own, and the positions of its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from enkfrun.experiment.parameters import Parameters
from enkfrun.experiment.parts import ModelPart
from enkfrun.experiment.settings import ObservationExtras
from enkfrun.inputs.functions import UserFunction
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.sites import Sites


class Operator:
    """Maps states to (members, outputs). Its function may ask for `t` and for parameters."""

    def __init__(
        self, key: str, extras: ObservationExtras, model: ModelPart, estimated: Parameters
    ) -> None:
        self.function = UserFunction(f"{key}.operator", extras.operator or "", ("states",))
        self._model, self._estimated, self.count = model, estimated, 0
        self.parameters = self.function.wanted([*model.parameter_values, *model.arrays], ["t"])
        self._positions = None
        if extras.positions is not None:
            self._positions = _Positions(f"{key}.positions", extras.positions, model.layout)
        self.moves = self.function.requires("t") or bool(self._positions and self._positions.moves)

    def tried(self, states: States, time: float) -> int:
        """Learn the number of outputs. Raises InputError if one member's depend on the others."""
        with np.errstate(all="ignore"):
            among_others = self.outputs(states, time)
            among_copies = self.outputs(states[[0] * len(states)], time)
        if not np.allclose(among_others[0], among_copies[0], rtol=1e-5, atol=0, equal_nan=True):
            raise self.function.error(
                "makes one member's outputs depend on another member. Each row is a member: give "
                "functions such as np.mean and np.sum axis=1"
            )
        if self._positions:
            self._positions.sites(time, self.count)
        return self.count

    def applied_to(self, among: Sites, time: float) -> Sites:
        """Return sites that observe states, given sites among this operator's outputs."""
        labels, values = among.labels or {"variable": among.anchors}, Applied(self, among, time)
        if not self._positions:
            return Sites(np.zeros(len(among)), np.ones(len(among)), labels=labels, operator=values)
        at = self._positions.sites(time, self.count).take(among.anchors)
        return Sites(at.variables, at.weights, at.coordinates, 1.0, labels | at.labels, values)

    def outputs(self, states: States, time: float, true: Mapping[str, Any] | None = None) -> Array:
        """`true` has the truth's parameters, where the states are the truth."""
        named = {name: self._parameter(name, states, true or {}) for name in self.parameters}
        named |= {"t": time} if self.function.requires("t") else {}
        outputs = self.function.real_array(self.function(self._model.as_given(states), **named))
        if outputs.ndim not in (1, 2) or len(outputs) != len(states):
            raise self.function.error(
                f"returned shape {outputs.shape}, and must return (members, outputs), "
                f"with {len(states)} rows here"
            )
        outputs = outputs.reshape(len(states), -1)
        self.count = self.count or outputs.shape[1]
        if outputs.shape[1] != self.count:
            raise self.function.error(
                f"returned {outputs.shape[1]} outputs at time {time:g}, and {self.count} before. "
                "Return all of them every time, and let a file of observations choose among them"
            )
        if not np.isfinite(outputs).all() and np.isfinite(states).all():
            member = int(np.argmin(np.isfinite(outputs).all(axis=1)))
            raise self.function.error(
                f"is not finite for member {member} at time {time:g}, whose state begins "
                f"{states[member, : min(self._model.component.size, 6)]}. If the variables have a "
                "range, set model.lower or model.upper"
            )
        return outputs

    def _parameter(self, name: str, states: States, true: Mapping[str, Any]) -> Any:
        """An estimated parameter has a value for each row, even for the truth."""
        model, estimated = self._model, self._estimated
        field, own = model.arrays.get(name) or (None, model.parameter_values[name])
        value = true.get(name, own)
        if name in estimated.names:
            is_carried = not true and states.shape[1] > model.component.size
            same = np.broadcast_to(value, (len(states), *np.shape(value)))
            value = estimated.values(states)[name] if is_carried else same.copy()
        return field.unpack(value) if field else value


@dataclass(frozen=True, eq=False)
class Applied:
    """An operator at one time, and the sites `among` its outputs."""

    operator: Operator
    among: Sites
    time: float

    def __call__(self, states: States, true: Mapping[str, Any] | None = None) -> Array:
        outputs = self.operator.outputs(states, self.time, true)
        return self.among.observe(np.ascontiguousarray(outputs, dtype=float))


class _Positions:
    """Each output counts as lying in the field, and at the level, of the nearest state value."""

    def __init__(self, key: str, given: Any, layout: Layout) -> None:
        if layout.geometry is None:
            raise InputError(f"{key} needs a model with coordinates. Give model.coordinates.")
        self._key, self._layout, self._geometry = key, layout, layout.geometry
        self.moves = not isinstance(given, list)
        self._given: Any = UserFunction(key, given, ()) if self.moves else given
        self._grid = next((part.grid for part in layout.parts if part.grid), None)

    def sites(self, time: float, count: int) -> Sites:
        grid, given = self._grid, self._given
        names = [axis.name for axis in grid.horizontal] if grid else position_names(self._geometry)
        if self.moves:
            given = given(**dict.fromkeys(given.wanted(["t"], []), time))
        try:
            places = np.array(given, dtype=float).reshape(len(given), -1)
        except (TypeError, ValueError):
            places = np.empty((0, 0))
        has_level = places.shape[1] == len(names) + 1 and self._layout.levels is not None
        if places.shape != (count, len(names) + has_level) or not np.isfinite(places).all():
            raise InputError(
                f"{self._key} must give one position, as ({', '.join(names)}), for each of the "
                f"operator's {count} outputs. It gives {len(places)} of length {places.shape[1]}."
            )
        across = places[:, : len(names)]
        if grid and grid.is_spherical and (latitude := np.abs(across[:, 0]).max()) > 90:
            raise InputError(
                f"{self._key} has a latitude of {latitude:g} degrees. Give each position as "
                f"({', '.join(names)}), in that order."
            )
        points = grid.geometry_of(across) if grid else Geometry(across, self._geometry.periods)
        tree, values, scale = self._tree
        levels = places[:, -1] if has_level else np.zeros(count)
        anchors = values[tree.query(np.column_stack([points.coordinates, scale * levels]))[1]]
        labels = dict(zip(names, across.T, strict=True))
        return Sites(anchors, np.ones(count), points.coordinates, labels=labels)

    @cached_property
    def _tree(self) -> tuple[Any, Array, float]:
        """The state's places, the first value at each, and a small scale for the levels."""
        points, layout = self._geometry.coordinates, self._layout
        levels = np.zeros(len(points)) if layout.levels is None else np.nan_to_num(layout.levels)
        scale = 1e-5 * (np.ptp(points) or 1) / (np.ptp(levels) or 1)
        places, first = np.unique(np.column_stack([points, scale * levels]), True, axis=0)
        tree = scipy.spatial.KDTree(places, boxsize=[*self._geometry.period_array, 0])
        return tree, first, scale


def position_names(geometry: Geometry) -> list[str]:
    """Name the coordinates of a state that has no grid."""
    axes = geometry.coordinates.shape[1]
    return ["position"] if axes == 1 else [f"position_{axis}" for axis in range(axes)]
