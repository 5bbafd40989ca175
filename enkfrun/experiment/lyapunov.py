"""How fast small errors grow in a model: its leading Lyapunov exponent."""

import math

import numpy as np

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.parameters import Parameters
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import RunError
from enkfrun.numerics.ensemble import as_states

_GAP = 1e-5
"""Between the two runs, as a share of the state's size: linear, yet above single precision."""


def growth_rates(experiment: Experiment) -> Array:
    """For each scored cycle, the logarithmic growth per time unit of the gap between two runs.

    The gap is scaled back after each cycle, so it turns to the fastest-growing direction (Benettin
    et al. 1976). Both runs get the same noise. The mean of the rates is the exponent.
    """
    model, timeline, rng = experiment.model, experiment.timeline, experiment.stream("lyapunov")
    model.start()
    part, streams = experiment.model_part, [experiment.stream("model noise") for _ in range(2)]
    systems = [ModelDynamics(part, Parameters({}, part), noise) for noise in streams]
    advance, advance_twin = (system.with_noise(system.run) for system in systems)
    state, gap = as_states(model.sample(1, rng)), rng.standard_normal((1, model.size))
    systems[0].bound(state)
    systems[0].project(gap)
    growths = np.empty(timeline.observed_cycles - 1)
    for cycle in range(len(growths)):
        time = timeline.clock.time(cycle * timeline.usual_steps)
        size = _GAP * (np.linalg.norm(state) or 1.0)
        twin = as_states(state + gap * (size / np.linalg.norm(gap)))
        advance(state, timeline.usual_steps, time)
        advance_twin(twin, timeline.usual_steps, time)
        gap = twin - state
        growths[cycle] = np.linalg.norm(gap) / size
        if not 0 < growths[cycle] < math.inf:
            what = "forgot the error entirely" if growths[cycle] == 0 else "blew up"
            raise RunError(f"The model {what} at cycle {cycle}, so it has no finite exponent.")
        if cycle % 50 == 0:
            progress.update("Following an error", cycle, len(growths))
    return np.log(growths[experiment.settings.spinup :]) / (timeline.usual_steps * model.dt)
