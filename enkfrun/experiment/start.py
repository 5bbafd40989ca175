"""The estimate that a run starts from."""

import math
from pathlib import Path

import numpy as np
import scipy

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.abilities import GaussianPrior, OwnEnsemble
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.moments import with_moments


def initial_estimate(experiment: Experiment, truth: States | None) -> Estimate:
    """It has columns for the estimated parameters, and lies within the bounds."""
    dynamics, size = experiment.dynamics, experiment.model.size
    parameters, kind = dynamics.parameters, experiment.filter.estimate_kind
    states, root = _variables(experiment, truth)
    dynamics.gather_angles(states[:, :size], states[0, :size].copy())
    if np.isnan(states[:, size:]).all():
        states = states[:, :size]
    if states.shape[1] > size:
        given = parameters.as_columns(states[:, size:])
        drawn = parameters.draw(len(states), experiment.stream("parameters"))
        states[:, size:] = np.where(np.isnan(given), drawn, given)
    elif parameters.count and not kind.starts_from_moments:
        states = np.hstack([states, parameters.draw(len(states), experiment.stream("parameters"))])
    elif root is not None or parameters.count:
        if root is None:
            root = (states - states.mean(axis=0)) / math.sqrt(max(len(states) - 1, 1))
        root = scipy.linalg.block_diag(root, parameters.unit_root() * parameters.spreads)
        states = with_moments(np.append(states.mean(axis=0), parameters.centres), root)
    estimate = kind(as_states(experiment.filter.initial_states(states)))
    dynamics.bound(estimate.states)
    return estimate


def _variables(experiment: Experiment, truth: States | None) -> tuple[States, Array | None]:
    """Return a sample or, for a filter that can use them, a mean and a root of the covariance."""
    model, initial, members = experiment.model, experiment.settings.initial, experiment.members
    rng, is_exact = (
        experiment.stream("ensemble"),
        experiment.filter.estimate_kind.starts_from_moments,
    )
    if initial.path:
        return read_initial(experiment, experiment.realization), None
    if initial.spread and truth is not None:
        # The centre is as far from the truth as the members are from the centre.
        noise = initial.spread * rng.standard_normal((members + 1, model.size))
        centre = truth[:, : model.size] + noise[0]
        states = as_states(centre if is_exact else centre + noise[1:])
        experiment.dynamics.project(states)
        return states, initial.spread * np.eye(model.size) if is_exact else None
    if is_exact and isinstance(model, GaussianPrior):
        (mean, deviations), fields = model.prior_moments(), model.random_fields()
        return mean[None], fields.root() * deviations if fields else np.diag(deviations)
    if isinstance(model, OwnEnsemble):
        return np.array(
            model.initial_ensemble(members, rng, experiment.stream("truth")), float
        ), None
    return np.array(model.sample(members, rng), dtype=float), None


def read_initial(experiment: Experiment, realization: int) -> States:
    """Return the members in initial.path. A parameter that it lacks is NaN."""
    path, size = str(experiment.settings.initial.path), experiment.model.size
    layout, parameters = experiment.layout, experiment.dynamics.parameters
    if not (layout.has_grids or Path(path).is_file()):
        raise InputError("initial.path may be a pattern only for a model on a grid. Give a table.")
    initial, is_on_grid = experiment.settings.initial, is_gridded(path) and layout.has_grids
    if (is_on_grid or path.endswith(".npy")) and (keys := initial.table_keys()):
        raise InputError(f"initial.{keys[0]} is for a table, and {path} is none. Leave it out.")
    if is_on_grid:
        from enkfrun.grids.reading import read_members

        states = read_members(path, layout, optional=list(parameters.fields))
        missing = (0, experiment.dynamics.width - layout.size)
        states = np.pad(states, ((0, 0), missing), constant_values=np.nan)
    else:
        from enkfrun.inputs.ensemble import read_ensemble

        names = experiment.column_names()
        states = np.array(read_ensemble(vars(initial), size, realization, names), float)
    for number in np.flatnonzero(parameters.is_log & (states[:, size:] <= 0).any(axis=0)):
        name = parameters.column_names()[number].partition("[")[0]
        raise InputError(f"estimate.{name}.log=true needs every {name} in {path} to be above 0.")
    return states


def is_gridded(path: str) -> bool:
    """Whether initial.path is NetCDF or a pattern of files, and not a table."""
    return path.endswith((".nc", ".nc4", ".cdf")) or not Path(path).is_file()
