"""The components as the config layer hands them over, each with the settings that made it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from enkfrun.experiment.settings import ModelExtras, ObservationExtras
from enkfrun.interfaces.abilities import Described, OnFields, Parameterized
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.names import per_variable
from enkfrun.interfaces.network import ObservationSource


@dataclass(frozen=True, eq=False)
class ModelPart:
    """The forecast model, or the truth's."""

    component: Model
    make: Callable[..., Model]
    settings: dict[str, Any] = field(default_factory=dict)
    """The arguments with which `make` made it."""
    extras: ModelExtras = field(default_factory=ModelExtras)

    def __post_init__(self) -> None:
        for name in ("size", "dt"):
            if not hasattr(self.component, name):
                raise InputError(f"{type(self.component).__name__} needs an attribute `{name}`.")

    @cached_property
    def layout(self) -> Layout:
        return self.component.describe_layout()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the variables. It is empty if they have none."""
        model, names = self.component, self.extras.names
        if names is None:
            return model.describe_appearance().names if isinstance(model, Described) else ()
        if not len(names) == len(set(names)) == model.size:
            raise InputError(
                f"model.names needs a different name for each of the {model.size} variables."
            )
        return tuple(names)

    @cached_property
    def parameter_values(self) -> dict[str, float]:
        if isinstance(self.component, Parameterized):
            return self.component.parameter_values()
        return {key: v for key, v in self.settings.items() if type(v) is float and key != "dt"}

    @cached_property
    def arrays(self) -> dict[str, tuple[Field, Array]]:
        """The parameters that are arrays, and their packed values."""
        model = self.component
        return model.parameter_arrays() if isinstance(model, Parameterized) else {}

    @property
    def takes_fields(self) -> bool:
        return isinstance(self.component, OnFields) and self.component.takes_fields()

    def as_given(self, states: States) -> Any:
        """Return a copy of the variables, in the form that the user's functions get."""
        variables = states[..., : self.component.size]
        return self.layout.unpack(variables) if self.takes_fields else variables.copy()

    def per_variable(self, key: str, default: float) -> Array:
        """Spell out one of the extras, such as `noise`, for each variable."""
        layout, value = self.layout, getattr(self.extras, key)
        fields = layout.fields if layout.has_grids or len(layout.parts) > 1 else None
        return per_variable(f"model.{key}", value, self.names, layout.size, default, fields)

    def variant(self, values: Mapping[str, float]) -> Model:
        """Return the same model with other values of some parameters."""
        model = self.make(**self.settings | dict(values))
        model.setup, model.rng = self.component.setup, self.component.rng
        model.start()
        return model


@dataclass(frozen=True, eq=False)
class NetworkPart:
    component: ObservationSource
    kind: str
    name: str | None = None
    """None for the lone network under `observations`."""
    extras: ObservationExtras = field(default_factory=ObservationExtras)
    variance_is_given: bool = False

    @property
    def key(self) -> str:
        """The section that its settings are typed under."""
        return "observations" if self.name is None else f"networks.{self.name}"

    @property
    def option(self) -> str:
        return f"{self.key}{'' if self.name is None else '.kind'}={self.kind}"
