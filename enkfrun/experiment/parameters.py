"""Estimated parameters. They ride as further columns of the ensemble, which no step changes."""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import accumulate

import numpy as np
import scipy
from numpy.random import Generator

from enkfrun.experiment.parts import ModelPart
from enkfrun.experiment.settings import Prior
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError, did_you_mean
from enkfrun.interfaces.inflation import Inflation
from enkfrun.interfaces.layout import Field, Layout
from enkfrun.interfaces.observations import Observations
from enkfrun.models._fields import random_fields
from enkfrun.numerics.ensemble import anomalies_of


class Parameters:
    """Fields of parameters come first, since they have positions and are localized.

    A log-normal parameter's columns hold its logarithm.
    """

    def __init__(self, priors: Mapping[str, Prior], model: ModelPart) -> None:
        values = model.parameter_values | {name: v for name, (_, v) in model.arrays.items()}
        for name, prior in priors.items():
            _check(name, prior, values)
        self.arrays = {name: model.arrays[name][0] for name in priors if name in model.arrays}
        self.fields = {
            name: layout
            for name in sorted(self.arrays)
            if (layout := _placed(self.arrays[name], model.layout))
        }
        self.names = (*self.fields, *sorted(priors.keys() - self.fields.keys()))
        sizes = [np.size(values[name]) for name in self.names]
        self.count = sum(sizes)
        ends = zip(self.names, sizes, accumulate(sizes), strict=True)
        self.columns = {name: slice(end - size, end) for name, size, end in ends}

        def each(key: str, otherwise: float = 0.0) -> Array:
            given = [getattr(priors[name], key) for name in self.names]
            return np.repeat([otherwise if v is None else float(v) for v in given], sizes)

        self.is_log, self.spreads, self.drifts = each("log") > 0, each("spread"), each("drift")
        self.centres = self.as_columns(np.hstack([[], *(values[name] for name in self.names)]))
        self.lower = self.as_columns(each("lower", -np.inf))
        self.upper = self.as_columns(each("upper", np.inf))
        self.is_bounded = bool(np.isfinite([self.lower, self.upper]).any())
        self._random_fields = {
            name: random_fields(f"estimate.{name}", self._layout_of(name), *lengths)
            for name, prior in priors.items()
            if any(lengths := (prior.correlation_length, prior.vertical_correlation_length))
        }
        self.is_correlated = bool(self._random_fields)

    def _layout_of(self, name: str) -> Layout:
        if name not in self.fields:
            raise InputError(
                f"estimate.{name}.correlation_length needs a field of parameters. "
                f"Give model.parameters.{name} as a NetCDF file, or as an array like the state's."
            )
        return self.fields[name]

    def after(self, state: Layout) -> Layout:
        """Return the layout of the state, followed by the fields of parameters."""
        return reduce(Layout.joined, self.fields.values(), state)

    def column_names(self) -> list[str]:
        return [
            f"{name}[{number}]" if name in self.arrays else name
            for name, columns in self.columns.items()
            for number in range(columns.stop - columns.start)
        ]

    def as_columns(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.where(self.is_log, np.log(np.maximum(values, 0)), values)

    def as_values(self, columns: Array) -> Array:
        return np.exp(columns, out=np.array(columns), where=self.is_log)

    def values(self, states: States) -> dict[str, Array]:
        """Return each member's value of each parameter. An array's values are packed."""
        if not self.count:
            return {}
        values = self.as_values(states[:, -self.count :])
        return {
            name: values[:, columns if name in self.arrays else columns.start].copy()
            for name, columns in self.columns.items()
        }

    def examples(self) -> dict[str, Array]:
        """Return two plausible values of each."""
        pair = self.centres + np.outer([-1, 1], self.spreads) / 2
        return self.values(np.clip(pair, self.lower, self.upper))

    def draw(self, members: int, rng: Generator) -> Array:
        return self.centres + self.spreads * self.unit_noise(members, rng)

    def unit_noise(self, members: int, rng: Generator) -> Array:
        if not self.is_correlated:
            return rng.standard_normal((members, self.count))
        return np.hstack(
            [
                self._random_fields[name].draw(members, rng)
                if name in self._random_fields
                else rng.standard_normal((members, columns.stop - columns.start))
                for name, columns in self.columns.items()
            ]
        )

    def unit_root(self) -> Array:
        """Return a matrix whose rootᵀ root is the correlation of `unit_noise`."""
        blocks = [
            self._random_fields[name].root()
            if name in self._random_fields
            else np.eye(columns.stop - columns.start)
            for name, columns in self.columns.items()
        ]
        return np.asarray(scipy.linalg.block_diag(np.zeros((0, 0)), *blocks))


def _placed(field: Field, state: Layout) -> Layout | None:
    """Return the array's layout, if it has positions: a grid's, or those of a listed state."""
    if field.grid and field.grid.horizontal:
        return Layout((field,))
    if not state.has_grids and field.shape == (field.size,) == (state.size,) and state.geometry:
        return Layout.flat(field.size, {field.name: slice(0, field.size)}, None, state.geometry)
    return None


def _check(name: str, prior: Prior, values: Mapping[str, float | Array]) -> None:
    if name not in values:
        raise InputError(
            f"estimate.{name}: the model has no such parameter.{did_you_mean(name, values)} "
            f"(it has: {', '.join(values) or 'none; a function gets them by model.parameters'})"
        )
    least, greatest = np.min(values[name]), np.max(values[name])
    if prior.log and least <= 0:
        raise InputError(f"estimate.{name}.log=true needs a value above 0, and it is {least:g}.")
    is_low = prior.lower is not None and least < prior.lower
    if is_low or (prior.upper is not None and greatest > prior.upper):
        raise InputError(
            f"{name} is {least if is_low else greatest:g}, which is outside estimate.{name}.lower "
            "and .upper. Change the model's value, which is the centre of the prior."
        )


class SparingParameters(Inflation):
    """Inflates the variables as asked, and the parameters only as far as is safe.

    No dynamics damp a parameter, so inflation would blow up one that the observations hardly see.
    A parameter gets the variables' factor, but never more spread than its prior had.
    """

    def __init__(self, inflation: Inflation, parameters: Parameters) -> None:
        self._inflation, self._parameters = inflation, parameters

    def before_analysis(self, ensemble: States, observations: Observations) -> float:
        return self._apply(
            ensemble, lambda: self._inflation.before_analysis(ensemble, observations)
        )

    def after_analysis(self, ensemble: States) -> float:
        return self._apply(ensemble, lambda: self._inflation.after_analysis(ensemble))

    def _apply(self, ensemble: States, inflate: Callable[[], float]) -> float:
        columns = ensemble[:, -self._parameters.count :]
        before = columns.copy()
        factor = inflate()
        if factor > 1:
            anomalies = anomalies_of(before)
            spreads = np.sqrt((anomalies**2).sum(axis=0) / (len(before) - 1))
            room = self._parameters.spreads / np.maximum(spreads, 1e-300)
            before += (np.clip(room, 1, factor) - 1) * anomalies
        columns[:] = before
        return factor
