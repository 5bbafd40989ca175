"""The digital filter of Lynch and Huang (1992), which damps the fast waves an analysis excites."""

import numpy as np

from enkfrun.experiment.settings import DigitalFilter
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.dynamics import Advance

SHORTEST_CUTOFF = 4
"""By default. No period is shorter than two steps, so a cutoff of 2 would remove nothing."""


def lanczos_weights(half_width: int, cutoff: float) -> Array:
    """Low-pass weights for steps −M … M that remove periods shorter than `cutoff` steps."""
    steps = np.arange(-half_width, half_width + 1)
    weights = np.sinc(2 * steps / cutoff) * np.sinc(steps / (half_width + 1))
    return weights / weights.sum()


def with_digital_filter(advance: Advance, settings: DigitalFilter, dt: float) -> Advance:
    """Run 2M steps, take their filtered mean as the state at step M, and go on from there."""
    middle = settings.steps
    if not middle:
        return advance
    weights = lanczos_weights(middle, settings.cutoff or max(2 * middle, SHORTEST_CUTOFF))

    def advance_balanced(states: States, steps: int, time: float = 0.0) -> None:
        if steps < middle:
            # The run ends before the time at which the filtered state would be valid.
            advance(states, steps, time)
            return
        filtered = weights[0] * states
        for step, weight in enumerate(weights[1:]):
            advance(states, 1, time + step * dt)
            filtered += weight * states
        states[:] = filtered
        if steps > middle:
            advance(states, steps - middle, time + middle * dt)

    return advance_balanced
