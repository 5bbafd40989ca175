from dataclasses import dataclass

import numpy as np

from enkfrun import Filter
from enkfrun.filters.ensrf import EnSRF
from enkfrun.filters.etr import ETR
from enkfrun.numerics.serial import serial_update


@dataclass
class FullGain(EnSRF):
    """K in place of αK on the anomalies, which loses too much spread."""

    def one_by_one(self, ensemble, predicted, observations, tapers):
        unperturbed = observations.values, observations.variances, np.zeros_like(predicted)
        serial_update(ensemble, predicted, *unperturbed, tapers, None)


def kalman_step(ensemble, predicted, observations, variances):
    """The analysis mean, the anomalies of the state and of the observed values, and Kᵀ."""
    x, y = ensemble - ensemble.mean(axis=0), predicted - predicted.mean(axis=0)
    gain = np.linalg.solve(y.T @ y + (len(x) - 1) * np.diag(variances), y.T @ x)
    mean = ensemble.mean(axis=0) + (observations.values - predicted.mean(axis=0)) @ gain
    return mean, x, y, gain


@dataclass
class NoRotationBack(Filter):
    """An ETKF whose transform lacks its last factor, Cᵀ, and so moves the mean."""

    def analyse(self, ensemble, predicted, observations):
        mean, x, y, _ = kalman_step(ensemble, predicted, observations, observations.variances)
        values, vectors = np.linalg.eigh(y / observations.variances @ y.T / (len(x) - 1))
        ensemble[:] = mean + (vectors / np.sqrt(1 + values)).T @ x


@dataclass
class UnhalvedGain(Filter):
    """A DEnKF with K in place of K/2 on the anomalies."""

    def analyse(self, ensemble, predicted, observations):
        mean, x, y, gain = kalman_step(ensemble, predicted, observations, observations.variances)
        ensemble[:] = mean + x - y @ gain


@dataclass
class IgnoresObservationError(Filter):
    def analyse(self, ensemble, predicted, observations):
        mean, x, y, gain = kalman_step(ensemble, predicted, observations, 0 * observations.values)
        ensemble[:] = mean + x - y @ gain


@dataclass(kw_only=True)
class Untransformed(ETR):
    """An ETR that keeps the forecast's anomalies."""

    ridge: float = 0.05

    def transformed(self, anomalies, ridge, operator):
        return anomalies
