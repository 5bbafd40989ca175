"""The steps of a cycle, put together from the filter, the inflation and the dynamics."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

import numpy as np

from enkfrun.experiment.balance import with_digital_filter
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parameters import SparingParameters
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.component import is_built_in
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import EstimateFilter, Filter
from enkfrun.interfaces.inflation import Inflation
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
        if _has_no_hook(self._inflation):
            run.notices.add(
                f"{type(self._inflation).__name__} did nothing, since it defines neither "
                "before_analysis nor after_analysis"
            )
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
            # The window has not yet entered this moment, so `is_due` is about the one before.
            advance = self._advance_analysis if self._window.is_due else self._advance
            self._filter.advance_estimate(estimate, moment, advance, self._smoother.past())

    def inflate_forecast(self, estimate: Estimate) -> float:
        states = self._window.next_start(estimate.states)
        if self._is_watched:
            with without_prior_change(self._experiment, states):
                factor = self._inflation.before_analysis(states, self._window.waiting[-1])
        else:
            factor = self._inflation.before_analysis(states, self._window.waiting[-1])
        self._dynamics.bound(states)
        return self._as_factor(factor, "before_analysis")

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
        return self._as_factor(factor, "after_analysis")

    def _as_factor(self, returned: Any, hook: str) -> float:
        if isinstance(returned, float) or (returned is not None and np.size(returned) == 1):
            return cast(float, returned)
        raise InputError(
            f"{type(self._experiment.inflation).__name__}.{hook} must change the ensemble in "
            "place, and return one number: the factor that it applied, or 1 if it has none."
        )


def _has_no_hook(inflation: Inflation) -> bool:
    hooks = inflation.before_analysis, inflation.after_analysis
    functions = tuple(getattr(hook, "__func__", None) for hook in hooks)
    is_inherited = functions == (Inflation.before_analysis, Inflation.after_analysis)
    return inflation.does_something and is_inherited


@contextmanager
def without_prior_change(experiment: Experiment, states: States) -> Iterator[None]:
    """A user's inflation does not declare whether it changes the forecast, so watch it."""
    before = states.copy()
    yield
    if not np.array_equal(before, states, equal_nan=True):
        raise InputError(
            f"{experiment.option('filter')} analyses forecasts that prior inflation would "
            f"miss, and {experiment.option('inflation')} changes them in before_analysis. "
            "Use after_analysis."
        )


def in_place(filter_: Filter) -> Analyse:
    """Return the filter's analysis. A user's is guarded against the slips that show no error."""
    name, setup = type(filter_).__name__, filter_.setup

    def analyse(ensemble: States, predicted: States, seen: Observations) -> None:
        # The run goes on to score and save the observations, so the filter gets a copy.
        seen = replace(seen, values=seen.values.copy(), variances=seen.variances.copy())
        forecast = ensemble.copy() if setup.window.last_analysed < 0 else None
        result = filter_.analyse(ensemble, predicted, seen)
        if result is not None:
            if not isinstance(result, np.ndarray) or result.shape != ensemble.shape:
                raise InputError(
                    f"{name}.analyse must change the ensemble in place and return "
                    f"nothing, or return an array of the same shape, {ensemble.shape}."
                )
            ensemble[:] = result
        elif forecast is not None and np.array_equal(forecast, ensemble):
            setup.notices.add(
                f"the first call of {name}.analyse changed nothing. If it says `ensemble = ...`, "
                "end it with `return ensemble`"
            )

    return cast(Analyse, filter_.analyse) if is_built_in(filter_.analyse) else analyse
