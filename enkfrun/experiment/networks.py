"""One network of a run: its source of observations, its operator and its errors."""

from dataclasses import replace

import numpy as np

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.operator import Operator
from enkfrun.experiment.parts import ModelPart, NetworkPart
from enkfrun.experiment.settings import Settings
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.network import Network, ObservationSetup, Record, RelativeError
from enkfrun.interfaces.observations import ErrorCorrelation
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.ensemble import clip
from enkfrun.numerics.streams import stream


class ObservingNetwork:
    def __init__(
        self, part: NetworkPart, model: ModelPart, dynamics: ModelDynamics, settings: Settings
    ) -> None:
        self.source, self.extras, self.key = part.component, part.extras, part.key
        self.name = part.name or "observations"
        self.own_streams = "" if part.name is None else f" {part.name}"
        """What the purposes of its random streams end in, so that no other network moves them."""
        self._layout, self._periods = model.layout, dynamics.periods
        extras, size, names = part.extras, model.component.size, model.names
        self.operator = None
        if extras.operator:
            self.operator = Operator(part.key, extras, model, dynamics.parameters)
            # Not as many rows as variables, so that mixing up the axes shows.
            states = model.component.sample(3 if size == 2 else 2, stream(0, 0, "example"))
            clip(states, dynamics.variable_bounds)
            start = settings.start if isinstance(settings.start, float) else 0.0
            size, names = self.operator.tried(states, start), tuple(extras.names or ())
            if len(names) not in (0, size):
                raise InputError(
                    f"{self.key}.names has {len(names)} names, and the operator has {size} outputs."
                )
        share, of_forecast = extras.relative_error, extras.relative_to == "forecast"
        self.relative = RelativeError(share, extras.error_floor, of_forecast) if share else None
        if isinstance(self.source, Record):
            self.source.key = part.key
        self.source.setup = ObservationSetup(
            option=part.option,
            realization=model.component.setup.realization,
            notices=model.component.setup.notices,
            key=part.key,
            model=model.component,
            layout=model.layout,
            size=size,
            names=names,
            has_operator=bool(extras.operator),
            start=settings.start,
            time_unit=model.extras.time_unit,
            realizations=settings.realizations,
            relative_error=self.relative,
            variance_is_given=part.variance_is_given,
            trial_rng=stream(0, 0, "example"),
        )

    @property
    def correlation_lengths(self) -> tuple[float, float]:
        """The length over which the errors correlate, and the one that the filter is told."""
        true = self.source.correlation_length if isinstance(self.source, Network) else 0.0
        told = self.extras.assumed_correlation_length
        return true, true if told is None else told

    def bias(self, count: int) -> Array:
        if np.shape(self.extras.bias) not in ((), (count,)):
            raise InputError(f"{self.key}.bias needs one number, or one for each of {count} sites.")
        return np.asarray(self.extras.bias)

    def on_state(self, sites: Sites, time: float) -> Sites:
        """Turn the source's sites, which may count an operator's outputs, into those of states."""
        if self.operator:
            return self.operator.applied_to(sites, time)
        if self._periods is not None and (periods := self._periods[sites.anchors]).any():
            return replace(sites, periods=periods)
        return sites

    def example_sites(self) -> Sites:
        source = self.source
        if isinstance(source, Record):
            return self.on_state(source.observations_at(0).sites, source.record_clock().start)
        assert isinstance(source, Network)
        return self.on_state(source.example_sites, source.setup.model.setup.clock.start)

    def correlation(self, sites: Sites, length: float) -> ErrorCorrelation | None:
        if not length or (geometry := self._layout.geometry) is None:
            return None
        # Unlike a Gaussian, the exponential stays positive definite on a ring and on a sphere.
        positions = sites.positions(geometry.coordinates)
        fields = self._layout.field_of[sites.anchors]
        decay = np.exp(-geometry.distances(positions, positions) / length)
        return ErrorCorrelation(decay * (fields[:, None] == fields))
