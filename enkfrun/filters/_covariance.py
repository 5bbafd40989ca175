"""A localized covariance ρ ∘ XᵀX, as the observations see it.

It is kept as its sample X and its taper ρ. H reads few variables, so only their rows are ever used.
"""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.localization import BaseLocalization, Tapers
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.convolution import Convolution
from enkfrun.numerics.ensemble import anomalies_of, as_states
from enkfrun.numerics.regression import regress_together
from enkfrun.numerics.tangent import LinearMap
from enkfrun.numerics.tapers import (
    for_every_copy,
    room_for_copy,
    sparse_covariance,
    taper_of_matrix,
    uniform_taper,
)

DENSE_IS_FASTER = 1000
"""Observations, or variables that they read."""


def root_of(ensemble: States) -> States:
    """X, with XᵀX the sample covariance."""
    return anomalies_of(ensemble) / np.sqrt(len(ensemble) - 1)


class Reading(NamedTuple):
    """R^(−1/2)H, linearized at a state: `matrix` has a column for each of `variables`."""

    variables: Array
    matrix: Any

    @classmethod
    def at(cls, state: Array, observations: Observations) -> "Reading":
        sites = observations.sites
        if sites.operator is not None:
            return cls(np.arange(len(state)), observations.whiten(sites.jacobian(state).T).T)
        variables, columns = np.unique(sites.variables, return_inverse=True)
        columns = columns.reshape(sites.variables.shape)
        if len(variables) <= DENSE_IS_FASTER or observations.correlation is not None:
            among = Sites(columns, sites.weights, power=sites.power)
            return cls(variables, observations.whiten(among.jacobian(state[variables]).T).T)
        values = (state[sites.variables] * sites.weights).sum(axis=1)
        slopes = observations.whiten(sites.power * np.abs(values) ** (sites.power - 1))
        rows = np.repeat(np.arange(len(sites)), sites.variables.shape[1])
        entries = (sites.weights * slopes[:, None]).ravel()
        return cls(variables, scipy.sparse.csr_array((entries, (rows, columns.ravel()))))

    @classmethod
    def joined(cls, readings: Sequence["Reading"]) -> "Reading":
        """Those of several times. A variable that is read twice has two columns."""
        if len(readings) == 1:
            return readings[0]
        variables, blocks = zip(*readings, strict=True)
        if sum(map(len, variables)) <= DENSE_IS_FASTER:
            return cls(np.concatenate(variables), scipy.linalg.block_diag(*blocks))
        sparse = [scipy.sparse.csr_array(block) for block in blocks]
        return cls(np.concatenate(variables), scipy.sparse.block_diag(sparse, "csr"))


class StateTaper:
    """ρ between variables.

    For a small state it is a matrix, made positive semi-definite and cut to the leading modes that
    hold `retained` of its trace. For a large one it is the localization's own sparse rows.
    """

    def __init__(self, localization: BaseLocalization, retained: float = 1.0) -> None:
        self.localization, self.matrix = localization, None
        if localization.is_active and localization.setup.layout.size <= LARGEST_DENSE_STATE:
            self.matrix = _leading_part(localization.state_matrix(), retained)
        self._key: tuple[bytes, int] | None = None

    def rows(self, variables: Array, states: States) -> Tapers:
        """From these variables to the columns of `states`, and to one another."""
        count, width = len(variables), states.shape[1]
        if self._key != (key := (variables.tobytes(), width)):
            self._key = key
            if not self.localization.is_active:
                self._rows = uniform_taper(count, width), uniform_taper(count, count)
            elif self.matrix is None:
                self._rows = self.localization.tapers(Sites.of(variables), states)
            else:
                rows = for_every_copy(self.matrix, width)[
                    variables % room_for_copy(len(self.matrix))
                ]
                self._rows = taper_of_matrix(rows), taper_of_matrix(rows[:, variables])
        return self._rows

    def product(self, root: States) -> LinearMap:
        """Multiplies a whole field g by ρ ∘ XᵀX, as Σ x ∘ ρ(x ∘ g) over the rows x of X."""
        if not self.localization.is_active:
            return lambda field: root @ field @ root
        if self.matrix is not None:
            return (self.matrix * (root.T @ root)).dot
        return lambda field: reduce(iadd, (x * self._convolution(x * field) for x in root))

    @cached_property
    def _convolution(self) -> Convolution:
        layout = self.localization.setup.layout
        assert layout.geometry is not None
        # The first axis runs fastest.
        points, periods = layout.geometry.coordinates[:, ::-1], layout.geometry.period_array[::-1]
        shape = [len(np.unique(axis)) for axis in points.T]
        is_grid = math.prod(shape) == layout.size and np.isin(periods / shape, (0, 1)).all()
        if not (is_grid and (points == np.indices(shape).reshape(len(shape), -1).T).all()):
            raise InputError(
                "On a large state 4D-Var can taper only a plain grid. Use filter=envar."
            )
        first_row = self.localization.build_tapers(Sites.of(np.arange(1)))[0].matrix
        return Convolution(first_row.reshape(shape), list(periods > 0))


def _leading_part(matrix: Array, retained: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    values, vectors = values[::-1], vectors.T[::-1]
    before = np.cumsum(values) - values
    kept = (values > 1e-12 * values[0]) & (before <= retained * values.sum())
    modes = np.sqrt(values[kept, None]) * vectors[kept]
    # Truncation must not take variance away.
    modes /= np.maximum(np.linalg.norm(modes, axis=0), 1e-100)
    return modes.T @ modes


class SeenCovariance:
    """With G = R^(−1/2)H and B = ρ ∘ XᵀX: `matrix` is GBGᵀ, and `increments` multiplies by BGᵀ.

    `read` has the columns of X that G reads. They may come from earlier times than `root`'s.
    """

    def __init__(self, taper: StateTaper, reading: Reading, read: Array, root: States) -> None:
        self._operator, self._root = reading.matrix, root
        self._read = np.ascontiguousarray(read.T)
        self._to_state, self._among = taper.rows(reading.variables, root)

    @cached_property
    def matrix(self) -> Any:
        """An array if there are few observations, and otherwise a sparse matrix or an operator."""
        operator, read = self._operator, self._read
        is_small = operator.shape[0] <= DENSE_IS_FASTER
        if not len(self._among.starts):
            seen = operator @ read
            return seen @ seen.T if is_small else aslinearoperator(seen) @ aslinearoperator(seen.T)
        if len(read) <= DENSE_IS_FASTER:
            return operator @ (self._among.matrix * (read @ read.T)) @ operator.T
        matrix = operator @ sparse_covariance(self._among, read) @ operator.T
        return matrix.toarray() if is_small and scipy.sparse.issparse(matrix) else matrix

    def increments(self, weights: Array, root: States | None = None) -> States:
        """BGᵀ times each row of `weights`; at another time, if given that time's root."""
        root = self._root if root is None else root
        on_read = np.ascontiguousarray(self._operator.T @ weights.T)
        increments = as_states(np.zeros((len(weights), root.shape[1])))
        regress_together(increments, root, self._read, on_read, self._to_state)
        return increments


def plus_identity(*terms: tuple[float, Any]) -> Any:
    """I + Σ weight × matrix."""
    count = terms[0][1].shape[0]
    if count <= DENSE_IS_FASTER:
        return np.eye(count) + sum(weight * matrix for weight, matrix in terms)

    def times(columns: Array) -> Array:
        return columns + sum(weight * (matrix @ columns) for weight, matrix in terms)

    return LinearOperator((count, count), times, matmat=times, dtype=float)
