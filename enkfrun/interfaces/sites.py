"""The observation operator H."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.geometry import Geometry


@dataclass(frozen=True, eq=False)
class Sites:
    """What is observed. `Sites.of(variables)` observes state variables directly.

    In general, `variables` and `weights` have the shape (observations, terms), and observation j
    is the sum over k of weights[j, k] × state[variables[j, k]]. Its first variable gives its field
    and, unless there are `coordinates`, its position. A network that does not move should return
    the same object each time, because tapers are kept for it.

    >>> import numpy as np
    >>> import enkfrun
    >>> halfway = enkfrun.Sites(np.array([[0, 1]]), np.array([[0.5, 0.5]]))
    >>> halfway.observe(np.array([[2.0, 4.0, 9.0]]))
    array([[3.]])
    """

    variables: Array
    weights: Array
    coordinates: Array | None = None
    power: float = 1.0
    """The sum v becomes sign(v)|v|^power."""
    labels: dict[str, Array] = field(default_factory=dict)
    """The columns that say where each observation is, unless it is a state variable."""
    operator: Callable[[States], Array] | None = None
    """If there is one, it gives the values, and `variables` only say where they lie."""
    periods: Array | None = None
    """For each observation of an angle, the full turn; 0 for the others."""

    def __post_init__(self) -> None:
        for name, kind in (("variables", np.intp), ("weights", float)):
            array = np.asarray(getattr(self, name), dtype=kind)
            object.__setattr__(self, name, array if array.ndim == 2 else array.reshape(-1, 1))

    @classmethod
    def of(cls, variables: Array) -> "Sites":
        """Return sites that observe the variables with these indices."""
        column = np.array(variables, dtype=np.intp).reshape(-1, 1)
        return cls(column, np.ones(column.shape))

    @classmethod
    def joined(cls, parts: Sequence["Sites"], geometry: Geometry | None) -> "Sites":
        """Put several sets of sites one after another. `geometry` is the state's."""
        terms = max(part.weights.shape[1] for part in parts)
        pads = [((0, 0), (0, terms - part.weights.shape[1])) for part in parts]
        pairs = list(zip(parts, pads, strict=True))
        places = None
        if geometry and any(part.coordinates is not None for part in parts):
            places = np.vstack([part.positions(geometry.coordinates) for part in parts])
        return cls(
            np.vstack([np.pad(part.variables, pad, "edge") for part, pad in pairs]),
            np.vstack([np.pad(part.weights, pad) for part, pad in pairs]),
            places,
            operator=None if all(part.is_linear for part in parts) else Outputs(tuple(parts)),
        )

    def __len__(self) -> int:
        return len(self.variables)

    @cached_property
    def anchors(self) -> Array:
        """The state variable at which each observation lies."""
        return np.ascontiguousarray(self.variables[:, 0])

    @property
    def is_linear(self) -> bool:
        wraps = self.periods is not None and self.weights.shape[1] > 1
        return self.power == 1 and self.operator is None and not wraps

    @cached_property
    def is_direct(self) -> bool:
        return self.is_linear and self.weights.shape[1] == 1 and bool((self.weights == 1).all())

    @cached_property
    def _width_seen_whole(self) -> int | None:
        """The width of the states for which H is the identity."""
        is_in_order = self.is_direct and np.array_equal(self.anchors, np.arange(len(self)))
        return len(self) if is_in_order else None

    @cached_property
    def identities(self) -> Array:
        """A number for each site, which is the same whenever that site comes again."""
        if self.operator is not None or ((self.weights == 1).all() and self.weights.shape[1] == 1):
            return self.labels.get("variable", self.anchors).astype(np.int64)
        bits = np.hstack([self.variables, self.weights.round(12)]).view(np.uint64)
        mixed = np.zeros(len(self), dtype=np.uint64)
        for column in bits.T:
            mixed = (mixed ^ column ^ column >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
        return (mixed >> np.uint64(1)).astype(np.int64)

    def positions(self, coordinates: Array) -> Array:
        """Return where each observation lies, given the state's coordinates."""
        return coordinates[self.anchors] if self.coordinates is None else self.coordinates

    def observe(self, states: States) -> States:
        """Apply H to each row, and return a new array of (members, observations)."""
        if states.shape[1] == self._width_seen_whole:
            return states.copy()
        if self.is_direct:
            return states.take(self.anchors, axis=1)
        if self.operator is not None:
            return self.operator(states)
        terms = states[:, self.variables]
        if self.periods is not None:
            terms = nearest_turn(terms, terms[..., :1], self.periods[:, None])
        values = np.einsum("mjk,jk->mj", terms, self.weights, order="C")
        return values if self.power == 1 else np.sign(values) * np.abs(values) ** self.power

    def jacobian(self, state: Array) -> Array:
        """Return the dense matrix ∂H/∂x, of shape (observations, variables)."""
        if self.operator is not None:
            nudges = np.diag(1e-5 * np.where(state, np.abs(state), 1))
            above, below = np.split(self.observe(np.vstack([state + nudges, state - nudges])), 2)
            return (above - below).T / (2 * nudges.diagonal())
        matrix = np.zeros((len(self), len(state)))
        np.add.at(matrix, (np.arange(len(self))[:, None], self.variables), self.weights)
        return matrix * (self.power * np.abs(matrix @ state) ** (self.power - 1))[:, None]

    def take(self, rows: Array) -> "Sites":
        return replace(
            self,
            variables=self.variables[rows],
            weights=self.weights[rows],
            coordinates=None if self.coordinates is None else self.coordinates[rows],
            labels={name: column[rows] for name, column in self.labels.items()},
            operator=self.operator and Outputs((self,), np.arange(len(self))[rows]),
            periods=None if self.periods is None else self.periods[rows],
        )


@dataclass(frozen=True, eq=False)
class Outputs:
    """The values of several sets of sites, side by side, or only some `columns` of them."""

    parts: tuple[Sites, ...]
    columns: Array | None = None

    def __call__(self, states: States) -> Array:
        values = np.hstack([part.observe(states) for part in self.parts])
        return values if self.columns is None else values.take(self.columns, axis=1)


def nearest_turn(angles: Array, near: Array, periods: Array) -> Array:
    """Add whole turns to the angles, to bring them closest to `near`. A period of 0 adds none."""
    return angles + periods * np.rint((near - angles) / np.where(periods, periods, np.inf))
