"""Additive inflation (Mitchell and Houtekamer 2000)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enkfrun.interfaces.annotations import Array, InputFile, NonNegative, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.inflation import Inflation, InflationSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of, total_spread

_ARCHIVE_SIZE = 200


@dataclass(kw_only=True)
class Additive(Inflation):
    """Add `scale` times random draws: white noise, climate anomalies, or model errors."""

    scale: NonNegative
    source: Literal["white", "climate", "model_error", "file"]
    path: InputFile | None = None
    scale_is: Literal["deviation", "variance"] = "deviation"
    stage: Literal["prior", "posterior"] = "posterior"
    centred: bool = True

    adds_noise = True

    @property
    def changes_prior(self) -> bool:
        return self.stage == "prior"

    def check(self, setup: InflationSetup) -> None:
        if (self.source == "file") != bool(self.path):
            raise InputError("inflation.source=file and inflation.path go together. Give both.")
        if self.path:
            self._read(setup)
        if self.source == "model_error" and setup.model_errors is None:
            raise InputError(
                "inflation.source=model_error needs a truth that differs from the model, "
                "as with truth.truncation=42 or truth.forcing=9."
            )

    def bytes_needed(self, setup: InflationSetup) -> float:
        return 24 * (self.source != "white") * _ARCHIVE_SIZE * setup.dynamics.size

    def start(self) -> None:
        self._archive: Array | None = None
        if self.source == "climate":
            self._archive = self.setup.dynamics.climate(_ARCHIVE_SIZE, self.rng)
        elif self.source == "model_error":
            assert self.setup.model_errors is not None
            self._archive = self.setup.model_errors(_ARCHIVE_SIZE, self.rng)
        elif self.source == "file":
            self._archive = self._read(self.setup)

    def _read(self, setup: InflationSetup) -> Array:
        from enkfrun.inputs.ensemble import read_ensemble
        from enkfrun.inputs.files import only_a_path

        size, names = setup.dynamics.size, setup.model.setup.names
        with only_a_path("inflation"):
            archive = read_ensemble(str(self.path), size, setup.realization, names, "inflation")
        if len(archive) < 2:
            raise InputError(f"inflation.path={self.path} needs two or more rows to draw from.")
        return archive

    def before_analysis(self, ensemble: States, observations: Observations) -> float:
        return self._add(ensemble) if self.stage == "prior" else 1.0

    def after_analysis(self, ensemble: States) -> float:
        return self._add(ensemble) if self.stage == "posterior" else 1.0

    def _add(self, ensemble: States) -> float:
        if not self.scale:
            return 1.0
        if self._archive is None:
            draws = self.rng.standard_normal((len(ensemble), self.setup.dynamics.size))
            self.setup.dynamics.project(draws)
        else:
            few = len(self._archive) < len(ensemble)
            draws = self._archive[self.rng.choice(len(self._archive), len(ensemble), replace=few)]
        before = total_spread(ensemble)
        amplitude = self.scale**0.5 if self.scale_is == "variance" else self.scale
        if self.centred:
            draws = anomalies_of(np.ascontiguousarray(draws))
        elif self._archive is not None:
            draws = draws - self._archive.mean(axis=0)
        ensemble[:, : draws.shape[1]] += amplitude * draws
        return total_spread(ensemble) / before if before else np.nan
