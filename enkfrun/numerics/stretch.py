"""Many cycles in one call, for a model and a filter that are kernels."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import scale_anomalies
from enkfrun.numerics.jit import inner, kernel
from enkfrun.numerics.lanes import WIDTH, load_part, store_part
from enkfrun.numerics.matrix import empty
from enkfrun.numerics.scores import score, score_innovations


class Cycles(NamedTuple):
    """What happens in a stretch. The last three arrays have a row for each cycle."""

    steps: int
    prior_inflation: float
    posterior_inflation: float
    observed: Array
    """The variable that each observation is of."""
    sees_all: bool
    """Whether those are all the variables, in their order."""
    truths: States
    values: Array
    variances: Array


class ScoreSheet(NamedTuple):
    """Where the scores of a stretch go, and the errors at which it must stop."""

    table: Array
    """It begins at the stretch's first cycle."""
    forecast_at: int
    analysis_at: int
    edges: Array
    weights: Array
    spinup: int
    """How many of the cycles are not scored yet."""
    forecast_limit: float
    analysis_limit: float
    allowance: float
    """What the scored analysis errors may add up to."""
    predicted: Array
    """Room for H of each forecast and analysis, as (2, members, observations), if it is wanted."""


@inner
def _observe(ensemble: States, observed: Array, sees_all: bool, out: States) -> None:
    for member in range(len(ensemble)):
        if sees_all:
            for j in range(0, len(observed), WIDTH):
                left = len(observed) - j
                store_part(out, (member, j), load_part(ensemble, (member, j), left), left)
        else:
            for j, variable in enumerate(observed):
                out[member, j] = ensemble[member, variable]


@inner
def _keep(predicted: States, kept: States, row: int) -> None:
    count = predicted.shape[1]
    for member in range(len(kept) if kept.size else 0):
        for j in range(count):
            kept[member, row * count + j] = predicted[member, j]


@cache
def compiled_cycles(advance: Any, analyse: Any) -> Callable[..., tuple[int, float]]:
    """Return the loop of cycle.py for these two kernels.

    It returns how many cycles went well, and what they left of the allowance. If that is fewer than
    `count`, the ensemble is somewhere within the next cycle.
    """

    @kernel
    def cycles(
        ensemble: States, count: int, given: Cycles, sheet: ScoreSheet, model: Any, filter_: Any
    ) -> tuple[int, float]:
        table, edges, weights, allowance = sheet.table, sheet.edges, sheet.weights, sheet.allowance
        predicted = empty(len(ensemble), len(given.observed))
        for row in range(count):
            truth, values, variances = given.truths[row], given.values[row], given.variances[row]
            advance(ensemble, given.steps, *model)
            if given.prior_inflation != 1:
                scale_anomalies(ensemble, given.prior_inflation)
            error = score(ensemble, truth, edges, weights, table, row, sheet.forecast_at)
            if not error < sheet.forecast_limit:
                return row, allowance

            _observe(ensemble, given.observed, given.sees_all, predicted)
            _keep(predicted, sheet.predicted[0], row)
            score_innovations(predicted, values, variances, table[row])
            if not analyse(ensemble, predicted, values, variances, *filter_):
                return row, allowance
            if given.posterior_inflation != 1:
                scale_anomalies(ensemble, given.posterior_inflation)
            error = score(ensemble, truth, edges, weights, table, row, sheet.analysis_at)
            left = allowance - error if row >= sheet.spinup else allowance
            if not error < sheet.analysis_limit or left < 0:
                return row, allowance
            allowance = left
            if sheet.predicted.size:
                _observe(ensemble, given.observed, given.sees_all, predicted)
                _keep(predicted, sheet.predicted[1], row)
        return count, allowance

    return cycles
