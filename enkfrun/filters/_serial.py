"""What the filters that take one observation at a time share: their order, and batches."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from enkfrun.interfaces.annotations import Array, Count, Natural, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.localization import Tapers
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.gain import tapered_covariance
from enkfrun.numerics.regression import regress_together


@dataclass
class SerialFilter(Filter):
    """Each observation updates `ensemble`, and in the same way the columns of `predicted`.

    So the next observation finds its prior Hx up to date, and H is applied only once.
    """

    order: Literal["given", "reverse", "random"] | list[Natural] = "given"
    batch: Count = 1

    localizes = corrects_sampling_error = True

    @abstractmethod
    def one_by_one(
        self, ensemble: States, predicted: States, observations: Observations, tapers: Tapers
    ) -> None:
        """Assimilate the observations in turn. This is the analysis unless `batch` is over 1."""

    @abstractmethod
    def increments(self, covariance: Array, predicted: States, observations: Observations) -> Array:
        """Return what PHᵀ multiplies for one batch of observations, as a `GainFilter` does."""

    def check(self, setup: FilterSetup) -> None:
        if isinstance(self.order, list):
            count = setup.observations.most_at_once
            if sorted(self.order) != list(range(count)):
                raise InputError(f"filter.order must list each of 0 to {count - 1} once.")
        if self.batch > 1 and setup.localization.correction_is_used:
            raise InputError(f"{setup.localization.setup.option} needs filter.batch=1.")

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 16 * (self.batch > 1) * setup.observations.most_at_once**2

    def start(self) -> None:
        self._reordered: tuple[Sites, Sites] | None = None

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        predicted, observations = observations.decorrelated(predicted)
        if self.order != "given":
            predicted, observations = self._in_order(predicted, observations)
        tapers = self.setup.localization.tapers(observations.sites, ensemble)
        update = self.one_by_one if self.batch == 1 else self._analyse_in_batches
        update(ensemble, predicted, observations, tapers)

    def _in_order(self, predicted: States, given: Observations) -> tuple[States, Observations]:
        count = len(given.values)
        if self.order == "random":
            rows = self.rng.permutation(count)
        elif self.order == "reverse":
            rows = np.arange(count)[::-1]
        else:
            rows = np.array([row for row in self.order if int(row) < count])
        observations = given.take(rows)
        # Tapers are kept for each `Sites` object, so use the last one again if it is the same.
        if self.order != "random" and self._reordered and self._reordered[0] is given.sites:
            observations.sites = self._reordered[1]
        self._reordered = given.sites, observations.sites
        return np.ascontiguousarray(predicted[:, rows]), observations

    def _analyse_in_batches(
        self, ensemble: States, predicted: States, observations: Observations, tapers: Tapers
    ) -> None:
        to_state, among = tapers
        for first in range(0, len(observations.values), self.batch):
            rows = slice(first, first + self.batch)
            priors = predicted[:, rows].copy()
            covariance, directions = tapered_covariance(priors, among.matrix[rows, rows].copy())
            batch = Observations(
                observations.values[rows], observations.variances[rows], observations.sites
            )
            increments = self.increments(covariance, priors, batch)
            regress_together(ensemble, ensemble, directions, increments, to_state, first)
            regress_together(predicted, predicted, directions, increments, among, first)
