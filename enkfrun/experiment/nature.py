"""The truth of a twin experiment: a nature run, or one that was stored."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parameters import Parameters
from enkfrun.experiment.parts import ModelPart
from enkfrun.interfaces.abilities import Adopting, FastTrajectory, OwnTruth, SeveralClimates
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.component import is_built_in
from enkfrun.numerics.cache import cached_array
from enkfrun.numerics.ensemble import as_states

BLOWN_UP = 1e30
"""A value beyond this is on its way to overflow, and would only break the linear algebra."""
_MOST_TRIALS = 5
_COSTLY_SIZE = 1000
_VALUES_AT_ONCE = 1 << 20
_CYCLES_TO_BLOW_UP = 50

_shared_folder: ContextVar[Path | None] = ContextVar("shared_folder", default=None)


@contextmanager
def sharing_truths(folder: Path | None) -> Iterator[None]:
    """Within the block, the cells of a sweep compute a costly truth once, and keep it there."""
    token = _shared_folder.set(folder)
    try:
        yield
    finally:
        _shared_folder.reset(token)


class NatureRun:
    """Its states are in the forecast model's variables, followed by any fields of parameters."""

    def __init__(self, experiment: Experiment, part: ModelPart) -> None:
        self._experiment, self._part, model = experiment, part, part.component
        timeline, rng = experiment.timeline, experiment.stream("truth")
        self._stride, self._done = timeline.truth_stride, 0
        self._own_steps = round(self._stride * timeline.clock.dt / model.dt)
        self._climates = model if isinstance(model, SeveralClimates) else None
        arrays, self._fields = _true_arrays(experiment, part)
        self.parameters: dict[str, Any] = part.parameter_values | arrays
        self._dynamics = _truth_dynamics(experiment, part, arrays)
        for _ in range(_MOST_TRIALS):
            own = isinstance(model, OwnTruth)
            start = model.initial_truth(rng) if own else model.sample(1, rng)[0]  # type: ignore[attr-defined]
            self._state = as_states(start[None])
            self._dynamics.bound(self._state)
            if not self._climates or self._shared("rehearsal", self._rehearse):
                break
        self.first = self._adopted(self._state.copy())
        """The truth at the start, as an ensemble of one."""

    def _rehearse(self) -> Array:
        """Return whether the truth will stay in the usual climate, step for step as it will go."""
        assert self._climates
        dynamics, state = _truth_dynamics(self._experiment, self._part, {}), as_states(self._state)
        strides = self._climates.climate_horizon / (self._stride * self._experiment.model.dt)
        states = (
            dynamics.trajectory(state, self._own_steps, 1, self._time(number))
            for number in range(math.ceil(strides))
        )
        return np.array([all(map(self._climates.in_usual_climate, states))])

    def _time(self, strides: int) -> float:
        clock = self._experiment.timeline.clock
        return clock.start + strides * (self._stride * clock.dt)

    def _shared(self, purpose: str, compute: Callable[[], Array]) -> Array:
        inputs = [purpose, self._own_steps, self._state]
        return _shared([self._part], self._dynamics, inputs, compute)

    def _adopted(self, states: States) -> States:
        states = _adopted(self._experiment, self._part, states)
        if len(self._fields):
            return np.hstack([states, np.tile(self._fields, (len(states), 1))])
        return states

    def at(self, steps: Sequence[int]) -> States:
        """Return the truth at these steps, which go on from those that were last asked for."""
        if steps[-1] == 0:
            return self.first
        wanted, parts = np.asarray(steps) // self._stride, []
        while self._done < wanted[-1]:
            count = min(wanted[-1] - self._done, max(1, _VALUES_AT_ONCE // self._state.size))
            rows = wanted[(wanted > self._done) & (wanted <= self._done + count)] - self._done - 1
            states = self._advance(int(count))
            parts.append(states if len(rows) == count else states[rows])
        states = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if self._climates and not self._climates.in_usual_climate(states):
            self._part.component.setup.notices.add("the truth left the model's usual climate")
        return self._adopted(states)

    def _advance(self, count: int) -> States:
        time = self._time(self._done)
        states = self._shared(
            f"{count} strides",
            lambda: self._dynamics.trajectory(self._state, self._own_steps, count, time),
        )
        self._state[:], self._done = states[-1], self._done + count
        return states

    def is_blowing_up(self) -> bool:
        """Look a little ahead, after a run has diverged. This ends the nature run."""
        timeline = self._experiment.timeline
        left = timeline.truth_steps[-1] // self._stride - self._done
        ahead = _CYCLES_TO_BLOW_UP * timeline.usual_steps // self._stride
        if self._state.size < _COSTLY_SIZE and (count := min(left, ahead)) > 0:
            self._advance(count)
        return not np.abs(self._state).max() < BLOWN_UP


class StoredTruth:
    """The states that an earlier run saved, or those of a table."""

    def __init__(self, experiment: Experiment, path: str) -> None:
        from enkfrun.inputs.stored_truth import read_truth

        timeline, self.parameters = experiment.timeline, experiment.model_part.parameter_values
        steps = [0] * bool(experiment.settings.initial.spread) + timeline.truth_steps
        times = [timeline.clock.time(step) for step in steps]
        names = experiment.column_names()[: experiment.model.size]
        states = read_truth(path, times, timeline.clock, names, experiment.realization)
        self._rows = {step: row for row, step in enumerate(steps)}
        self._states, self.first = states, states[:1]

    def at(self, steps: Sequence[int]) -> States:
        return self._states[[self._rows[step] for step in steps]]

    def is_blowing_up(self) -> bool:
        return False


def nature_of(experiment: Experiment) -> NatureRun | StoredTruth | None:
    if experiment.truth_path:
        return StoredTruth(experiment, experiment.truth_path)
    return NatureRun(experiment, experiment.truth_part) if experiment.truth_part else None


def model_errors(experiment: Experiment, count: int, rng: Generator) -> States:
    """Return errors of one-cycle forecasts from the truth, in a period of their own."""
    part, timeline = experiment.truth_part, experiment.timeline
    assert part
    truth = _truth_dynamics(experiment, part, {})
    truths = as_states(truth.climate(count, rng))

    def compute() -> States:
        forecasts = as_states(_adopted(experiment, part, truths))
        experiment.dynamics.run_with({}, forecasts, timeline.usual_steps, timeline.first_time)
        truth.run(truths, round(timeline.interval / part.component.dt), timeline.first_time)
        return _adopted(experiment, part, truths) - forecasts

    dynamics = truth if experiment.dynamics.is_plain else experiment.dynamics
    inputs = ["model errors", timeline.usual_steps, truths]
    return _shared([part, experiment.model_part], dynamics, inputs, compute)


def _truth_dynamics(
    experiment: Experiment, part: ModelPart, arrays: dict[str, Array]
) -> ModelDynamics:
    dynamics = ModelDynamics(part, Parameters({}, part), experiment.stream("truth noise"))
    dynamics.fixed = {k: v for k, v in arrays.items() if k in experiment.dynamics.parameters.arrays}
    return dynamics


def _adopted(experiment: Experiment, part: ModelPart, truths: States) -> States:
    model = experiment.model
    is_alike = isinstance(model, Adopting) and type(model) is type(part.component)
    return model.adopt(truths, part.component) if is_alike else truths  # type: ignore[attr-defined]


def _true_arrays(experiment: Experiment, truth: ModelPart) -> tuple[dict[str, Array], Array]:
    """Return the truth's arrays of parameters, and the columns of those that are scored.

    An estimated array is drawn from its prior, unless `truth.parameters` gives other values.
    """
    parameters, model = experiment.dynamics.parameters, experiment.model_part
    arrays = {name: values for name, (_, values) in truth.arrays.items()}
    if not (parameters.arrays and parameters.arrays.keys() <= arrays.keys()):
        return arrays, np.empty(0)
    drawn = parameters.draw(1, experiment.stream("truth parameters"))[0]
    values = parameters.as_values(np.clip(drawn, parameters.lower, parameters.upper))
    for name in parameters.arrays:
        if truth.settings["parameters"][name] == model.settings["parameters"][name]:
            arrays[name] = values[parameters.columns[name]].copy()
        values[parameters.columns[name]] = arrays[name]
    return arrays, parameters.as_columns(values)[: experiment.layout.size - model.layout.size]


def _shared(
    parts: list[ModelPart], dynamics: ModelDynamics, inputs: list[Any], compute: Callable[[], Array]
) -> Array:
    """Only a large built-in model is worth it, and is sure to depend on nothing but its inputs."""
    models, folder = [part.component for part in parts], _shared_folder.get()
    is_pure = dynamics.is_plain and dynamics.noise is None
    is_costly = all(
        is_built_in(model) and model.size > _COSTLY_SIZE and not isinstance(model, FastTrajectory)
        for model in models
    )
    if not (folder and is_pure and is_costly):
        return compute()
    *settings, states = inputs
    identity = {
        "models": [[repr(model), model.numerics_revision] for model in models],
        "inputs": [*settings, hashlib.sha256(states.tobytes()).hexdigest()],
    }
    return np.array(cached_array("truth", identity, compute, folder))
