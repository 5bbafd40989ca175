"""Settings that are allowed, but are more likely a slip. Each earns a notice."""

from collections.abc import Mapping

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces import progress
from enkfrun.interfaces.inflation import Inflation
from enkfrun.interfaces.layout import Field


def voice_doubts(experiment: Experiment) -> None:
    _of_lengths(experiment)
    _of_own_inflation(type(experiment.inflation))


def _of_lengths(experiment: Experiment) -> None:
    """On the sphere, a length that was meant in degrees reaches no other cell."""
    lengths = {
        "localization.length": getattr(experiment.localization, "length", None),
        "localization.by_field": getattr(experiment.localization, "by_field", None),
        "model.correlation_length": experiment.model_part.settings.get("correlation_length"),
    }
    for name, prior in experiment.settings.estimate.items():
        lengths[f"estimate.{name}.correlation_length"] = prior.correlation_length
    spacing = min(filter(None, map(_spacing, experiment.layout.parts)), default=0)
    for key, given in lengths.items():
        by_key = given.items() if isinstance(given, Mapping) else [("", given)]
        for name, length in by_key:
            if isinstance(length, float) and length < spacing / 2:
                progress.notice(
                    f"{key}{name and f'.{name}'}={length:g} is in km, and the grid's rows are "
                    f"{spacing:,.0f} km apart. If you meant degrees, multiply it by 111."
                )


def _spacing(part: Field) -> float | None:
    """Return the usual distance in km between a field's latitudes, if those are an axis."""
    if not ((grid := part.grid) and grid.is_spherical and grid.has_axes):
        return None
    steps = np.abs(np.diff(np.ravel(grid.horizontal[0].values)))
    return float(np.radians(np.median(steps)) * grid.radius) if len(steps) else None


def _of_own_inflation(cls: type[Inflation]) -> None:
    methods = ("before_analysis", "after_analysis")
    if cls.does_something and all(getattr(cls, n) is getattr(Inflation, n) for n in methods):
        progress.notice(f"{cls.__name__} does nothing: it has neither {' nor '.join(methods)}.")
