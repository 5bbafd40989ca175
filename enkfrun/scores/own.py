"""The user's own scores, each a column of the series."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.inputs.functions import UserFunction
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment
from enkfrun.scores.watcher import Watcher

OFFERED = ("ensemble", "forecast", "truth", "observations", "t")


class OwnScores(Watcher):
    """A function gets copies. A score is null at a time that lacks the observations it asks for."""

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        super().begin(experiment, estimate)
        self.columns, self._functions = tuple(experiment.scores), []
        for name, score in experiment.scores.items():
            function = UserFunction(f"scores.{name}", score.function, ())
            for unknown in function.required_other_than(OFFERED):
                raise function.error(
                    f"asks for {unknown}. A score may ask for {', '.join(OFFERED)}"
                )
            if function.requires("truth") and not experiment.timeline.has_truth:
                raise InputError(f"scores.{name} asks for the truth, and this run has none.")
            self._functions.append((function, function.wanted(OFFERED, [])))
        self._wants_forecast = any("forecast" in wanted for _, wanted in self._functions)

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if self._wants_forecast:
            self._forecast = self.experiment.filter.evenly_weighted(estimate)

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        for column, (function, wanted) in enumerate(self._functions):
            if moment.observations is None and function.requires("observations"):
                continue
            value = function(**{name: self._argument(name, moment, estimate) for name in wanted})
            is_number = (
                isinstance(value, numbers.Real | np.bool_) or getattr(value, "shape", 0) == ()
            )
            if not is_number or np.iscomplexobj(value):
                what = (
                    f"an array of shape {value.shape}"
                    if np.ndim(value) and isinstance(value, np.ndarray)
                    else repr(value)[:40]
                )
                raise function.error(
                    f"returned {what}, and scores.{self.columns[column]} must be one number"
                )
            row[column] = value

    def _argument(self, name: str, moment: Moment, estimate: Estimate) -> Any:
        as_given, seen = self.experiment.model_part.as_given, moment.observations
        match name:
            case "ensemble":
                return as_given(self.experiment.filter.evenly_weighted(estimate))
            case "forecast":
                return as_given(self._forecast)
            case "truth":
                return None if moment.truth is None else as_given(moment.truth)
            case "observations":
                return seen and replace(
                    seen, values=seen.values.copy(), variances=seen.variances.copy()
                )
        return moment.time
