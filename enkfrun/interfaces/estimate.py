"""What a filter knows of the state at one time. Each kind keeps that in the rows of one array."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError


@dataclass(eq=False)
class Estimate:
    """An ensemble of equally likely members.

    The columns of `states` are the model's variables, and then the estimated parameters.
    """

    states: States
    weights: Array | None = None
    """The rows' probabilities, which sum to 1. None means that they are equal."""
    hidden_variance: Array | float = 0.0
    """Variance of a past state that its rows do not show, since no observation can reduce it."""

    has_members: ClassVar[bool] = True
    """The rows are a sample, whose size is the setting `members`."""
    starts_from_moments: ClassVar[bool] = False
    """It begins with the prior's exact mean and covariance, and not with draws."""

    @classmethod
    def rows(cls, members: int | None, width: int) -> int:
        """Return how many rows it has, given the setting `members` and the number of columns."""
        if members is None:
            raise InputError("This filter needs members: a whole number, 2 or more.")
        return members

    def copy(self) -> Self:
        return replace(self, states=self.states.copy())

    def moments(self) -> tuple[Array, Array]:
        """Return each column's mean and variance. One state has a variance of NaN."""
        if self.weights is not None:
            mean, weights = self.weights @ self.states, self.weights
            # Equal weights give the usual N − 1.
            return mean, weights @ (self.states - mean) ** 2 / max(1 - weights @ weights, 1e-12)
        if len(self.states) == 1:
            return self.states[0], np.full(self.states.shape[1:], np.nan)
        return self.states.mean(axis=0), self.states.var(axis=0, ddof=1) + self.hidden_variance

    def of(self, values: Array) -> Self:
        """Return the estimate of other quantities, such as H(x), given their value in each row."""
        return type(self)(values, self.weights)

    def lose(self, root: States) -> None:
        """Keep account of the variance that leaves the rows. Its covariance is rootᵀ root."""
        self.hidden_variance = self.hidden_variance + (root**2).sum(axis=0)


class TwoHalves(Estimate):
    """Two ensembles of the same size, one after the other. Each is also scored on its own."""


class WeightedMembers(Estimate):
    """Particles. An analysis replaces `weights` with a new array."""


class Moments(Estimate):
    """A mean and a covariance, encoded exactly as those of 2n rows."""

    has_members, starts_from_moments = False, True

    @classmethod
    def rows(cls, members: int | None, width: int) -> int:
        return 2 * width


class OneState(Estimate):
    """A best guess, with no uncertainty of its own."""

    has_members = False

    @classmethod
    def rows(cls, members: int | None, width: int) -> int:
        return 1


class MeanOfPrior(OneState):
    """One state, for a method that takes its covariance from the prior."""

    starts_from_moments = True
