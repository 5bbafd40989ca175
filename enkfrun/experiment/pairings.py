"""What pairs with what. Components declare their traits, and only this file compares them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.networks import ObservingNetwork
from enkfrun.experiment.parts import ModelPart
from enkfrun.interfaces.abilities import Adopting, Driven, Parameterized, Switched
from enkfrun.interfaces.component import LARGEST_DENSE_STATE, is_built_in
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Moments, WeightedMembers
from enkfrun.interfaces.filter import BaseFilter
from enkfrun.interfaces.inflation import Inflation
from enkfrun.interfaces.localization import BaseLocalization
from enkfrun.interfaces.names import index_of
from enkfrun.interfaces.network import Network

Refusals = Iterator[tuple[Any, str]]
"""Pairs of a condition, and the message for when it holds."""


def check_dense_matrices(experiment: Experiment) -> None:
    """This comes before memory is counted, since it is the better reason to give."""
    for part in experiment.components.values():
        if part.forms_state_matrix and (size := experiment.layout.size) > LARGEST_DENSE_STATE:
            raise InputError(
                f"{part.setup.option} needs a full state × state matrix, so it takes at most "
                f"{LARGEST_DENSE_STATE:,} variables, not {size:,}. Use {part.for_large_states}."
            )


def check_pairings(experiment: Experiment) -> None:
    """This comes before the components' own checks, which can then count on their traits."""
    _refuse(_of_model(experiment))
    _refuse(_of_methods(experiment.filter, experiment.localization, experiment.inflation))
    _refuse(_of_filter(experiment))
    for network in experiment.networks:
        _refuse(_of_network(experiment, network))
    _refuse(_of_settings(experiment))


def check_single_analysis(
    filter_: BaseFilter, localization: BaseLocalization, inflation: Inflation, knows_operator: bool
) -> None:
    name = filter_.setup.option
    if filter_.runs_model or filter_.window_plan.needs_past:
        raise InputError(f"{name} needs the model, so it works only in a run. Use etkf or letkf.")
    if filter_.linearizes_operator and not knows_operator:
        raise InputError(f"{name} needs H itself. Give observed=, and not predicted=.")
    _refuse(_of_methods(filter_, localization, inflation))


def check_determinism(experiment: Experiment) -> None:
    """This comes last, since a function must be tried to learn whether it draws random numbers."""
    filter_, name = experiment.filter, experiment.option("filter")
    is_random = isinstance(experiment.model, Driven) and experiment.model.is_random()
    if is_random and filter_.estimate_kind.starts_from_moments:
        raise InputError(
            f"{name} needs a function without random numbers. Use model.noise for the noise, "
            "or an ensemble filter."
        )
    causes = {
        "random numbers in the model": is_random,
        "model.noise or a drift": experiment.dynamics.noise is not None,
        experiment.option("model_error"): experiment.model_error.perturbs,
        "digital_filter.steps": experiment.settings.digital_filter.steps,
    }
    for cause in filter(causes.get, causes) if filter_.window_plan.reruns else ():
        raise InputError(
            f"{name} runs the model again and needs the same outcome, so it cannot take "
            f"{cause}. Use a filter with smoother.lag."
        )


def smooths_in_linear_time(experiment: Experiment) -> bool:
    """Whether smoother.lag=all is set, and each analysis is known only to combine the members."""
    filter_, localization = experiment.filter, experiment.localization
    return (
        experiment.settings.smoother.lag == "all"
        and filter_.updates_past == "linearly"
        and is_built_in(filter_)
        and not (localization.correction_is_used or localization.changes_variables)
    )


def _refuse(rules: Refusals) -> None:
    for holds, message in rules:
        if holds:
            raise InputError(message)


def _of_model(experiment: Experiment) -> Refusals:
    model, name = experiment.model, experiment.option("model")
    for component in experiment.components.values():
        for ability, offered_by in component.needs_of_model:
            message = f"{component.setup.option} does not work with {name}. Use {offered_by}."
            yield not isinstance(model, ability), message
    if isinstance(model, Parameterized):
        wanted = {
            n for each in experiment.networks if each.operator for n in each.operator.parameters
        }
        for unused in sorted(model.unused_parameters() - wanted):
            yield (
                True,
                f"model.parameters.{unused} would do nothing: no function has an argument of "
                "that name.",
            )
    if not (part := experiment.truth_part):
        return
    truth = part.component
    yield (
        truth.size != model.size
        and not (isinstance(model, Adopting) and type(truth) is type(model)),
        f"The truth has {truth.size} variables and {name} has {model.size}. "
        "Remove the truth.* setting that changes the size.",
    )
    yield (
        truth.size == model.size and _is_in_another_order(part, experiment.model_part),
        f"The truth has its variables or cells in another order than {name}, or in other places. "
        "Give both the same names and the same grid.",
    )
    for key, cause in truth.idle_settings().items() if isinstance(truth, Switched) else ():
        yield (
            type(truth) is type(model)
            and part.settings.get(key) != experiment.model_part.settings.get(key),
            f"truth.{key} does nothing to a truth with {cause}. Remove it, or change that.",
        )
    stride = experiment.timeline.truth_stride * model.dt
    yield (
        abs((steps := stride / truth.dt) - round(steps)) > 1e-9 * steps,
        f"truth.dt={truth.dt} does not divide the {stride:g} between possible observations. "
        "Choose a truth.dt that does.",
    )


def _is_in_another_order(truth: ModelPart, model: ModelPart) -> bool:
    if truth.takes_fields and model.takes_fields:
        ours, theirs = truth.layout, model.layout
        if ours.fields != theirs.fields:
            return True
        if ours is theirs or not (ours.geometry and theirs.geometry):
            return False
        first, second = ours.geometry.coordinates, theirs.geometry.coordinates
        return first.shape != second.shape or np.abs(first - second).max() > 1e-4 * np.ptp(first)
    return truth.names != model.names and sorted(truth.names) == sorted(model.names)


def _of_methods(
    filter_: BaseFilter, localization: BaseLocalization, inflation: Inflation
) -> Refusals:
    name, taper, own = (part.setup.option for part in (filter_, localization, inflation))
    kind, plan = filter_.estimate_kind, filter_.window_plan
    yield (
        localization.is_active and not filter_.localizes,
        f"{name} cannot localize, so {taper} would do nothing. "
        + (
            f"Use filter={filter_.localized_alternative}, or localization=none."
            if is_built_in(filter_)
            else "Use localization=none, or apply the taper in your class and set localizes = True."
        ),
    )
    yield (
        filter_.localizes_state and not localization.is_fixed,
        f"{name} needs a taper that does not change, and {taper} does. Use "
        "localization=gaspari_cohn.",
    )
    yield (
        localization.changes_variables and (filter_.linearizes_operator or plan.needs_past),
        f"{name} needs the model's own variables, and {taper} changes them. Use filter=ensrf.",
    )
    yield (
        localization.correction_is_used and not filter_.corrects_sampling_error,
        f"{taper} corrects one observation's regression at a time, and {name} has none. "
        "Use filter=ensrf or enkf_serial.",
    )
    if inflation.does_something:
        yield not plan.times, f"{name} makes no analysis to inflate. Use inflation=none."
        yield filter_.setup.members < 2, f"{name} has no ensemble to inflate. Use inflation=none."
        yield (
            kind is WeightedMembers,
            f"{own} needs equal members, and {name} weighs them. Use inflation=none.",
        )
    yield (
        inflation.adds_noise and not kind.has_members,
        f"{name} has no members to add noise to. Use another inflation.",
    )
    yield (
        inflation.pairs_members and filter_.shuffles_members,
        f"{own} blends each member with its forecast, and {name} shuffles the members as it is "
        "set. Use inflation=rtps, or a symmetric transform.",
    )
    yield (
        inflation.changes_prior and filter_.misses_prior_inflation,
        f"{name} analyses forecasts that prior inflation would miss. "
        "Use a posterior inflation, such as inflation.stage=posterior.",
    )


def _of_filter(experiment: Experiment) -> Refusals:
    filter_, name, plan = (
        experiment.filter,
        experiment.option("filter"),
        experiment.filter.window_plan,
    )
    settings, perturbs = experiment.settings, experiment.model_error.perturbs
    kind, balance = filter_.estimate_kind, settings.digital_filter
    yield (
        perturbs and not kind.has_members,
        f"{name} has no members to perturb. Use model_error=none.",
    )
    if settings.smoother.lag:
        yield (
            plan.reruns,
            f"{name} smooths across its own window. Use filter.window, not smoother.lag.",
        )
        yield (
            filter_.updates_past == "never" or not plan.times,
            f"smoother.lag is not defined for {name}. Use filter=ensrf, etkf or letkf.",
        )
    if settings.estimate:
        yield (
            filter_.runs_model,
            f"{name} cannot estimate parameters. Use filter=ensrf, etkf or letkf.",
        )
        yield (
            perturbs,
            f"estimate does not go with {experiment.option('model_error')}. Use model.noise, "
            "or a drift.",
        )
    yield (
        balance.cutoff and not balance.steps,
        "digital_filter.cutoff does nothing without digital_filter.steps.",
    )
    if balance.steps:
        usual = experiment.timeline.usual_steps
        yield (
            balance.steps > usual,
            f"digital_filter.steps={balance.steps} reaches past the next analysis. Use "
            f"{usual} or fewer.",
        )
        yield (
            balance.cutoff == 2,
            "digital_filter.cutoff=2 keeps every period, and so does nothing. Use 4 or more.",
        )
        yield not plan.times, "digital_filter.steps does nothing without an analysis. Remove it."
        yield (
            kind is Moments and experiment.dynamics.noise is not None,
            f"{name} cannot take both model.noise and digital_filter.steps. Remove one.",
        )


def _of_network(experiment: Experiment, network: ObservingNetwork) -> Refusals:
    source, extras, key, filter_ = network.source, network.extras, network.key, experiment.filter
    name, is_correlated = source.setup.option, any(network.correlation_lengths)
    for setting, needed in (
        ("names", "operator"),
        ("positions", "operator"),
        ("error_floor", "relative_error"),
        ("relative_to", "relative_error"),
    ):
        yield (
            getattr(extras, setting) and not getattr(extras, needed),
            f"{key}.{setting} does nothing without {key}.{needed}."
            + " For the variables, use model.names." * (setting == "names"),
        )
    yield (
        (extras.distribution == "student") != bool(extras.dof),
        f"{key}.distribution=student and {key}.dof, its degrees of freedom, go together. Give "
        "both.",
    )
    if extras.relative_to == "forecast":
        yield (
            source.assumed_variance,
            f"{key}.relative_to=forecast would replace assumed_variance. Remove one.",
        )
        yield (
            not filter_.window_plan.keeps_track,
            f"{filter_.setup.option} has no forecast. Use {key}.relative_to=value.",
        )
    yield (
        extras.distribution != "gaussian" and network.correlation_lengths[0],
        f"{key}.correlation_length needs Gaussian errors. Remove {key}.distribution.",
    )
    yield (
        is_correlated and experiment.layout.geometry is None,
        f"{key}.correlation_length needs a model with coordinates.",
    )
    if isinstance(source, Network):
        inexpressible = {
            "power": source.power != 1,
            "correlation_length": source.correlation_length,
        }
        for setting in filter(inexpressible.get, inexpressible):
            yield (
                experiment.settings.save.observations,
                f"save.observations=true cannot express {key}.{setting}: the table holds plain "
                "values with independent errors. Use save.departures=true.",
            )
    else:
        yield (
            extras.bias or extras.dof,
            f"{key}.{'bias' if extras.bias else 'dof'} is for simulated errors, and {name} "
            "has real "
            "ones. Remove it.",
        )
    if not extras.operator:
        return
    yield (
        not source.takes_operator,
        f"{key}.operator does not go with {name}. Use {name.partition('=')[0]}=all or file.",
    )
    yield (
        filter_.linearizes_operator and experiment.layout.size > LARGEST_DENSE_STATE,
        f"{filter_.setup.option} differentiates {key}.operator, which takes at most "
        f"{LARGEST_DENSE_STATE:,} variables. Use filter=etkf.",
    )
    if extras.positions is None:
        yield (
            is_correlated,
            f"An operator's outputs have no position for {key}.correlation_length. Give "
            f"{key}.positions.",
        )
        yield (
            extras.use and experiment.localization.needs_positions and not filter_.localizes_state,
            f"An operator's outputs have no position for {experiment.option('localization')}. Give "
            f"{key}.positions. Or use localization=none, or filter=getkf, which tapers the state.",
        )


def _of_settings(experiment: Experiment) -> Refusals:
    settings, save, timeline = experiment.settings, experiment.settings.save, experiment.timeline
    name, kind = experiment.option("filter"), experiment.filter.estimate_kind
    names, source = experiment.model_part.names, experiment.networks[0].source.setup.option
    for both in set(names) & set(settings.estimate):
        yield True, f"{both} is a variable and an estimated parameter. Rename one of them."
    yield save.ranks == [], "save.ranks=[] ranks nothing. List some variables, or use true."
    for variable in save.ranks if isinstance(save.ranks, list) else ():
        index_of("save.ranks", variable, names, experiment.model.size)
    against_truth: dict[str, Any] = {
        "save.ranks": save.ranks,
        "save.crps": save.crps,
        "save.best_fit": save.best_fit,
    }
    of_members = against_truth | {"save.spectrum": save.spectrum}
    for key, is_set in (of_members | {"save.states=ensemble": save.states == "ensemble"}).items():
        yield is_set and not kind.has_members, f"{key} needs an ensemble, and {name} has none."
    for key, is_set in (of_members | {"save.impact": save.impact}).items():
        yield (
            is_set and kind is WeightedMembers,
            f"{key} needs equal members, and {name} weighs them.",
        )
    for key, is_set in (against_truth | {"initial.spread": settings.initial.spread}).items():
        yield is_set and not timeline.has_truth, f"{key} needs a truth, and {source} has none."
    plan = experiment.filter.window_plan
    yield (
        save.impact and (experiment.members < 2 or plan.needs_past or not plan.times),
        f"save.impact needs an ensemble's analysis at each time, and {name} has none. Use "
        "filter=ensrf.",
    )
    yield (
        save.impact and save.departures is False,
        "save.impact is a column of the departures. Add save.departures=true.",
    )
    yield (
        save.fields and not experiment.layout.has_grids,
        "save.fields needs a model on a grid. Use save.estimates=true.",
    )
    yield (
        save.observations and len(experiment.networks) > 1,
        "save.observations=true holds one network. For several, use save.departures=true.",
    )
    yield (
        settings.initial.path and settings.initial.spread,
        "initial.path and initial.spread exclude each other. Set one to null.",
    )
    yield (
        settings.initial.time is not None and not settings.initial.path,
        "initial.time is that of initial.path. For the model's own prior, use start.",
    )
    for key, lead in (("forecasts", save.forecasts), ("impact", save.impact)):
        yield (
            lead and lead >= timeline.observed_cycles - settings.spinup,
            f"save.{key}={lead} needs more scored cycles than that.",
        )
