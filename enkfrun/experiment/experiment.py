"""Everything that defines one realization of a run. assembly.py makes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import Generator

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.networks import ObservingNetwork
from enkfrun.experiment.parts import ModelPart
from enkfrun.experiment.settings import Settings
from enkfrun.experiment.timeline import Timeline
from enkfrun.interfaces.abilities import Described
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.component import Component
from enkfrun.interfaces.filter import BaseFilter
from enkfrun.interfaces.inflation import Inflation
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.localization import BaseLocalization
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.model_error import ModelError
from enkfrun.interfaces.score import Score
from enkfrun.numerics.streams import stream

_OF_THE_TRUTH = ("truth", "observation")


def stream_of(settings: Settings, realization: int, purpose: str) -> Generator:
    # A run that goes on from another has the same truth, but its members need new draws.
    if (time := settings.initial.time) is not None and not purpose.startswith(_OF_THE_TRUTH):
        purpose = f"{purpose} from {time!r}"
    return stream(settings.seed, realization, purpose)


@dataclass(frozen=True, kw_only=True, eq=False)
class Experiment:
    """It never changes. Once its components are started, they belong to a `RunState`."""

    settings: Settings
    realization: int
    model_part: ModelPart
    truth_part: ModelPart | None
    """None if the truth is stored, or if there is none."""
    truth_path: str | None
    layout: Layout
    """The model's fields, and then the estimated fields of parameters."""
    dynamics: ModelDynamics
    networks: tuple[ObservingNetwork, ...]
    timeline: Timeline
    filter: BaseFilter
    localization: BaseLocalization
    inflation: Inflation
    model_error: ModelError
    scores: Mapping[str, Score]

    @property
    def model(self) -> Model:
        return self.model_part.component

    @property
    def members(self) -> int:
        """The number of rows in the estimate."""
        return self.filter.setup.members

    @property
    def components(self) -> dict[str, Component[Any]]:
        """Each under its section of the config, with those first that others depend on."""
        methods = ("localization", "filter", "inflation", "model_error")
        sources: dict[str, Any] = {network.key: network.source for network in self.networks}
        return {"model": self.model, **sources} | {name: getattr(self, name) for name in methods}

    @property
    def scored_layout(self) -> Layout:
        """The fields that are scored. Only the model's own truth has its fields of parameters."""
        truth = self.truth_part
        is_known = truth and self.dynamics.parameters.fields.keys() <= truth.arrays.keys()
        return self.layout if is_known or not self.timeline.has_truth else self.model_part.layout

    @property
    def truth_differs(self) -> bool:
        """Whether the truth comes from another model than the forecasts."""
        truth, model = self.truth_part, self.model_part
        return bool(truth and (truth.make, truth.settings) != (model.make, model.settings))

    @property
    def smooths(self) -> bool:
        return bool(self.settings.smoother.lag or self.filter.window_plan.reruns)

    def option(self, section: str) -> str:
        """Return a component as the user would type it, such as filter=etkf."""
        return self.components[section].setup.option

    def stream(self, purpose: str) -> Generator:
        return stream_of(self.settings, self.realization, purpose)

    def column_names(self) -> list[str]:
        """Return each variable's name or number, and then each estimated parameter's name."""
        variables = self.model_part.names or map(str, range(self.model.size))
        return [*variables, *self.dynamics.parameters.column_names()]

    def appearance(self) -> Appearance:
        model, unit, names = self.model, self.timeline.clock.unit, self.model_part.names
        own = model.describe_appearance() if isinstance(model, Described) else Appearance()
        return replace(own, names=names, time_unit=f"{unit}s" if unit else own.time_unit)
