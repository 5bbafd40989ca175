"""Ways to drive the product: whole runs, the command, and a single analysis."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import enkfrun
from enkfrun.config.groups import GROUPS
from enkfrun.config.plan import make_plan
from enkfrun.experiment.assembly import assemble
from enkfrun.experiment.feed import Feed
from enkfrun.experiment.parts import ModelPart, NetworkPart
from enkfrun.experiment.run_state import start_components
from enkfrun.experiment.settings import Settings
from enkfrun.inflation.none import NoInflation
from enkfrun.interfaces.observations import Moment, Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.localization.none import NoLocalization
from enkfrun.model_error.none import PerfectModel
from enkfrun.models.lorenz96 import Lorenz96
from enkfrun.numerics.ensemble import as_states
from enkfrun.observations.all import AllVariables

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "enkfrun"]
SHORT = "cycles=40 spinup=10"
QG = "model=qg model.samples=10 members=8 spinup=0 cycles=2"
GCM = "model=gcm model.samples=25 members=6 spinup=0 cycles=2"


def run(line, **options):
    return enkfrun.run(*shlex.split(line), **options)


def sweep(line, **options):
    return enkfrun.sweep(*shlex.split(line), **options)


def row(line, **options):
    return run(line, **options).summary.iloc[0]


def refusal(line, is_sweep=False, **options):
    with pytest.raises(enkfrun.InputError) as caught:
        make_plan(shlex.split(line), is_sweep, **options)
    return str(caught.value)


def command(line, **options):
    arguments = [*COMMAND, *shlex.split(line)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=280, **options)


def cell(line, **options):
    return make_plan(shlex.split(line), **options).cells[0]


def started(line):
    start_components(experiment := cell(line).build())
    return experiment


def moments(experiment):
    return map(Feed(experiment).moment, range(len(experiment.timeline.steps)))


def states(result, stage="analysis"):
    table = result.table("states")
    return np.stack(table.loc[table["stage"] == stage, "state"])


def on_a_ring(filter_, shape, localization=None, inflation=None, seed=0):
    """A started set-up for an ensemble of this shape, without the config layer."""
    model = ModelPart(Lorenz96(shape[1], 8.0, 0.05), Lorenz96)
    experiment = assemble(
        Settings(shape[0], 1, 0, seed),
        dict.fromkeys(GROUPS, "test"),
        model=model,
        truth=model,
        networks=[NetworkPart(AllVariables(variance=1.0, every=1), "all")],
        filter=filter_,
        localization=localization or NoLocalization(),
        inflation=inflation or NoInflation(),
        model_error=PerfectModel(),
    )
    start_components(experiment)
    return experiment


def observed(variables, values, variances, correlation=None):
    values = np.array(values, dtype=float)
    return Observations(values, np.ones(len(values)) * variances, Sites.of(variables), correlation)


def analysed(filter_, prior, observations, localization=None, seed=0):
    return updated(filter_, prior, observations, localization, seed).states


def updated(filter_, prior, observations, localization=None, seed=0):
    """The estimate after one analysis."""
    on_a_ring(filter_, prior.shape, localization, seed=seed)
    estimate, window = filter_.estimate_kind(as_states(prior)), filter_.setup.window
    predicted = observations.sites.observe(estimate.states)
    if isinstance(filter_, enkfrun.Filter):
        filter_.analyse(estimate.states, predicted, observations)
    else:
        window.enter(Moment(0, 0.0, 0.0, 0, observations=observations))
        filter_.update(estimate, predicted, window)
    return estimate


def forecast(filter_, estimate, advance=lambda states, steps, time: None):
    filter_.advance_estimate(estimate, Moment(1, 1.0, 0.0, 1), advance, ())
    return estimate.states


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)
