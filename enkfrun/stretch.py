"""Hands stretches of routine cycles to compiled code, which gives the same bits as cycle.py.

A stretch ends before any cycle that needs more than its scores: a sample of the ensemble's health,
a new block of the truth, a hard analysis or a verdict. The driver then does that cycle itself.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from enkfrun.experiment.feed import Simulation
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces.component import is_built_in
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Batch, Observations
from enkfrun.numerics.stretch import Cycles, ScoreSheet, compiled_cycles
from enkfrun.scores.series import Scorer

WORTH_COMPILING = 30_000
"""The cycles that a process must be asked for, with the same kernels, before it compiles them."""
_SHORTEST_RUN = 200
_PAUSE = 100
"""The cycles that are left to the driver after a hard one, since more are likely to follow."""

_cycles_asked: Counter[tuple[Any, Any]] = Counter()


def stretches(run: RunState, scorer: Scorer) -> Callable[[], None]:
    """Return a function that, between two of the driver's cycles, takes the run further ahead."""
    return _Stretches(run, scorer).run_ahead if _is_routine(run) else lambda: None


def _is_routine(run: RunState) -> bool:
    """Whether each cycle is no more than the bare model, constant inflation and one analysis."""
    experiment, (source, *others) = run.experiment, run.feed.sources
    settings, localization = experiment.settings, experiment.localization
    return (
        experiment.timeline.observed_cycles >= _SHORTEST_RUN
        and _offers(experiment.model, "as_kernel")
        and _offers(experiment.filter, "as_kernel")
        and _offers(experiment.inflation, "constant_factors")
        and _is_unaltered(localization)
        and localization.is_fixed
        and not localization.changes_variables
        and run.dynamics.is_plain
        and run.dynamics.noise is None
        and not (experiment.model_error.perturbs or settings.digital_filter.steps)
        and not settings.smoother.lag
        and run.screen.is_idle
        and isinstance(source, Simulation)
        and not (others or source.moves or source.network.extras.withhold)
        and source.network.extras.use
    )


def _is_unaltered(component: object) -> bool:
    """A user's subclass may override anything, and so may an attribute of the instance."""
    kind = type(component)
    is_patched = any(callable(getattr(kind, name, None)) for name in vars(component))
    return is_built_in(kind) and not is_patched


def _offers(component: object, method: str) -> bool:
    """An offer is not inherited, since a subclass may not do what its parent's kernel does."""
    return _is_unaltered(component) and method in vars(type(component))


class _Stretches:
    """It keeps nothing that the results depend on, so a checkpoint can do without it."""

    def __init__(self, run: RunState, scorer: Scorer) -> None:
        self._run, self._scorer = run, scorer
        self._source: Any = run.feed.sources[0]
        # The driver's first cycle shows where the observations are.
        self._next_try: float = 1
        self._kernels: tuple[Kernel, Kernel] | None = None

    def run_ahead(self) -> None:
        run, first = self._run, self._run.moments_done
        if first < self._next_try:
            return
        self._kernels = self._kernels or self._kernels_worth_compiling()
        if not self._kernels:
            self._next_try = np.inf
            return
        steps = run.experiment.timeline.steps
        row = run.feed.rows.get(steps[first], len(run.feed.truths))
        if not (count := min(len(run.feed.truths) - row, self._scorer.routine_cycles(first))):
            return

        before, after = run.experiment.inflation.constant_factors()  # type: ignore[attr-defined]
        observed = self._source.told.sites.anchors
        given = Cycles(
            run.experiment.timeline.usual_steps,
            float(before),
            float(after),
            observed,
            np.array_equal(observed, np.arange(run.dynamics.size)),
            *(
                np.ascontiguousarray(block[row : row + count])
                for block in (run.feed.truths, self._source.values, self._source.variances)
            ),
        )
        sheet = self._scorer.sheet(first, given.values.size)
        done, allowance = self._run_kernels(*self._kernels, given, sheet)
        clock = run.experiment.timeline.clock
        times = clock.start + (steps[first] + given.steps * np.arange(done)) * clock.dt
        values, variances = given.values[:done].ravel(), given.variances[:done].ravel()
        batch = Batch(
            self._source.network.name, Observations(values, variances, self._source.told.sites)
        )
        self._scorer.close_stretch(
            first, times, before * after, sheet._replace(allowance=allowance), batch
        )
        run.moments_done += done
        if done < count:
            self._next_try = run.moments_done + _PAUSE

    def _kernels_worth_compiling(self) -> tuple[Kernel, Kernel] | None:
        experiment: Any = self._run.experiment
        told = self._source.told
        if told.correlation or not (len(told.sites) and told.sites.is_direct):
            return None
        model = experiment.model.as_kernel()
        if not (filter_ := experiment.filter.as_kernel(told.sites, self._run.estimate.states)):
            return None
        pair = model.function, filter_.function
        _cycles_asked[pair] += experiment.timeline.observed_cycles
        return (model, filter_) if _cycles_asked[pair] >= WORTH_COMPILING else None

    def _run_kernels(
        self, model: Kernel, filter_: Kernel, given: Cycles, sheet: ScoreSheet
    ) -> tuple[int, float]:
        """Do as many whole cycles as go well. Return their number, and the allowance left."""
        ensemble = self._run.estimate.states
        generator = self._run.experiment.filter.rng.bit_generator
        loop = compiled_cycles(model.function, filter_.function)
        rest = given, sheet, model.arguments, filter_.arguments
        start, random_state = ensemble.copy(), generator.state
        done, allowance = loop(ensemble, len(given.truths), *rest)
        if done < len(given.truths):
            # It stopped within a cycle, so go back and stop before that one.
            ensemble[:], generator.state = start, random_state
            loop(ensemble, done, *rest)
        return done, allowance
