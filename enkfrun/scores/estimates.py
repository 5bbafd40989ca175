"""Each variable's and parameter's mean, spread and 90% band over time, and the last ensemble."""

from collections.abc import Sequence

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment
from enkfrun.scores.watcher import Sink, Watcher

SMALL_STATE = 100
"""The most variables, or values of parameters, that get estimates without being asked."""
_LEVELS = (0.05, 0.95)
_NORMAL_95 = 1.6448536269514722
_BLOCK_VALUES = 200_000


def saves_estimates(experiment: Experiment) -> bool:
    settings, size = experiment.settings, experiment.model.size
    if settings.save.estimates is not None:
        return settings.save.estimates
    is_small_record = not experiment.timeline.has_truth and size <= SMALL_STATE
    return is_small_record or _first_parameter(experiment) < experiment.dynamics.width


def _first_parameter(experiment: Experiment) -> int:
    """Return the first column of the parameters that are few enough to be listed one by one."""
    few = experiment.dynamics.parameters.count <= SMALL_STATE
    return experiment.model.size if few else experiment.layout.size


def in_own_units(experiment: Experiment, states: States) -> States:
    """Return a copy with parameters in place of their logarithms, and angles within one turn."""
    dynamics, states = experiment.dynamics, states.copy()
    states[:, dynamics.size :] = dynamics.parameters.as_values(states[:, dynamics.size :])
    return _wrapped(experiment, states, 0)


def _wrapped(experiment: Experiment, values: Array, first: int) -> Array:
    if (periods := experiment.dynamics.periods) is not None:
        angles = np.flatnonzero(periods[first:])
        values[..., angles] %= periods[first:][angles]
    return values


def described(
    experiment: Experiment, estimates: Sequence[Estimate], first: int, with_band: bool = True
) -> Array:
    """Describe estimates of the columns from `first` on, as (statistics, estimates, columns).

    The statistics are the mean, the spread and, with the band, the 5% and 95% quantiles.
    """
    dynamics, states = experiment.dynamics, np.stack([each.states for each in estimates], axis=1)
    is_log = np.append(np.zeros(dynamics.size, bool), dynamics.parameters.is_log)[first:]
    if not estimates[0].has_members:
        mean, variance = np.swapaxes([each.moments() for each in estimates], 0, 1)
        result = _of_gaussian(
            mean, variance, is_log, [side[first:] for side in dynamics.bounds or ()]
        )
    else:
        np.exp(states, out=states, where=is_log)
        if all(each.weights is None for each in estimates):
            band = np.quantile(states, _LEVELS, axis=0) if with_band else ()
            result = np.array([states.mean(axis=0), states.std(axis=0, ddof=1), *band])
        else:
            each = (_of_weighted(states[:, n], e.weights) for n, e in enumerate(estimates))
            result = np.stack(list(each), axis=1)
    for statistic in (result[0], *result[2:]):
        _wrapped(experiment, statistic, first)
    return result if with_band else result[:2]


def _of_weighted(members: Array, weights: Array | None) -> Array:
    weights = np.full(len(members), 1 / len(members)) if weights is None else weights
    mean, variance = Estimate(members, weights).moments()
    band = np.quantile(members, _LEVELS, axis=0, weights=weights, method="inverted_cdf")
    return np.array([mean, np.sqrt(variance), *band])


def _of_gaussian(mean: Array, variance: Array, is_log: Array, bounds: list[Array]) -> Array:
    reach = _NORMAL_95 * np.sqrt(variance)
    normal = np.array([mean, np.sqrt(variance), mean - reach, mean + reach])
    if bounds:
        normal[[0, 2, 3]] = np.clip(normal[[0, 2, 3]], *bounds)
    centre = np.exp(mean + variance / 2)
    log_normal = np.array([centre, centre * np.sqrt(np.expm1(variance)), *np.exp(normal[2:])])
    return np.where(is_log, log_normal, normal)


def _from_column(estimate: Estimate, first: int) -> Estimate:
    hidden = np.broadcast_to(estimate.hidden_variance, estimate.states.shape[1])[first:]
    return type(estimate)(estimate.states[:, first:].copy(), estimate.weights, hidden)


class Estimates(Watcher):
    """A large state's variables are left out, unless save.estimates asks for them."""

    sees_gaps = True

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        has_all = experiment.settings.save.estimates or experiment.model.size <= SMALL_STATE
        self._first = 0 if has_all else _first_parameter(experiment)
        self._names = np.array(experiment.column_names()[self._first :], dtype=object)
        self._waiting: list[tuple[float, str, Estimate]] = []

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        self._add(moment, "forecast", estimate)

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if moment.cycle < self.experiment.timeline.observed_cycles:
            self._add(moment, "analysis", estimate)

    def smoothed(self, moment: Moment, estimate: Estimate) -> None:
        self._add(moment, "smoothed", estimate)

    def _add(self, moment: Moment, stage: str, estimate: Estimate) -> None:
        if self.is_saved(moment):
            self._waiting.append((moment.time, stage, _from_column(estimate, self._first)))
            if len(self._waiting) * len(estimate.states) * len(self._names) > _BLOCK_VALUES:
                self.end()

    def end(self) -> None:
        if not self._waiting:
            return
        (times, stages, estimates), self._waiting = zip(*self._waiting, strict=True), []
        columns = self.when(np.repeat(times, len(self._names)))
        columns["stage"] = np.repeat(np.array(stages, dtype=object), len(self._names))
        columns["variable"] = np.tile(self._names, len(times))
        statistics = described(self.experiment, estimates, self._first).reshape(4, -1)
        columns |= dict(zip(("mean", "spread", "q05", "q95"), statistics, strict=True))
        self.sink.append("estimates", columns)


def member_columns(experiment: Experiment, members: States) -> dict[str, Array]:
    """Return an ensemble as the table that initial.path reads."""
    values = in_own_units(experiment, members).T.copy()
    columns = dict(zip(experiment.column_names(), values, strict=True))
    if experiment.settings.realizations == 1:
        return columns
    return {"realization": np.full(len(members), experiment.realization)} | columns


class LastAnalysis(Watcher):
    """The parameters as they were finally learned and, on request, the ensemble to go on from."""

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self._learned: list[Array] = []

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        experiment, clock = self.experiment, self.experiment.timeline.clock
        if moment.cycle != experiment.timeline.observed_cycles - 1:
            return
        if (first := _first_parameter(experiment)) < experiment.dynamics.width:
            self._learned.append(
                described(experiment, [_from_column(estimate, first)], first)[:2, 0]
            )
        if experiment.settings.save.final:
            members = experiment.filter.evenly_weighted(estimate)
            start = clock.start if clock.origin is None else clock.show(clock.start)
            when = {"initial.time": moment.time, "initial.start": start}
            columns = {name: np.full(len(members), value) for name, value in when.items()}
            self.sink.append("final", member_columns(experiment, members) | columns)

    def finish(self) -> dict[str, float]:
        if not self._learned:
            return {}
        means, spreads = np.mean(self._learned, axis=0).tolist()
        names = self.experiment.dynamics.parameters.column_names()[-len(means) :]
        return {
            f"estimated.{name}{ending}": value
            for name, *pair in zip(names, means, spreads, strict=True)
            for ending, value in zip(("", ".spread"), pair, strict=True)
        }
