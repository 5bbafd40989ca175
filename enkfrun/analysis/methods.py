"""Each filter as the transforms of local domains."""

import zlib

import numpy as np

from enkfrun.analysis.observed import Assimilated
from enkfrun.analysis.request import Request
from enkfrun.filters._domains import (
    GainTransforms,
    SerialTransforms,
    SquareRootTransforms,
    Transforms,
)
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.localization._distance import Localization
from enkfrun.numerics.streams import stream

_OBSERVATIONS_AT_ONCE = 256


def transforms_for(request: Request, given: Assimilated) -> Transforms:
    predicted, values, variances = given.predicted, given.values, given.variances
    mean = predicted.mean(axis=0)
    match request.options["filter"]:
        case "ensrf":
            return SerialTransforms(_serial_steps(given, request.localization))
        case "denkf":  # y − Hx̄ − ½Hx′ (Sakov and Oke 2008b, eq. 15)
            return GainTransforms(predicted, variances, values - mean - (predicted - mean) / 2)
        case "enkf":  # y + ε − Hx (Burgers et al. 1998)
            # The draws follow the values too, so that a loop with one seed does not repeat them.
            rng = stream(request.settings.seed, zlib.crc32(values.tobytes()), "filter")
            noise = rng.standard_normal(predicted.shape) * np.sqrt(variances)
            departures = values + noise - noise.mean(axis=0) - predicted
            return GainTransforms(predicted, variances, departures)
        case _:
            return SquareRootTransforms(predicted, values, variances)


def _serial_steps(given: Assimilated, localization: Localization | None) -> Array:
    """Run the EnSRF on the observations' own priors (Whitaker and Hamill 2002, section 3).

    Returns what each observation regresses onto the state: its direction, and its increments.
    """
    members, count = given.predicted.shape
    priors = np.ascontiguousarray((given.predicted - given.values).T)  # Hx − y
    steps = np.empty((count, 2, members))
    for j, variance in enumerate(given.variances):
        anomalies = priors[j] - priors[j].mean()
        total = anomalies @ anomalies / (members - 1) + variance  # HPHᵀ + R
        alpha = 1 / (1 + np.sqrt(variance / total))  # eq. 13
        direction = steps[j, 0] = anomalies / ((members - 1) * total)
        increments = steps[j, 1] = -priors[j].mean() - alpha * anomalies
        if localization is None or given.places is None:
            priors[j + 1 :] += np.outer(priors[j + 1 :] @ direction, increments)
            continue
        if (place := j % _OBSERVATIONS_AT_ONCE) == 0:
            progress.update("Taking the observations in turn", j, count)
            some = given.places.take(np.arange(j, min(j + _OBSERVATIONS_AT_ONCE, count)))
            taper = localization.taper_between(given.places, some)
        near, weights = taper.on_target(place)
        near, weights = near[near > j], weights[near > j]
        rows = priors[near]
        priors[near] = rows + np.outer(weights * (rows @ direction), increments)
    progress.update("Taking the observations in turn", count, count)
    return steps.reshape(count, -1)
