"""The time-mean weights of an earlier group-filter run (Anderson 2007)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from enkfrun.interfaces.annotations import Array, ReadsFile
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup, Tapers
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.tapers import tapers_of_rows


@dataclass
class Climatological(BaseLocalization):
    path: Annotated[str, ReadsFile(inside="localization.parquet")]

    def _weights(self, size: int) -> tuple[Array, Array]:
        from enkfrun.inputs.weights import read_weights

        observed, weights = read_weights(Path(self.path))
        if (known := weights.shape[1]) != size:
            raise InputError(
                f"localization.path={self.path} is for {known} variables, and the model has "
                f"{size}. Run filter=group on this model."
            )
        return observed, weights

    def check(self, setup: LocalizationSetup) -> None:
        self._rows(setup.observations.observed_variables, setup.layout.size)

    def build_tapers(self, sites: Sites) -> Tapers:
        return tapers_of_rows(self._rows(sites.anchors, self.setup.layout.size), sites.anchors)

    def _rows(self, variables: Array, size: int) -> Array:
        observed, weights = self._weights(size)
        rows = weights[np.minimum(observed.searchsorted(variables), len(observed) - 1)]
        if len(unknown := variables[np.isnan(rows).any(axis=1) | ~np.isin(variables, observed)]):
            raise InputError(
                f"localization.path={self.path} has no weights for an observation of variable "
                f"{unknown[0]}. Run filter=group with a network that observes it."
            )
        return rows
