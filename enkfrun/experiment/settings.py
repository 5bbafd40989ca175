"""The top-level settings. conf/config.yaml explains each.

A default given here, or in a component's class, is the key's neutral value: it is left out of a
run's identity, so it must never change. The defaults that users get are in the YAML files.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from enkfrun.inputs.files import Word
from enkfrun.inputs.functions import FUNCTION
from enkfrun.interfaces.annotations import (
    Bound,
    Count,
    Fraction,
    Natural,
    NonNegative,
    Positive,
    ReadsFile,
)
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.names import PerVariable


@dataclass(frozen=True)
class Initial:
    path: Annotated[str, ReadsFile(is_pattern=True)] | None = None
    spread: Positive | None = None
    time: float | None = None
    sheet: Word | None = None
    header: Count | None = None
    separator: str | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    quality: dict[str, Word | list[Word]] = field(default_factory=dict)
    missing: list[float | str] | float | str | None = None

    def table_keys(self) -> list[str]:
        """Return those of the keys that say how a table is written which the user has set."""
        names = ("sheet", "header", "separator", "decimal", "quality", "missing")
        return [name for name in names if getattr(self, name) not in (None, {})]

    def __post_init__(self) -> None:
        if self.table_keys() and not self.path:
            raise InputError(f"initial.{self.table_keys()[0]} needs initial.path. Leave it out.")


@dataclass(frozen=True)
class Save:
    states: Literal["none", "mean", "ensemble"] = "none"
    observations: bool = False
    every: Count = 1
    forecasts: Natural = 0
    ranks: bool | list[Natural | str] = False
    spectrum: bool = False
    best_fit: bool = False
    crps: bool = False
    estimates: bool | None = None
    final: bool = False
    fields: bool | None = None
    departures: bool | None = None
    impact: Natural = 0


@dataclass(frozen=True)
class Divergence:
    mean: Positive | Literal["auto"] | None = None
    peak: Positive | None = None


@dataclass(frozen=True)
class DigitalFilter:
    steps: Natural = 0
    cutoff: Annotated[float, Bound(at_least=2)] | None = None


@dataclass(frozen=True)
class Smoother:
    lag: Natural | Literal["all"] = 0


@dataclass(frozen=True)
class Prior:
    """What is known of an estimated parameter: the keys under estimate.NAME."""

    spread: Positive
    log: bool = False
    drift: NonNegative = 0.0
    lower: float | None = None
    upper: float | None = None
    correlation_length: Positive | None = None
    vertical_correlation_length: Positive | None = None


@dataclass(frozen=True)
class TruthSource:
    """The keys under `truth` that are not a model's. A model's own key of the same name wins."""

    model: str | None = None
    path: Annotated[str, ReadsFile(inside="states.parquet")] | None = None


@dataclass(frozen=True)
class ModelExtras:
    """Keys of every model, which the run applies. A model's own key of the same name wins."""

    names: list[str] | None = None
    noise: PerVariable = 0.0
    lower: PerVariable | None = None
    upper: PerVariable | None = None
    time_unit: str | None = None
    angles: dict[str, Positive] = field(default_factory=dict)


@dataclass(frozen=True)
class ObservationExtras:
    """The same for every source of observations."""

    operator: Annotated[str, FUNCTION] | None = None
    names: list[str] | None = None
    relative_error: Positive | None = None
    relative_to: Literal["value", "forecast"] | None = None
    error_floor: Positive | None = None
    distribution: Literal["gaussian", "laplace", "student"] = "gaussian"
    dof: Annotated[float, Bound(above=2)] | None = None
    bias: float | list[float] = 0.0
    assumed_correlation_length: NonNegative | None = None
    positions: list[float] | list[list[float]] | Annotated[str, FUNCTION] | None = None
    withhold: Fraction = 0.0
    use: bool = True


@dataclass(frozen=True)
class Settings:
    members: Annotated[int, Bound(at_least=2)] | None
    cycles: Count | None
    spinup: Natural
    seed: Natural
    realizations: Count = 1
    output: str | None = None
    workers: Count | None = None
    checkpoint_seconds: NonNegative | Literal["auto"] | None = "auto"
    start: float | str | None = None
    end: float | str | None = None
    estimate: dict[str, Prior] = field(default_factory=dict)
    scores: dict[str, Annotated[str, FUNCTION]] = field(default_factory=dict)
    smoother: Smoother = field(default_factory=Smoother)
    initial: Initial = field(default_factory=Initial)
    save: Save = field(default_factory=Save)
    divergence: Divergence = field(default_factory=Divergence)
    digital_filter: DigitalFilter = field(default_factory=DigitalFilter)
    tuned: bool = False
