"""Slow textbook formulas, and random problems to try them on. No product code computes here."""

from typing import NamedTuple

import numpy as np
from helpers import observed
from hypothesis import strategies as st


def covariance(ensemble):
    return np.atleast_2d(np.cov(ensemble.T))


def anomalies(ensemble):
    return ensemble - ensemble.mean(axis=0)


def operator(observations, size):
    return np.eye(size)[observations.sites.anchors]


def gain(p, observations):
    h = operator(observations, len(p))
    return np.linalg.solve(h @ p @ h.T + observations.covariance(), h @ p).T


def kalman(mean, p, observations):
    h, k = operator(observations, len(p)), gain(p, observations)
    return mean + k @ (observations.values - h @ mean), p - k @ h @ p


def kalman_of(prior, observations):
    return kalman(prior.mean(axis=0), covariance(prior), observations)


def kalman_by_least_squares(prior, observations):
    """The same from a QR factoring in ensemble space, which survives a tiny R."""
    members = len(prior)
    root = anomalies(prior) / np.sqrt(members - 1)
    at, deviations = observations.sites.anchors, np.sqrt(observations.variances)
    q, r = np.linalg.qr(np.vstack([(root[:, at] / deviations).T, np.eye(members)]))
    innovation = (observations.values - prior.mean(axis=0)[at]) / deviations
    after = np.linalg.solve(r.T, root)
    return prior.mean(axis=0) + innovation @ q[: len(at)] @ after, after.T @ after


def gaspari_cohn(distance, length):
    """Eq. 4.10 as printed."""
    z = np.maximum(2 * np.abs(distance) / length, 1e-300)
    near = -(z**5) / 4 + z**4 / 2 + 5 * z**3 / 8 - 5 * z**2 / 3 + 1
    far = z**5 / 12 - z**4 / 2 + 5 * z**3 / 8 + 5 * z**2 / 3 - 5 * z + 4 - 2 / (3 * z)
    return np.where(z <= 1, near, np.where(z < 2, far, 0))


def ring_taper(size, length):
    gaps = np.abs(np.arange(size)[:, None] - np.arange(size))
    return gaspari_cohn(np.minimum(gaps, size - gaps), length)


def serial_ensrf(prior, observations, weights):
    """Whitaker and Hamill's eq. 13; weights(ensemble, variable) localizes one observation."""
    ensemble = prior.copy()
    for at, y, r in zip(
        observations.sites.anchors, observations.values, observations.variances, strict=True
    ):
        p, x = covariance(ensemble), anomalies(ensemble)
        k = weights(ensemble, at) * p[at] / (p[at, at] + r)
        alpha = 1 / (1 + np.sqrt(r / (p[at, at] + r)))
        ensemble = ensemble + k * (y - ensemble[:, at].mean()) - alpha * np.outer(x[:, at], k)
    return ensemble


class Problem(NamedTuple):
    prior: np.ndarray
    observations: object

    @property
    def scale(self):
        return np.abs(anomalies(self.prior)).max()


@st.composite
def problems(draw, exponents=(-1, 1), spreads=(0.3, 1.0, 3.0), least_members=2):
    """More and fewer members than variables or observations, with variables observed twice."""
    members, size = draw(st.integers(least_members, 24)), draw(st.integers(1, 30))
    count, spread = draw(st.integers(1, 35)), draw(st.sampled_from(spreads))
    rng = np.random.default_rng(draw(st.integers(0, 2**30)))
    prior = rng.standard_normal(size) + spread * rng.standard_normal((members, size))
    variances = 10.0 ** draw(st.integers(*exponents)) * rng.uniform(0.5, 2, count)
    variables = rng.integers(size, size=count)
    values = prior[0, variables] + np.sqrt(variances) * rng.standard_normal(count)
    return Problem(prior, observed(variables, values, variances))


extreme_problems = problems(exponents=(-8, 8), spreads=(0.0, 1e-4, 1.0, 1.0, 30.0))
