"""Join components into an `Experiment`. Each is handed what its kind may use, as its `setup`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment, stream_of
from enkfrun.experiment.nature import model_errors
from enkfrun.experiment.networks import ObservingNetwork
from enkfrun.experiment.parameters import Parameters
from enkfrun.experiment.parts import ModelPart, NetworkPart
from enkfrun.experiment.reach import WideLocalization
from enkfrun.experiment.settings import Settings
from enkfrun.experiment.timeline import Timeline
from enkfrun.interfaces.filter import BaseFilter, FilterSetup
from enkfrun.interfaces.inflation import Inflation, InflationSetup
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup
from enkfrun.interfaces.model import ModelSetup
from enkfrun.interfaces.model_error import ModelError, ModelErrorSetup
from enkfrun.interfaces.network import Network
from enkfrun.interfaces.score import Score
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.localization.none import NoLocalization


def assemble(
    settings: Settings,
    options: Mapping[str, str],
    *,
    model: ModelPart,
    truth: ModelPart | str,
    networks: Sequence[NetworkPart],
    filter: BaseFilter,
    localization: BaseLocalization,
    inflation: Inflation,
    model_error: ModelError,
    scores: Mapping[str, Score] | None = None,
    realization: int = 0,
) -> Experiment:
    """`options` has each group's option. `truth` is a model, or the file of a stored truth."""
    notices: set[str] = set()
    stream = partial(stream_of, settings, realization)

    def context(group: str) -> dict[str, Any]:
        option = f"{group}={options[group]}"
        return {"option": option, "realization": realization, "notices": notices}

    kind, initial = filter.estimate_kind, settings.initial
    parameters = Parameters(settings.estimate, model)
    dynamics = ModelDynamics(model, parameters, stream("model noise"), kind.has_members)
    members, layout = kind.rows(settings.members, dynamics.width), parameters.after(model.layout)
    model.component.rng = stream("model")
    model.component.setup = model_setup = ModelSetup(
        **context("model"),
        names=model.names,
        estimated=parameters.examples(),
        bounds=dynamics.variable_bounds,
        draws=members * (kind.has_members and not (initial.path or initial.spread)),
    )

    observing = tuple(ObservingNetwork(part, model, dynamics, settings) for part in networks)
    truth_path = truth if isinstance(truth, str) else None
    has_truth = bool(truth_path) or any(isinstance(each.source, Network) for each in observing)
    timeline = Timeline(observing, settings, has_truth, bool(filter.window_plan.reruns))
    model_setup.clock, model_setup.last_time = timeline.clock, timeline.last_time
    truth_part = truth if has_truth and not isinstance(truth, str) else None
    if truth_part:
        truth_part.component.setup = replace(model_setup, is_truth=True, draws=0)
        truth_part.component.rng = stream("truth model")

    shared: dict[str, Any] = {"members": members, "model": model.component}
    localization.setup = LocalizationSetup(
        **context("localization"), **shared, layout=layout, observations=timeline
    )
    model_error.setup = ModelErrorSetup(
        **context("model_error"), **shared, dynamics=dynamics, parameters=model.parameter_values
    )
    reach = localization
    if settings.smoother.lag or layout.size < dynamics.width:
        reach = WideLocalization(localization, layout.size, dynamics.width)
    shared |= {"layout": layout, "dynamics": dynamics, "observations": timeline}
    filter.setup = FilterSetup(
        **context("filter"),
        **shared,
        localization=reach,
        saves_states=settings.save.states != "none",
        starts_from_file=bool(initial.path) and initial.time is None,
    )
    filter.setup.taper_of_length = partial(_taper_of_length, localization.setup)
    inflation.setup = InflationSetup(**context("inflation"), **shared, localization=reach)
    experiment = Experiment(
        settings=settings,
        realization=realization,
        model_part=model,
        truth_part=truth_part,
        truth_path=truth_path,
        layout=layout,
        dynamics=dynamics,
        networks=observing,
        timeline=timeline,
        filter=filter,
        localization=localization,
        inflation=inflation,
        model_error=model_error,
        scores=scores or {},
    )
    if experiment.truth_differs:
        inflation.setup.model_errors = partial(model_errors, experiment)
    return experiment


def _taper_of_length(setup: LocalizationSetup, length: float | None) -> BaseLocalization:
    taper = GaspariCohn(length=length) if length else NoLocalization()
    taper.setup = setup
    return taper
