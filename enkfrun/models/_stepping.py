"""Calling the user's function over a leg: its arguments, Runge–Kutta, bounds and failures."""

import math
import os
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, mtrand

from enkfrun.inputs.code import blame_user_code, explain
from enkfrun.inputs.functions import UserFunction
from enkfrun.interfaces.abilities import Leg
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Layout
from enkfrun.models._fields import ArrayParameter, packed_result
from enkfrun.numerics.ensemble import clip
from enkfrun.numerics.streams import stream
from enkfrun.numerics.threads import thread_count

_OVERFLOWING = 1e30
_SLACK = 1e-3
"""Of a step: how far a time in a table may be from the one that it means."""


class Stage(NamedTuple):
    """When the function is called, in shares of a step."""

    at: float
    stands_for: tuple[float, float]
    """The part of the step that this call accounts for. Its length is the call's weight."""


_WHOLE_STEP = Stage(0.0, (0.0, 1.0))
_RUNGE_KUTTA = (
    (Stage(0.0, (0.0, 1 / 6)), 1),
    (Stage(0.5, (1 / 6, 1 / 2)), 2),
    (Stage(0.5, (1 / 2, 5 / 6)), 2),
    (Stage(1.0, (5 / 6, 1.0)), 1),
)


@dataclass(frozen=True, eq=False)
class Inputs:
    times: Array
    columns: dict[str, Array]
    is_interpolated: bool
    unused: list[str]

    def at(self, time: float, dt: float, stage: Stage) -> dict[str, float]:
        """Return the inputs at a stage of the step that begins at `time`."""
        # A held row that begins at a step's end counts only for the next step.
        share = stage.at if self.is_interpolated else min(max(stage.at, _SLACK), 1 - _SLACK)
        return {name: float(each) for name, each in self._values(time + share * dt).items()}

    def means(self, time: float, dt: float, stage: Stage) -> dict[str, float]:
        """Average the inputs over a stage's part of the step.

        Between two rows an input is constant or linear, so the midpoint rule is exact.
        """
        start, end = (time + share * dt for share in stage.stands_for)
        first, last = self.times.searchsorted([start, end])
        edges = np.concatenate([[start], self.times[first:last], [end]])
        values, shares = self._values((edges[:-1] + edges[1:]) / 2), np.diff(edges) / (end - start)
        return {name: float(each @ shares) for name, each in values.items()}

    def _values(self, times: Array | float) -> dict[str, Any]:
        if self.is_interpolated:
            return {name: np.interp(times, self.times, each) for name, each in self.columns.items()}
        rows = self.times[1:].searchsorted(times, "right")
        return {name: each[rows] for name, each in self.columns.items()}


class Failure(NamedTuple):
    """A finite state of ordinary size that the function turned into one that is not finite."""

    place: str
    member: int
    variable: str
    time: float
    before: str
    is_masked: bool = False

    def describe(self, whose: str, clock: Clock) -> str:
        masks = "Masked cells hold NaN: keep it from spreading, with np.where or np.nan_to_num. "
        return (
            f"{self.place} made {self.variable} of {whose} not finite at time "
            f"{clock.show(self.time)}. Before the step, {self.before}. {masks * self.is_masked}"
            "If the variables have a range, set model.lower or model.upper"
        )


class Outcome(NamedTuple):
    clipped: int
    failure: Failure | None


@dataclass(frozen=True, eq=False)
class Stepper:
    function: UserFunction
    is_tendency: bool
    dt: float
    constants: dict[str, float | ArrayParameter]
    inputs: Inputs | None
    layout: Layout
    """If it has grids, the function takes and returns a dict of fields."""

    @cached_property
    def averages_inputs(self) -> bool:
        """Rows that are closer than a step would be missed by reading them at single times."""
        return bool(self.inputs and (np.diff(self.inputs.times) < (1 - _SLACK) * self.dt).any())

    def run(self, states: Array, leg: Leg, varied: Mapping[str, Any]) -> Outcome:
        """Advance an ensemble, or one state vector, in place."""
        named = self._parameters(states, varied)
        if self.function.requires("rng"):
            named["rng"] = leg.rng
        clipped = clip(states, leg.bounds)
        if not _is_finite(states):
            return Outcome(clipped, None)
        with _global_draws_from(leg.rng, self.function):
            for number in range(leg.steps):
                time = leg.time + number * self.dt
                if self.is_tendency:
                    after = self._runge_kutta(states, time, leg, named)
                else:
                    after = self._call(states, time, _WHOLE_STEP, named, self.dt)
                if not _is_finite(after):
                    failure = self._failure(np.atleast_2d(states), np.atleast_2d(after), time)
                    states[:] = after
                    return Outcome(clipped, failure)
                states[:] = after
                clipped += clip(states, leg.bounds)
        return Outcome(clipped, None)

    def _parameters(self, states: Array, varied: Mapping[str, Any]) -> dict[str, Any]:
        """The estimated ones are `varied`. Those that are arrays come packed."""
        named: dict[str, Any] = self.constants | dict(varied)
        for name, each in self.constants.items():
            if isinstance(each, ArrayParameter):
                is_varied = name in varied
                named[name] = (
                    each.field.unpack(varied[name]) if is_varied else each.for_states(states)
                )
        return named

    def _runge_kutta(self, states: Array, time: float, leg: Leg, named: dict[str, Any]) -> Array:
        total, slope = np.zeros(states.shape), np.zeros(states.shape)
        for stage, weight in _RUNGE_KUTTA:
            trial = states + stage.at * self.dt * slope
            clip(trial, leg.bounds)
            slope = self._call(trial, time, stage, named).astype(float, copy=False)
            total += weight * slope
            if not _is_finite(slope):
                break
        return states + self.dt / 6 * total

    def _call(
        self, states: Array, time: float, stage: Stage, named: dict[str, Any], *dt: float
    ) -> Array:
        """Call the function at a stage of the step that begins at `time`."""
        if self.function.requires("t"):
            named["t"] = time + stage.at * self.dt
        if self.inputs:
            read = self.inputs.means if self.averages_inputs else self.inputs.at
            named |= read(time, self.dt, stage)
        has_fields = self.layout.has_grids
        given = self.layout.unpack(states) if has_fields else states.copy()
        try:
            result = self.function(given, *dt, **named)
        except ValueError as error:
            if "broadcast" in str(error) and (hint := self._broadcasting_hint(named)):
                raise InputError(f"{explain(error).rstrip()}{hint}.") from None
            raise
        if has_fields:
            return packed_result(self.function, result, self.layout, states.shape[:-1])
        result = self.function.real_array(result)
        if result.shape == states.shape:
            return result
        if result.size == states.size == 1:
            return result.reshape(states.shape)
        layout = "(members, variables)" if states.ndim == 2 else "(variables,)"
        raise self.function.error(
            f"returned shape {result.shape}, and must return {layout} = {states.shape}"
            + self._broadcasting_hint(named)
        )

    def _broadcasting_hint(self, named: dict[str, Any]) -> str:
        for name, value in named.items():
            if np.ndim(value) == 1 and not isinstance(self.constants.get(name), ArrayParameter):
                axes = ", None" * len(self.layout.parts[0].shape)
                return f". {name} has a value for each member: try {name}[:{axes}]"
        return ""

    def _failure(self, before: States, after: States, time: float) -> Failure | None:
        member, variable = np.argwhere(~np.isfinite(after))[0].tolist()
        state, layout = before[member], self.layout
        if np.abs(state).max() > _OVERFLOWING:
            return None
        shown = range(len(state)) if len(state) <= 6 else sorted({variable, int(state.argmin())})
        values = ", ".join(f"{_called(layout, each)} was {state[each]:.4g}" for each in shown)
        is_masked = any(part.active is not None for part in layout.parts)
        return Failure(
            self.function.place, member, _called(layout, variable), time, values, is_masked
        )


def _called(layout: Layout, variable: int) -> str:
    if not layout.has_grids:
        return f"variable {layout.names[variable] if layout.names else variable}"
    part = layout.parts[layout.field_of[variable]]
    cell = part.cells[variable - layout.fields[part.name].start]
    return f"{part.name} ({part.place_of(cell)})"


def _is_finite(values: Array) -> bool:
    """The quick test can overflow, and the exact one then decides."""
    return math.isfinite(np.vdot(values, values)) or bool(np.isfinite(values).all())


@contextmanager
def _global_draws_from(rng: Generator, function: UserFunction) -> Iterator[None]:
    """Feed np.random.* and the random module from the run's stream, and restore them after."""
    callers_bits = mtrand.get_bit_generator()
    callers_state = random.getstate() if function.uses_random_module else None
    mtrand.set_bit_generator(rng.bit_generator)
    # Drawn even if unused: a function sent to a worker no longer sees its module's other imports.
    seed = rng.bit_generator.random_raw()
    if callers_state:
        random.seed(seed)
    try:
        yield
    finally:
        mtrand.set_bit_generator(callers_bits)
        if callers_state:
            random.setstate(callers_state)


def run_each(stepper: Stepper, states: States, leg: Leg, varied: Mapping[str, Array]) -> Outcome:
    """One member at a time, on every core. Each has a stream of its own, wherever it runs."""
    seeds, workers = leg.rng.integers(1 << 62, size=len(states)), min(thread_count(), len(states))
    members = [
        (state, seed, {name: _own(values[number]) for name, values in varied.items()})
        for number, (state, seed) in enumerate(zip(states, seeds.tolist(), strict=True))
    ]
    if workers == 1:
        results = _run_members(stepper, members, leg, None)
    else:
        from joblib.externals.loky import get_reusable_executor

        pool = get_reusable_executor(thread_count(), env={"OPENBLAS_NUM_THREADS": "1"})
        size = max(1, len(members) // (2 * workers))
        shares = [members[first : first + size] for first in range(0, len(members), size)]
        work = partial(_run_members, stepper, leg=leg, folder=Path.cwd())
        results = [result for share in pool.map(work, shares) for result in share]
    states[:] = [state for state, _ in results]
    failures = (o.failure._replace(member=n) for n, (_, o) in enumerate(results) if o.failure)
    return Outcome(sum(outcome.clipped for _, outcome in results), next(failures, None))


def _own(value: Array) -> float | Array:
    return value if value.ndim else float(value)


def _run_members(
    stepper: Stepper,
    members: list[tuple[Array, int, dict[str, Any]]],
    leg: Leg,
    folder: Path | None,
) -> list[tuple[Array, Outcome]]:
    """`folder` is given in another process, from which an error's traceback would not return."""
    if folder is None:
        return [
            (state, stepper.run(state, replace(leg, rng=stream(seed, 0, "member")), varied))
            for state, seed, varied in members
        ]
    os.chdir(folder)
    with np.errstate(all="ignore"), blame_user_code():
        return _run_members(stepper, members, leg, None)
