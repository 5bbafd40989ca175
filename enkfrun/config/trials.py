"""Try the user's scores and inflation once on made-up states, so that faults show before a run."""

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.method import without_prior_change
from enkfrun.experiment.settings import Settings
from enkfrun.interfaces.component import is_built_in
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.numerics.ensemble import as_states, clip
from enkfrun.numerics.scores import SCORES
from enkfrun.numerics.streams import stream
from enkfrun.scores.choice import watchers_of
from enkfrun.scores.own import OwnScores
from enkfrun.scores.series import ANALYSIS_COLUMNS

_OTHER_COLUMNS = (
    "run realization cycle time date scored status message seconds cpu_seconds cycles_run "
    "cycles_scored rmse_stderr model filter localization inflation observations model_error"
)


def try_own_code(experiment: Experiment) -> None:
    """The experiment is one that will not run."""
    inflation = experiment.inflation
    is_own = not is_built_in(inflation.before_analysis)
    tries_inflation = is_own and experiment.filter.misses_prior_inflation
    if not (experiment.scores or tries_inflation):
        return
    estimate, moment = _made_up(experiment)
    if experiment.scores:
        _refuse_taken_names(experiment)
        scores, row = OwnScores(None), np.empty(len(experiment.scores))  # type: ignore[arg-type]
        scores.begin(experiment, estimate)
        with np.errstate(all="ignore"):
            scores.forecast(moment, estimate, row)
            scores.analysis(moment, estimate, row)
    if tries_inflation and moment.observations:
        inflation.rng = stream(0, 0, "trial")
        inflation.start()
        with without_prior_change(experiment, estimate.states):
            inflation.before_analysis(estimate.states, moment.observations)


def _made_up(experiment: Experiment) -> tuple[Estimate, Moment]:
    rng, members, dynamics = stream(0, 0, "trial"), experiment.members, experiment.dynamics
    variables = experiment.model.sample(members + 1, rng)
    states = as_states(np.hstack([variables, dynamics.parameters.draw(members + 1, rng)]))
    clip(states, dynamics.bounds)
    moment = experiment.timeline.moment(0)
    moment.truth = states[-1] if experiment.timeline.has_truth else None
    for network in [each for each in experiment.networks if each.extras.use][:1]:
        if len(sites := network.example_sites()):
            variances = np.full(len(sites), network.source.variance)
            moment.observations = Observations(sites.observe(states)[-1], variances, sites)
    return Estimate(as_states(states[:-1])), moment


def _refuse_taken_names(experiment: Experiment) -> None:
    endings = ["", "_median", *(f"_{field}" for field in experiment.layout.fields)]
    stages = ("", "forecast_", "smoothed_")
    taken = {stage + score + end for stage in stages for score in SCORES for end in endings}
    taken |= {*ANALYSIS_COLUMNS, *_OTHER_COLUMNS.split(), *Settings.__annotations__}
    taken |= {*experiment.filter.series_columns, *getattr(experiment.model, "diagnostic_names", ())}
    taken |= {name for each in watchers_of(experiment, None) for name in each.columns}  # type: ignore[arg-type]
    for name in taken & experiment.scores.keys():
        raise InputError(f"scores.{name}: the results have a column of that name. Choose another.")
