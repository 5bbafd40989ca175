"""A model made of the user's own function."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, cast

import numpy as np
from numpy.random import Generator

from enkfrun.inputs.files import TableFile, TableSetting
from enkfrun.inputs.functions import FUNCTION, UserFunction
from enkfrun.interfaces import progress
from enkfrun.interfaces.abilities import (
    Described,
    Driven,
    GaussianPrior,
    Leg,
    OnFields,
    OwnTruth,
    Parameterized,
)
from enkfrun.interfaces.annotations import Array, InputFile, NonNegative, Positive, States
from enkfrun.interfaces.appearance import Appearance
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.geometry import Geometry
from enkfrun.interfaces.layout import Field, Layout, by_field
from enkfrun.interfaces.model import Model, ModelSetup
from enkfrun.interfaces.names import PerVariable, per_variable
from enkfrun.models._fields import random_fields, read_parameter, read_state
from enkfrun.models._stepping import Inputs, Outcome, Stepper, run_each
from enkfrun.models._trial import tried_once
from enkfrun.numerics.random_fields import RandomFields
from enkfrun.numerics.streams import stream


@dataclass(kw_only=True)
class CustomModel(Model, Driven, Parameterized, OnFields, OwnTruth, GaussianPrior, Described):
    """Its state is a list of variables, `initial`, or the arrays of a NetCDF file, `fields`.

    The members start within `spread` of those values. The truth starts at `initial`, or else is
    drawn like a member.
    """

    step: Annotated[str, FUNCTION] | None = None
    tendency: Annotated[str, FUNCTION] | None = None
    initial: list[float] | None = None
    fields: InputFile | None = None
    names: list[str] | None = None
    dt: Positive
    spread: NonNegative | list[NonNegative] | dict[str, NonNegative]
    correlation_length: Positive | dict[str, Positive] | None = None
    vertical_correlation_length: Positive | dict[str, Positive] | None = None
    parameters: dict[str, float | list[Any] | InputFile] = field(default_factory=dict)
    inputs: InputFile | TableFile | None = None
    files: list[InputFile] = field(default_factory=list)
    interpolate: bool = False
    per_member: bool = False
    coordinates: list[float] | list[list[float]] | None = None
    period: NonNegative | list[NonNegative] = 0.0

    def __post_init__(self) -> None:
        periods = np.atleast_1d(self.period).tolist()
        if self.fields:
            for key in ("initial", "coordinates"):
                if getattr(self, key) is not None:
                    raise InputError(f"model.fields takes the place of model.{key}. Remove one.")
            self._layout, self._mean = read_state(self.fields, self.names, self.parameters, periods)
        else:
            self._layout, self._mean = self._listed_state()
        self.size = self._layout.size
        self._arrays = {
            name: read_parameter(name, value, self._layout, periods)
            for name, value in self.parameters.items()
            if isinstance(value, str | list)
        }
        if bool(self.step) == bool(self.tendency):
            raise InputError(
                "model=custom needs one of model.step and model.tendency, as FILE:FUNCTION."
            )
        if self.step:
            self._function = UserFunction("model.step", self.step, ("states", "dt"))
        else:
            self._function = UserFunction("model.tendency", self.tendency or "", ("states",))

    def _listed_state(self) -> tuple[Layout, Array]:
        if self.initial is None:
            raise InputError(
                "model.initial has no default here. Add model.initial=[VALUE,...] or, for fields "
                "on a grid, model.fields=FILE."
            )
        if not (size := len(self.initial)):
            raise InputError(
                "model.initial is empty. Give a value for each variable, as in [1,1,20]."
            )
        if self.names is not None and not len(self.names) == len(set(self.names)) == size:
            raise InputError(
                f"model.names needs a different name for each of the {size} variables."
            )
        layout = Layout.flat(size, geometry=self._listed_geometry(size), names=self.names or ())
        return layout, np.array(self.initial, dtype=float)

    def _listed_geometry(self, size: int) -> Geometry | None:
        if self.coordinates is None:
            if np.any(self.period):
                raise InputError("model.period needs model.coordinates.")
            return None
        try:
            points = np.array(self.coordinates).reshape(len(self.coordinates), -1)
        except ValueError:
            points = np.empty((0, 0))
        if len(points) != size:
            raise InputError(
                f"model.coordinates needs one position for each of the {size} variables, "
                "all with the same axes."
            )
        if np.size(self.period) not in (1, points.shape[1]):
            raise InputError(
                f"model.period needs one value, or one for each of the {points.shape[1]} axes."
            )
        return Geometry(points, tuple(np.broadcast_to(self.period, points.shape[1])))

    def describe_layout(self) -> Layout:
        return self._layout

    def parameter_values(self) -> dict[str, float]:
        defaults = self._function.defaults.items()
        own = {
            name: float(value)
            for name, value in defaults
            if type(value) in (int, float) and name != "t"
        }
        numbers = {name: v for name, v in self.parameters.items() if not isinstance(v, str | list)}
        return {name: value for name, value in own.items() if name not in self._arrays} | numbers

    def parameter_arrays(self) -> dict[str, tuple[Field, Array]]:
        return {name: (a.field, a.field.pack(a.values)) for name, a in self._arrays.items()}

    def takes_fields(self) -> bool:
        return self._layout.has_grids

    def unused_parameters(self) -> set[str]:
        return self.parameters.keys() - self._stepper.constants.keys()

    @cached_property
    def _stepper(self) -> Stepper:
        function, columns = self._function, []
        if self.inputs:
            from enkfrun.inputs.series import input_names

            columns = input_names(cast(TableSetting, self.inputs))
        for name in self.parameters.keys() & {*columns, "t", "rng"}:
            raise InputError(f"model.parameters.{name}: that name is taken by an input. Rename it.")
        wanted = function.wanted([*self.parameters, *columns], ["t", "rng"])
        values: dict[str, Any] = self.parameters | self._arrays
        constants = {name: values[name] for name in wanted if name in values}
        inputs = self._read_inputs([name for name in wanted if name in columns], columns)
        return Stepper(function, bool(self.tendency), self.dt, constants, inputs, self._layout)

    def _read_inputs(self, wanted: list[str], columns: list[str]) -> Inputs | None:
        if not self.inputs:
            return None
        from enkfrun.inputs.series import read_inputs

        if not wanted:
            raise self._function.error(f"asks for no column of model.inputs ({', '.join(columns)})")
        setup = self.setup
        file = cast(TableSetting, self.inputs)
        times, values = read_inputs(file, setup.clock, setup.last_time, wanted)
        return Inputs(times, values, self.interpolate, [c for c in columns if c not in wanted])

    @property
    def numerics_revision(self) -> int:
        return 2 if self.inputs and self._stepper.averages_inputs else 1

    def check(self, setup: ModelSetup) -> None:
        if self.interpolate and not self.inputs:
            raise InputError("model.interpolate does nothing without model.inputs.")
        _ = self.prior_moments(), self._random_fields
        if (inputs := self._stepper.inputs) and inputs.unused:
            progress.notice(
                f"Columns of model.inputs that are not used: {', '.join(inputs.unused)}."
            )
        if self._stepper.averages_inputs:
            progress.inform(
                "model.inputs has rows closer together than model.dt, so they are averaged over "
                "each step. That keeps the total of a rate, such as rain in mm a day."
            )
        if self._function.positional_names[1:] in (["t"], ["time"]):
            progress.notice(
                f"{self._function.place} gets the step's length as its second argument, and not "
                "the time. For the time, write (states, dt, t)."
            )
        for name in self._function.defaults.keys() & {"t", "rng"}:
            progress.notice(
                f"{self._function.place} keeps its own default for {name}. "
                "Remove the default to be given the run's."
            )

    def is_random(self) -> bool:
        """This makes the one trial of the function, which all the cells of a sweep share."""
        setup, members = self.setup, 3 if self.size == 2 else 2
        varied = {name: pair[[0] * (members - 1) + [1]] for name, pair in setup.estimated.items()}
        leg = Leg(setup.clock.start, 1, stream(0, 0, "trial"), varied, setup.bounds)
        states = self.sample(members, leg.rng)
        state = self._layout if self._layout.has_grids else self.size
        kind = state, self.per_member, tuple(varied), tuple(self.parameters)
        return tried_once(self._function, kind, self._run_on_trial, states, leg)

    def _run_on_trial(self, states: States, leg: Leg) -> Outcome:
        outcome = self._run(states, leg)
        if outcome.failure and self._layout.has_grids:
            raise InputError(f"{outcome.failure.describe('a trial member', self.setup.clock)}.")
        return outcome

    def advance(self, states: States, steps: int) -> None:
        self.advance_over(states, Leg(self.setup.clock.start, steps, self.rng, {}, None))

    def advance_over(self, states: States, leg: Leg) -> int:
        clipped, failure = self._run(states, leg)
        if failure:
            whose = "the truth" if self.setup.is_truth else f"member {failure.member}"
            self.setup.notices.add(failure.describe(whose, self.setup.clock))
        return clipped

    def _run(self, states: States, leg: Leg) -> Outcome:
        # An estimated parameter is always an array, for the truth too.
        values, takes = (
            self.parameter_values(),
            self._function.defaults.keys() | self._stepper.constants,
        )
        numbers = self.setup.estimated.keys() & values.keys()
        varied = {name: np.full(len(states), values[name]) for name in numbers}
        varied = {
            name: each for name, each in (varied | dict(leg.parameters)).items() if name in takes
        }
        return (run_each if self.per_member else Stepper.run)(self._stepper, states, leg, varied)

    def prior_moments(self) -> tuple[Array, Array]:
        layout = self._layout
        if layout.has_grids and not isinstance(self.spread, list):
            given = by_field("model.spread", self.spread, layout)
            spread = np.array([given.get(name, np.nan) for name in layout.fields])[layout.field_of]
        else:
            value = cast(PerVariable, self.spread)
            spread = per_variable("model.spread", value, layout.names, self.size, np.nan)
        if np.isnan(spread).any():
            what = "field" if layout.has_grids else "variable"
            raise InputError(f"model.spread must name every {what}, or be one number for all.")
        return self._mean.copy(), spread

    @cached_property
    def _random_fields(self) -> RandomFields:
        lengths = self.correlation_length, self.vertical_correlation_length
        if isinstance(self.correlation_length, dict) and not self._layout.has_grids:
            raise InputError(
                "model.correlation_length is one number, unless model.fields is given."
            )
        return random_fields("model", self._layout, *lengths)

    def random_fields(self) -> RandomFields | None:
        is_correlated = self.correlation_length or self.vertical_correlation_length
        return self._random_fields if is_correlated else None

    def initial_truth(self, rng: Generator) -> Array:
        return self.sample(1, rng)[0] if self._layout.has_grids else self._mean.copy()

    def sample(self, count: int, rng: Generator) -> States:
        mean, spread = self.prior_moments()
        states = self._random_fields.draw(count, rng)
        states *= spread
        states += mean
        return states

    def describe_appearance(self) -> Appearance:
        layout = self._layout
        if not (grid := (first := layout.parts[0]).grid):
            return Appearance(() if self.coordinates is None else (self.size,), layout.names)
        units = [axis.attributes.get("units") for axis in grid.horizontal]
        return Appearance(
            shape=(first.size,),
            unit=", ".join(filter(None, [first.name, str(first.attributes.get("units", ""))])),
            length_unit="km" if grid.is_spherical else str(next(filter(None, units), "grid units")),
        )

    @cached_property
    def geometry(self) -> Geometry | None:
        return self._layout.geometry
