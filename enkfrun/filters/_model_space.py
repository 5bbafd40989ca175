"""Localization in model space: H acts after the taper (Whitaker, Developments, 2.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from enkfrun.filters._covariance import Reading, SeenCovariance, StateTaper, plus_identity, root_of
from enkfrun.filters._gain import CLIPPED
from enkfrun.interfaces.annotations import Array, Bound, States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.filter import BaseFilter, FilterSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.window import Window
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.matrix_function import chebyshev_product, spectrum_bounds

Time = tuple[States, States, Observations]
"""A forecast, H of each of its members, and the observations."""


class Seen(NamedTuple):
    """One time or several, in observation space and multiplied by R^(−1/2)."""

    reading: Reading
    covariance: SeenCovariance
    innovation: Array
    anomalies: Array


def observed_times(window: Window, present: States) -> list[Time]:
    """Return the forecasts since the last analysis that have observations."""
    frames = [(f.states, f.moment) for f in window.frames if f.moment.cycle > window.last_analysed]
    times = [(x, moment.observations) for x, moment in [*frames, (present, window.now)]]
    return [(x, y.sites.observe(x), y) for x, y in times if y]


def mean_gain(values: Array) -> Array:
    """Of the eigenvalues of I + GBGᵀ."""
    return 1 / values


def anomaly_gain(values: Array) -> Array:
    """The same for the anomalies (Whitaker and Hamill 2002, eq. 10)."""
    return 1 / (values + np.sqrt(values))


@dataclass(kw_only=True)
class ModelSpaceFilter(BaseFilter):
    retained: Annotated[float, Bound(above=0, at_most=1)] = 1.0

    localizes = localizes_state = linearizes_operator = True

    @property
    def idle_keys(self) -> tuple[str, ...]:
        return () if self.setup.localization.is_active else ("retained",)

    def check(self, setup: FilterSetup) -> None:
        if self.retained < 1 and setup.dynamics.size > LARGEST_DENSE_STATE:
            raise InputError(
                f"filter.retained factors the taper, which takes at most {LARGEST_DENSE_STATE:,} "
                "variables. Use filter.retained=1."
            )
        super().check(setup)

    def bytes_needed(self, setup: FilterSetup) -> float:
        size, localization = setup.dynamics.size, setup.localization
        if size <= LARGEST_DENSE_STATE:
            return 48 * size * (size + setup.observations.most_at_once)
        # An observation between grid points reads four of them.
        return 8 * localization.bytes_needed(localization.setup)

    def start(self) -> None:
        self.taper = StateTaper(self.setup.localization, self.retained)
        super().start()

    def see(self, times: Sequence[Time], present: States) -> Seen:
        """The increments will be for the `present` ensemble."""
        readings, read, innovations, anomalies = [], [], [], []
        for ensemble, predicted, observations in times:
            root = root_of(ensemble)
            readings.append(Reading.at(ensemble.mean(axis=0), observations))
            read.append(root[:, readings[-1].variables])
            innovations.append(observations.whiten(observations.values - predicted.mean(axis=0)))
            anomalies.append(observations.whiten(anomalies_of(predicted)))
        reading, root = Reading.joined(readings), root if ensemble is present else root_of(present)
        covariance = SeenCovariance(self.taper, reading, np.hstack(read), root)
        return Seen(reading, covariance, np.hstack(innovations), np.hstack(anomalies))

    def gains(self, covariance: SeenCovariance) -> Callable[..., Array]:
        """A function of (gain, rows) that gives rows × gain(I + GBGᵀ)."""
        matrix = covariance.matrix
        if isinstance(matrix, np.ndarray):
            values, vectors = np.linalg.eigh(matrix)
            if values[0] < -1e-3 * max(values[-1], 1):
                self.setup.notices.add(CLIPPED)
            return lambda gain, rows: rows @ vectors * gain(1 + np.maximum(values, 0)) @ vectors.T
        system = plus_identity((1, matrix))
        low, high = spectrum_bounds(system)
        if low <= 0:
            raise RunError(
                "The localized covariance is indefinite, and too large to clip. "
                "Use localization=gaspari_cohn."
            )
        return lambda gain, rows: chebyshev_product(gain, system, rows.T, low, high).T
