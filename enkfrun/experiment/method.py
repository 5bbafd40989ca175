"""The steps of a cycle, put together from the filter, the inflation and the dynamics."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from enkfrun.experiment.balance import with_digital_filter
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parameters import SparingParameters
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import EstimateFilter, Filter
from enkfrun.interfaces.localization import Analyse
from enkfrun.interfaces.observations import Moment, Observations


class Method:
    """It keeps no state of its own. Both inflations return the factor that they applied."""

    def __init__(self, run: RunState) -> None:
        experiment, dynamics = run.experiment, run.dynamics
        self._filter, self._dynamics = experiment.filter, dynamics
        self._window, self._smoother = run.window, run.smoother
        error, balance = experiment.model_error, experiment.settings.digital_filter
        self._advance = dynamics.with_noise(error.advance if error.perturbs else dynamics.run)
        self._advance_analysis = with_digital_filter(self._advance, balance, experiment.model.dt)
        self._experiment, self._inflation = experiment, experiment.inflation
        if dynamics.parameters.count:
            self._inflation = SparingParameters(self._inflation, dynamics.parameters)
        self._is_watched = self._filter.misses_prior_inflation
        # Asked once, since isinstance is slow for an abstract class.
        self._update = self._filter.update if isinstance(self._filter, EstimateFilter) else None
        if isinstance(self._filter, Filter):
            in_its_variables = experiment.localization.around(in_place(self._filter))
            self._analyse = run.smoother.around(in_its_variables)

    def forecast(self, estimate: Estimate, moment: Moment) -> None:
        if moment.steps:
            follows_analysis = self._window.is_due
            advance = self._advance_analysis if follows_analysis else self._advance
            self._filter.advance_estimate(estimate, moment, advance, self._smoother.past())

    def inflate_forecast(self, estimate: Estimate) -> float:
        states = self._window.next_start(estimate.states)
        if self._is_watched:
            with without_prior_change(self._experiment, states):
                factor = self._inflation.before_analysis(states, self._window.waiting[-1])
        else:
            factor = self._inflation.before_analysis(states, self._window.waiting[-1])
        self._dynamics.bound(states)
        return factor

    def analyse(self, estimate: Estimate, predicted: States | None) -> None:
        self._smoother.put_away(*estimate.states.shape)
        if self._update:
            self._update(estimate, predicted, self._window)
        else:
            assert predicted is not None
            self._analyse(estimate.states, predicted, self._window.waiting[-1])

    def inflate_analysis(self, estimate: Estimate) -> float:
        states = self._window.next_start(estimate.states)
        factor = self._inflation.after_analysis(states)
        self._dynamics.constrain(states)
        return factor


@contextmanager
def without_prior_change(experiment: Experiment, states: States) -> Iterator[None]:
    """A user's inflation does not declare whether it changes the forecast, so watch it."""
    before = states.copy()
    yield
    if not np.array_equal(before, states, equal_nan=True):
        raise InputError(
            f"{experiment.option('filter')} analyses forecasts that prior inflation would "
            "miss, and "
            f"{experiment.option('inflation')} changes them in before_analysis. Use after_analysis."
        )


def in_place(filter_: Filter) -> Analyse:
    """Return the filter's analysis, with any ensemble that it returns put in the given one."""

    def analyse(ensemble: States, predicted: States, observations: Observations) -> None:
        result = filter_.analyse(ensemble, predicted, observations)
        if result is None or result is ensemble:
            return
        if not isinstance(result, np.ndarray) or result.shape != ensemble.shape:
            raise InputError(
                f"{type(filter_).__name__}.analyse must change the ensemble in place and return "
                f"nothing, or return an array of the same shape, {ensemble.shape}."
            )
        ensemble[:] = result

    return analyse
