"""How an estimate's distribution compares with a value, for every kind of estimate."""

import math

import numpy as np
import scipy

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.numerics.member_statistics import MOST_MEMBERS, compare_members


def compared(estimate: Estimate, values: Array) -> Array:
    """Return each column's mean, its spread, and `crps_and_rank`."""
    is_plain = estimate.has_members and estimate.weights is None
    if is_plain and len(estimate.states) <= MOST_MEMBERS:
        return compare_members(estimate.states, values)
    mean, variance = estimate.moments()
    return np.array([mean, np.sqrt(variance), *crps_and_rank(estimate, values)])


def crps_and_rank(estimate: Estimate, values: Array) -> tuple[Array, Array]:
    """Return each column's continuous ranked probability score, and its share below the value.

    The score is E|x − y| − E|x − x′|/2 (Gneiting and Raftery 2007, eq. 21).
    """
    errors, members = estimate.states - values, len(estimate.states)
    if members == 1:
        return np.abs(errors[0]), np.full(len(values), np.nan)
    if not estimate.has_members:
        mean, variance = estimate.moments()
        spread = np.maximum(np.sqrt(variance), 1e-150)
        z = (values - mean) / spread
        below, density = scipy.special.ndtr(z), np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return spread * (z * (2 * below - 1) + 2 * density - 1 / math.sqrt(math.pi)), below
    if (weights := estimate.weights) is None:
        # The second term comes from the order statistics.
        errors, pairs = np.sort(errors, axis=0), (2 * np.arange(members) + 1 - members) / members**2
        below = np.count_nonzero(errors < 0, axis=0) / members
        return np.abs(errors).mean(axis=0) - pairs @ errors, below
    order = np.argsort(errors, axis=0)
    errors, shares = np.take_along_axis(errors, order, axis=0), weights[order]
    pairs = shares * (2 * shares.cumsum(axis=0) - shares - 1)
    return (shares * np.abs(errors) - pairs * errors).sum(axis=0), (shares * (errors < 0)).sum(
        axis=0
    )
