"""Refuse, before anything runs, components that cannot work together or cannot fit."""

from enkfrun.config.memory import Memory, memory_here
from enkfrun.config.trials import try_own_code
from enkfrun.experiment import pairings
from enkfrun.experiment.divergence import is_judged
from enkfrun.experiment.doubts import voice_doubts
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.nature import StoredTruth
from enkfrun.interfaces import progress
from enkfrun.interfaces.component import declared
from enkfrun.interfaces.errors import InputError

_INTERPRETER = 3e8
"""Bytes that a process takes before it holds any data."""
_LONG_TO_SMOOTH = 2000
_SECONDS_PER_UPDATE = 2e-9
"""Roughly, for one observation to update one member's value of one past variable."""
_LONGEST_SMOOTHING = 24 * 3600


def check(experiment: Experiment, memory: Memory | None = None) -> float:
    """Return the bytes that the run needs."""
    pairings.check_dense_matrices(experiment)
    # The components' own checks may allocate in proportion to the state.
    size, ensemble = experiment.model.size, 8 * experiment.dynamics.width * experiment.members
    memory = memory or memory_here()
    needed = memory.require(_INTERPRETER + 8 * ensemble + 160 * size)
    memory_here().require(160 * size)
    pairings.check_pairings(experiment)
    parts = experiment.components.values()
    for component in parts:
        if callable(own_check := declared(component, "check")):
            own_check(component.setup)
    for network in experiment.networks:
        if network.extras.bias:
            network.bias(len(network.example_sites()))
    if experiment.truth_path:
        StoredTruth(experiment, experiment.truth_path)
    pairings.check_determinism(experiment)
    _check_smoothing_time(experiment)

    settings, timeline = experiment.settings, experiment.timeline
    save, cycles = settings.save, timeline.total_cycles
    columns = 8 + 12 * len(experiment.layout.fields)
    needed += 8 * cycles * (4 * columns + 6 * settings.realizations)
    lag = cycles if settings.smoother.lag == "all" else min(cycles, int(settings.smoother.lag))
    needed += ensemble * (save.forecasts + 3 * save.impact + 4 * lag)
    if save.impact or any(any(each.correlation_lengths) for each in experiment.networks):
        needed += 48 * timeline.most_at_once * (timeline.most_at_once + size * bool(save.impact))
    needed = memory.require(needed + sum(part.bytes_needed(part.setup) for part in parts))
    try_own_code(experiment)
    return needed


def _check_smoothing_time(experiment: Experiment) -> None:
    timeline = experiment.timeline
    is_long = experiment.settings.smoother.lag == "all" and timeline.total_cycles > _LONG_TO_SMOOTH
    if not is_long or pairings.smooths_in_linear_time(experiment):
        return
    values = experiment.members * experiment.dynamics.width * timeline.most_at_once
    seconds = _SECONDS_PER_UPDATE * values * timeline.total_cycles**2 / 2
    message = (
        f"With {experiment.option('filter')} and {experiment.option('localization')}, "
        f"smoother.lag=all takes time as the square of the cycles: here about {seconds / 60:,.0f} "
        "minutes. A lag of some tens, as in smoother.lag=30, is usually as good."
    )
    if seconds > _LONGEST_SMOOTHING:
        raise InputError(message)
    progress.notice(message)


def note_surprises(experiment: Experiment, typed: set[str]) -> None:
    """Point out what is allowed, but may not be what the user expects."""
    settings = experiment.settings
    voice_doubts(experiment)
    if not is_judged(experiment):
        for key in sorted(typed & {"divergence.mean", "divergence.peak"}):
            progress.notice(f"{key} does not apply to a run that follows no truth.")
    if not experiment.timeline.has_truth and any(key.startswith("truth") for key in typed):
        source = experiment.networks[0].source.setup.option
        raise InputError(f"truth.* does not apply: {source} has no truth.")
    for section, part in experiment.components.items():
        idle = {name if "." in name else f"{section}.{name}" for name in part.idle_keys}
        for key in sorted(typed & idle):
            progress.notice(f"{key} does nothing with the other settings of {part.setup.option}.")
    is_default = not any(key.startswith("inflation") for key in typed)
    has_statistics = experiment.model_part.extras.noise or settings.estimate
    if experiment.inflation.does_something and is_default and has_statistics:
        progress.notice(
            f"The default {experiment.option('inflation')} is still on, so spreads will be wider "
            f"than {'estimate' if settings.estimate else 'model.noise'} states. For exactly those "
            "statistics, add inflation=none."
        )
    used = [network for network in experiment.networks if network.extras.use]
    if len({network.extras.distribution == "laplace" for network in used}) > 1:
        progress.notice(
            "Only some networks have Laplace errors, so where they report together with "
            "others, the filter takes all as Gaussian."
        )
    for key, extras in ((network.key, network.extras) for network in used):
        is_biased = (extras.relative_error or 0) > 0.1 and not extras.relative_to
        if is_biased and experiment.filter.window_plan.keeps_track:
            progress.notice(
                f"{key}.relative_error is a share of each observed value, so low readings weigh "
                f"more and estimates come out low. {key}.relative_to=forecast avoids that."
            )
