"""One analysis of an ensemble that comes from the caller's own loop."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from enkfrun.experiment.method import in_place
from enkfrun.experiment.pairings import check_single_analysis
from enkfrun.inflation.none import NoInflation
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.dynamics import Dynamics
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.filter import BaseFilter, EstimateFilter, Filter, FilterSetup
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.inflation import Inflation, InflationSetup
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup
from enkfrun.interfaces.observations import Moment, Observations, Schedule
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.window import Window
from enkfrun.localization.none import NoLocalization
from enkfrun.numerics.ensemble import as_states, scale_anomalies
from enkfrun.numerics.streams import stream
from enkfrun.numerics.threads import using_threads


@dataclass(frozen=True)
class Problem:
    """The caller's arrays, checked."""

    ensemble: States
    predicted: States
    observations: Observations
    layout: Layout
    knows_operator: bool
    knows_sites: bool

    @classmethod
    def of(
        cls,
        ensemble: Any,
        values: Any,
        variances: Any,
        observed: Any,
        predicted: Any,
        coordinates: Any,
        period: Any,
        levels: Any = None,
    ) -> "Problem":
        ensemble, values = _finite("ensemble", ensemble), np.atleast_1d(_finite("values", values))
        if ensemble.ndim != 2 or len(ensemble) < 2 or values.ndim != 1:
            raise InputError(
                f"ensemble must be (members, variables) with 2 or more members, and values a list. "
                f"Their shapes are {ensemble.shape} and {values.shape}."
            )
        (members, size), count = ensemble.shape, len(values)
        variances = _finite("variances", variances)
        if variances.shape not in ((), (count,)) or (variances <= 0).any():
            raise InputError(
                f"variances must be above 0: one number, or one for each of the {count} values."
            )
        if observed is None and predicted is None:
            raise InputError(
                "Give observed=[the variable of each value], or predicted=H of each member."
            )
        variables = (
            np.zeros(count) if observed is None else np.atleast_1d(_finite("observed", observed))
        )
        if variables.shape != (count,) or not np.isin(variables, np.arange(size)).all():
            raise InputError(
                f"observed needs a number from 0 to {size - 1} for each of the {count} values."
            )
        sites, states = Sites.of(variables), as_states(ensemble)
        seen = sites.observe(states) if predicted is None else _finite("predicted", predicted)
        if seen.shape != (members, count):
            raise InputError(
                f"predicted has shape {seen.shape}, and must be (members, "
                f"values) = {(members, count)}."
            )
        observations = Observations(values, np.full(count, variances), sites)
        if levels is not None and np.shape(levels := _finite("levels", levels)) != (size,):
            raise InputError(f"levels needs a number for each of the {size} variables.")
        layout = Layout.flat(size, geometry=_geometry(coordinates, period, size), levels=levels)
        return cls(
            states, as_states(seen), observations, layout, predicted is None, observed is not None
        )


def _finite(name: str, values: Any) -> Array:
    try:
        array: Array = np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(
            f"{name} holds a NaN, an infinity or a masked value. Leave missing observations out."
        )
    return array


def _geometry(coordinates: Any, period: Any, size: int) -> Geometry:
    points = np.arange(size) if coordinates is None else _finite("coordinates", coordinates)
    if points.ndim not in (1, 2) or len(points) != size:
        raise InputError(f"coordinates needs a position for each of the {size} variables.")
    axes, periods = points.size // size, _finite("period", 0 if period is None else period)
    if periods.shape not in ((), (axes,)) or (periods < 0).any():
        raise InputError(f"period needs one length, or one for each of the {axes} axes.")
    return Geometry(points, tuple(np.broadcast_to(periods, axes)))


def analyse_once(
    problem: Problem,
    name: str,
    filter_: BaseFilter,
    localization: BaseLocalization | None,
    seed: int,
    inflation: Inflation | None = None,
    gross_error: float | None = None,
) -> States:
    if localization and not problem.knows_sites:
        raise InputError("To localize, give observed= too: the variable at which each value lies.")
    localization, inflation = localization or NoLocalization(), inflation or NoInflation()
    notices = _set_up(problem, name, filter_, localization, inflation, seed)
    estimate, predicted = filter_.estimate_kind(problem.ensemble), problem.predicted
    seen = problem.observations
    if gross_error:
        reach = gross_error * np.sqrt(predicted.var(axis=0, ddof=1) + seen.variances)
        kept = np.flatnonzero(np.abs(seen.values - predicted.mean(axis=0)) <= reach)
        if rejected := len(seen.values) - len(kept):
            notices.add(f"gross_error rejected {rejected:,} of {len(seen.values):,} observations.")
        seen, predicted = seen.take(kept), as_states(predicted[:, kept])
    window = filter_.setup.window
    with using_threads(1):
        if window.enter(Moment(0, 0.0, 0.0, 0, observations=seen if len(seen.values) else None)):
            scale_anomalies(predicted, inflation.before_analysis(estimate.states, seen))
            if isinstance(filter_, EstimateFilter):
                filter_.update(estimate, predicted, window)
            elif isinstance(filter_, Filter):
                in_place(filter_)(estimate.states, predicted, seen)
            inflation.after_analysis(estimate.states)
    for notice in sorted(notices):
        progress.notice(notice)
    return np.array(filter_.evenly_weighted(estimate))


def _set_up(
    problem: Problem,
    name: str,
    filter_: BaseFilter,
    localization: BaseLocalization,
    inflation: Inflation,
    seed: int,
) -> set[str]:
    """Check and start the components, with no model. Return the set that takes their notices."""
    (members, size), notices, schedule = problem.ensemble.shape, set[str](), Schedule()
    anchors = problem.observations.sites.anchors
    schedule.most_at_once, schedule.observed_variables = len(anchors), anchors
    shared: dict[str, Any] = {"realization": 0, "notices": notices, "members": members}
    shared |= {"model": None, "layout": problem.layout, "observations": schedule}
    localization.setup = LocalizationSetup(option="length", **shared)
    shared |= {"dynamics": (dynamics := Dynamics(size, size)), "localization": localization}
    inflation.setup = InflationSetup(option="inflation", **shared)
    filter_.setup = FilterSetup(option=f"filter={name}", **shared)
    filter_.setup.window = Window(filter_.window_plan, 0, 0, dynamics, Moment(-1, 0.0, 0.0, 0))
    check_single_analysis(filter_, localization, inflation, problem.knows_operator)
    filter_.check(filter_.setup)
    filter_.rng = stream(seed, 0, "filter")
    for component in (localization, filter_, inflation):
        component.start()
    return notices
