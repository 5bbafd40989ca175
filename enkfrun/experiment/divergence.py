"""When a run counts as diverged."""

import math
from dataclasses import dataclass, replace

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces.abilities import KnownClimate
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.network import Network
from enkfrun.numerics.streams import stream

_SMALL_ENSEMBLE = 1.2
"""The mean of a small free ensemble misses by a little more than the climate's spread."""
_OVERCONFIDENT = 2
"""An error of so many spreads."""


class Diverged(Exception):
    """The verdict is certain, so the run can stop."""


@dataclass(frozen=True)
class Limits:
    mean: float = math.inf
    peak: float = math.inf
    mean_if_overconfident: float = math.inf
    awaits_truth: bool = False
    """The model has no known climate, so the limits on the mean come from the nature run."""


def is_judged(experiment: Experiment) -> bool:
    return bool(experiment.filter.window_plan.times) and experiment.timeline.has_truth


def limits_of(experiment: Experiment) -> Limits:
    if not is_judged(experiment):
        return Limits()
    divergence, model = experiment.settings.divergence, experiment.model
    limits = Limits(peak=divergence.peak or math.inf)
    if not isinstance(divergence.mean, str):
        return replace(limits, mean=divergence.mean or math.inf)
    if not isinstance(model, KnownClimate):
        return replace(limits, awaits_truth=True)
    # The same draw for every seed, so that all runs of a set-up are judged alike.
    states = model.climate(32, stream(0, 0, "climate"))
    return _of_climate(experiment, limits, states.mean(axis=0), states.var(axis=0, ddof=1))


def _of_climate(experiment: Experiment, limits: Limits, mean: Array, variance: Array) -> Limits:
    loose, strict = (
        error_without_filter(experiment, mean, variance, factor) or math.inf
        for factor in (_SMALL_ENSEMBLE, 1)
    )
    return replace(limits, mean=loose, mean_if_overconfident=strict)


def error_without_filter(
    experiment: Experiment, mean: Array, variance: Array, factor: float
) -> float:
    """Return the RMSE of taking the observations where there are any, and the climate elsewhere.

    It is 1, the papers' threshold, for Lorenz-96 observed everywhere with unit variance.
    """
    layout, steps = experiment.model_part.layout, np.asarray(experiment.timeline.steps[:1000])
    scored = next(iter(layout.fields.values()))

    def average(values: Array) -> float:
        return float(np.average(values[scored], weights=layout.weights[scored]))

    # A model that comes to rest has no variance of its own, only what the run starts with.
    least = climate = max(
        factor * average(variance), (experiment.settings.initial.spread or 0) ** 2
    )
    for network in experiment.networks:
        source, extras = network.source, network.extras
        is_always_used = (
            isinstance(source, Network) and extras.use and not any(steps % source.every)
        )
        if not is_always_used or network.operator or not isinstance(source, Network):
            continue
        sites, error = source.example_sites, source.variance
        count = (sites.is_direct and source.power == 1) * len(np.unique(sites.anchors))
        observed = count / layout.size * (1 - extras.withhold)
        if network.relative:
            error = average(network.relative.variances(np.sqrt(mean**2 + variance), error**0.5))
        error += np.mean(np.square(extras.bias))
        least = min(least, observed * min(error, climate) + (1 - observed) * climate)
    return math.sqrt(least)


def final_verdict(
    run: RunState, series: dict[str, Array], limits: Limits, initial_variance: Array
) -> tuple[str, float]:
    """Return why a finished realization has diverged, if it has, and the limit on its mean."""
    if limits.awaits_truth:
        # Use the larger of the initial and the climatological variance.
        mean, variance = run.feed.truth_moments()
        limits = _of_climate(run.experiment, limits, mean, np.maximum(variance, initial_variance))
    if not (is_judged(run.experiment) and series["scored"].any()):
        return "", limits.mean
    stage = "" if run.window.plan.keeps_track else "smoothed_"
    errors, spreads = (series[stage + name][series["scored"]] for name in ("rmse", "spread"))
    what, error = f"the mean {stage.replace('_', ' ')}RMSE", errors.mean()
    if not error <= limits.mean:
        return f"{what} is above {limits.mean:.3g}", limits.mean
    if errors.max() > limits.peak:
        return f"the {stage.replace('_', ' ')}RMSE passed {limits.peak:.3g}", limits.mean
    if error > limits.mean_if_overconfident and error > _OVERCONFIDENT * spreads.mean():
        return (
            f"{what} is above {limits.mean_if_overconfident:.3g}, the error with no filter, "
            f"and is {error / spreads.mean():.2g} times the spread"
        ), limits.mean
    return "", limits.mean
