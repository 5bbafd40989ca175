"""What the driver receives at each analysis time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.sites import Sites

Distribution = Literal["gaussian", "laplace"]


@dataclass(frozen=True, eq=False)
class ErrorCorrelation:
    matrix: Array

    def _power(self, exponent: float) -> Array:
        values, vectors = np.linalg.eigh(self.matrix)
        return vectors * np.maximum(values, 1e-12) ** exponent @ vectors.T

    @cached_property
    def root(self) -> Array:
        return self._power(0.5)

    @cached_property
    def inverse_root(self) -> Array:
        return self._power(-0.5)


@dataclass(slots=True, eq=False)
class Observations:
    """The observations of one time: `values`, their error `variances`, and their `sites`."""

    values: Array
    variances: Array
    sites: Sites
    correlation: ErrorCorrelation | None = None
    distribution: Distribution = "gaussian"

    def covariance(self) -> Array:
        """R as a dense matrix."""
        if self.correlation is None:
            return np.diag(self.variances)
        deviations = np.sqrt(self.variances)
        return self.correlation.matrix * np.outer(deviations, deviations)

    def take(self, rows: Array) -> "Observations":
        correlation = self.correlation
        if correlation is not None:
            correlation = ErrorCorrelation(correlation.matrix[np.ix_(rows, rows)])
        sites = self.sites.take(rows)
        return Observations(
            self.values[rows], self.variances[rows], sites, correlation, self.distribution
        )

    def whiten(self, rows: Array) -> Array:
        """rows × R^(−1/2): into R's eigenspace, scaled, and back."""
        scaled = rows / np.sqrt(self.variances)
        return scaled if self.correlation is None else scaled @ self.correlation.inverse_root

    def decorrelated(self, predicted: States) -> tuple[States, "Observations"]:
        """Equivalent observations with independent errors, and the ensemble's values of them.

        An eigenvector of R has no position. Because `whiten` rotates back, each observation stays
        centred on its site, where it can be localized.
        """
        if self.correlation is None:
            return predicted, self
        independent = Observations(self.whiten(self.values), np.ones(len(self.values)), self.sites)
        return self.whiten(predicted), independent


class Batch(NamedTuple):
    """Observations of one network at one time."""

    network: str
    observations: Observations
    is_used: bool = True
    """False for observations that are only scored."""
    is_rejected: Array | None = None
    """True for each gross error. None means that there is none."""
    turns: Array | float = 0.0
    """What was added to observed angles, to bring them next to the forecast."""


@dataclass(slots=True, eq=False)
class Moment:
    """A time at which the run stops the model."""

    cycle: int
    time: float
    previous_time: float
    steps: int
    """Model steps since the moment before."""
    is_scored: bool = False
    truth: Array | None = None
    batches: Sequence[Batch] = ()
    """Everything that was observed, by network."""
    observations: Observations | None = None
    """The observations to assimilate, of all networks together."""
    is_gap: bool = False
    """It is no cycle, but a time between two at which estimates are wanted. It has the number of
    the cycle before it."""
    is_smoothed: bool = True
    """Whether a smoother's estimate for it is wanted."""


class Schedule:
    """What is known of the observations before the run. The defaults suit a single analysis."""

    most_at_once: int
    observed_variables: Array
    """The variables at which observations lie."""
    always_sees_all = False
    """Whether every variable is sure to be observed at every time."""
    variance = 1.0
    observed_cycles = 1
    """The cycles up to the last observation. Any later ones are a forecast."""
    usual_steps = 1
    """Model steps between analyses; the fewest, if that varies."""
