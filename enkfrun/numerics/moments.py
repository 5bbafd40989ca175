"""Sets of states that encode a mean and a covariance exactly."""

import math
from collections.abc import Callable

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import anomalies_of, as_states


def mirrored(root: Array) -> Array:
    """Twice as many rows, with a mean of zero and the same rootᵀ root."""
    return np.vstack([root, -root]) / math.sqrt(2)


def with_moments(mean: Array, root: Array) -> States:
    """2n states with this mean, and the sample covariance rootᵀ root."""
    size = len(mean)
    square = np.linalg.qr(np.vstack([root, np.zeros((size, size))]))[1]
    return as_states(mean + math.sqrt(2 * size - 1) * mirrored(square))


def along_tangent(
    function: Callable[[States], Array], states: States, bounds: tuple[Array, Array] | None
) -> Array:
    """f(x̄) + J(x − x̄) for each state, with the Jacobian J by central differences.

    Each variable's step lies between 1% of its spread and all of it, so units do not matter. Within
    that it is long enough for a function that rounds to single precision. An output that is rounded
    more coarsely gets a secant over √3 spreads, as in the central-difference Kalman filter.
    """
    mean, spread = states.mean(axis=0), states.std(axis=0, ddof=1)
    steps = np.clip(5e-3 * np.abs(mean), spread / 100, spread)

    def bounded(points: Array) -> States:
        return as_states(points if bounds is None else np.clip(points, *bounds))

    def around(lengths: Array) -> States:
        return bounded(mean + np.vstack([np.diag(lengths), -np.diag(lengths)]))

    # Uneven shares, so that the variables' effects do not cancel along this direction.
    direction = np.sqrt(np.linspace(0.5, 1, len(mean)))
    tiny = np.outer([0, 1, -1], direction * steps / 100)
    images = function(np.vstack([bounded(mean + tiny), around(steps)]))
    centre, slopes = images[0].copy(), _slopes(around(steps), images[3:])
    # A rounded output is flat here, and also flat further off, where it has another value.
    if (is_flat := _is_flat(images[:3])).any():
        reach, is_rounded = math.sqrt(3) * spread, np.zeros_like(is_flat)
        for side in (1, -1):
            far = function(bounded(mean + side * direction * reach + tiny))
            is_rounded |= is_flat & _is_flat(far) & (far[0] != centre)
        if is_rounded.any():
            slopes = np.where(is_rounded, _slopes(around(reach), function(around(reach))), slopes)
    return centre + anomalies_of(states) @ slopes


def _is_flat(images: Array) -> Array:
    """Compare a point with its two neighbours. A jump may lie on one side, so either will do."""
    return np.any(images[1:] == images[0], axis=0)


def _slopes(points: States, images: Array) -> Array:
    spans = np.subtract(*np.split(points, 2)).diagonal()
    return np.subtract(*np.split(images, 2)) / np.where(spans > 0, spans, np.inf)[:, None]
