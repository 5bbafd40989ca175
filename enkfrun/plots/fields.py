"""The first field of a state that has no grid."""

import math
from typing import Any

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.appearance import Appearance
from enkfrun.plots.style import COLOURS

MOST_NAMES = 20
"""That fit along an axis."""


def first_field(states: Array, appearance: Appearance) -> Array:
    """The field that `rmse` scores."""
    return states[..., : math.prod(appearance.shape)] if appearance.shape else states


def draw_field(axis: Any, values: Array, appearance: Appearance, title: str) -> None:
    """Draw a curve, or a dot for each separate variable."""
    axis.set_title(title, size=10)
    axis.set(xlabel=appearance.axes[0], ylabel=appearance.unit)
    if appearance.names and len(values) <= MOST_NAMES:
        axis.set_xticks(range(len(values)), appearance.names[: len(values)], parse_math=False)
    axis.plot(values, "-" if appearance.shape else "o", color=COLOURS[0])
