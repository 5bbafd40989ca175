"""The interface that filters localize through. localization/_distance.py adapts it to a shape."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.component import Component, Context
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.observations import Observations, Schedule
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.taper import Taper

MOST_WEIGHTS = 4_000_000
"""Observed variables × variables, in a table of weights."""

Analyse = Callable[[States, States, Observations], None]
Tapers = tuple[Taper, Taper]
"""From the observations to the state, and to one another."""
Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class LocalDomains:
    """The local analyses of an ensemble. Values with the same weights share one domain."""

    taper: Taper
    """The weights from the observations to the domains."""
    of_column: Array | None = None
    """The domain of each of the ensemble's columns. None means that each column is one."""

    @property
    def count(self) -> int:
        return self.taper.shape[1]

    @cached_property
    def columns(self) -> tuple[Array, Array]:
        of_column = np.arange(self.count) if self.of_column is None else self.of_column
        return columns_by_domain(of_column, self.count)

    def for_columns(self, by_domain: Array) -> Array:
        """Spread an array whose last axis counts the domains over the ensemble's columns."""
        return by_domain if self.of_column is None else by_domain.take(self.of_column, axis=-1)


def columns_by_domain(of_column: Array, count: int) -> tuple[Array, Array]:
    """Return `order` and `edges`, such that domain d has the columns order[edges[d]:edges[d+1]]."""
    sizes = np.bincount(of_column, minlength=count)
    return np.argsort(of_column, kind="stable"), np.append(0, np.cumsum(sizes))


class Recent(Generic[Kept]):
    """What was built for the last few keys, such as the sites of networks that take turns."""

    _MOST, _MOST_WEIGHTS = 12, 1_000_000

    def __init__(self) -> None:
        self._entries: list[tuple[object, Kept, int]] = []

    def get(self, key: object) -> Kept | None:
        for known, value, _ in self._entries:
            if known is key:
                return value
        return None

    def keep(self, key: object, value: Kept, *tapers: Taper) -> Kept:
        """`tapers` are those that the value holds. Large ones displace all others."""
        entries = self._entries
        entries.insert(0, (key, value, sum(taper.weights.size for taper in tapers)))
        del entries[self._MOST :]
        while len(entries) > 1 and sum(size for *_, size in entries) > self._MOST_WEIGHTS:
            entries.pop()
        return value


@dataclass(kw_only=True)
class LocalizationSetup(Context):
    members: int
    model: Model
    observations: Schedule
    layout: Layout
    """The values that are localized: the model's fields, and any estimated fields of parameters."""


class BaseLocalization(Component[LocalizationSetup]):
    is_active: bool = True
    is_fixed: ClassVar[bool] = True
    """Whether the weights depend on positions alone, so that `state_matrix` exists."""
    is_by_distance: bool = False
    """Whether the weights follow the sites' coordinates."""
    correction_is_used: ClassVar[bool] = False
    changes_variables: ClassVar[bool] = False
    """Whether `around` hands the filter other variables than those that H reads."""

    correction: Array | None = None
    """Factors on the regression, for equal bins of the sample correlation from 0 to 1."""

    @cached_property
    def _recent_tapers(self) -> Recent[Tapers]:
        return Recent()

    @property
    def needs_positions(self) -> bool:
        """Whether each observation must lie somewhere in the state."""
        return self.is_active

    def around(self, analyse: Analyse) -> Analyse:
        """The filter's analysis, in the variables that are to be tapered."""
        return analyse

    def tapers(self, sites: Sites, ensemble: States) -> Tapers:
        if not (tapers := self._recent_tapers.get(sites)):
            tapers = self.build_tapers(sites)
            self._recent_tapers.keep(sites, tapers, *tapers)
        return tapers

    def local_domains(self, sites: Sites, ensemble: States) -> LocalDomains:
        """Divide the ensemble's columns into domains, for filters that analyse each on its own."""
        return LocalDomains(self.tapers(sites, ensemble)[0])

    def build_tapers(self, sites: Sites) -> Tapers:
        """A localization whose weights depend on the ensemble defines `tapers` instead."""
        raise NotImplementedError

    def state_matrix(self) -> Array:
        """The weights between all variables, made positive semi-definite."""
        matrix = self.build_tapers(Sites.of(np.arange(self.setup.layout.size)))[0].matrix
        matrix = (matrix + matrix.T) / 2
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > -1e-10 * values[-1]:
            return matrix
        self.setup.notices.add(
            f"the taper's matrix is indefinite (eigenvalue {values[0]:.2g}) and was clipped"
        )
        # A small floor rather than zero, since some filters invert the localized covariance.
        matrix = vectors * np.maximum(values, 1e-3) @ vectors.T
        return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
