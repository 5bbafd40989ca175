"""Anderson's (2012) sampling-error correction: damp each regression by its sample correlation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, Positive
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup, Tapers
from enkfrun.interfaces.sites import Sites
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.localization.gaussian import Gaussian
from enkfrun.localization.none import NoLocalization
from enkfrun.localization.step import Step
from enkfrun.numerics.cache import cached_array
from enkfrun.numerics.streams import stream

BINS = 100
_ROUNDS, _DRAWS = 40, 250_000
_SHAPES: dict[str, type[GaspariCohn | Gaussian | Step]] = {
    "gaspari_cohn": GaspariCohn,
    "gaussian": Gaussian,
    "step": Step,
}


@dataclass(kw_only=True)
class SamplingError(BaseLocalization):
    length: Positive | None = None
    taper: Literal["gaspari_cohn", "gaussian", "step"] = "gaspari_cohn"

    is_fixed = False
    correction_is_used = True

    @cached_property
    def _taper(self) -> BaseLocalization:
        taper = _SHAPES[self.taper](length=self.length) if self.length else NoLocalization()
        taper.setup = self.setup
        return taper

    @property
    def needs_positions(self) -> bool:
        return self.length is not None

    def check(self, setup: LocalizationSetup) -> None:
        if setup.members < 4:
            raise InputError("localization=sampling_error needs members=4 or more.")
        if self.taper != "gaspari_cohn" and not self.length:
            raise InputError(f"localization.taper={self.taper} needs a localization.length.")
        self._taper.check(setup)

    def bytes_needed(self, setup: LocalizationSetup) -> float:
        return self._taper.bytes_needed(setup)

    def start(self) -> None:
        correlation, true_correlation, alpha = correction_table(self.setup.members)
        self.correction = alpha * true_correlation / correlation

    def build_tapers(self, sites: Sites) -> Tapers:
        return self._taper.build_tapers(sites)


def correction_table(members: int) -> Array:
    """For bins of |r|: their centres, the mean true correlation, and α."""
    recipe = {"members": members, "bins": BINS, "draws": _ROUNDS * _DRAWS}
    return cached_array("sampling-error", recipe, lambda: _simulate(members))


def _simulate(members: int) -> Array:
    rng, sums = stream(0, members, "sampling error"), np.zeros((4, BINS))
    for done in range(_ROUNDS):
        # Bartlett's decomposition draws a sample covariance without drawing the sample.
        rho = rng.uniform(-1, 1, _DRAWS)
        first, rest = np.sqrt(rng.chisquare(members - 1, _DRAWS)), np.sqrt(1 - rho**2)
        along = rho * first + rest * rng.standard_normal(_DRAWS)
        second = np.sqrt(along**2 + rest**2 * rng.chisquare(members - 2, _DRAWS))
        bins = np.minimum(np.abs(along) / second * BINS, BINS - 1).astype(int)
        rho *= np.sign(along)
        regression = rho * second / first
        sums += [np.bincount(bins, each, BINS) for each in (None, rho, regression, regression**2)]
        progress.update("Tabulating the sampling error", done + 1, _ROUNDS)
    true_correlation, mean, square = sums[1:] / sums[0]
    signal = mean**2 / ((square - mean**2) * (1 + 1 / members))
    return np.array([(np.arange(BINS) + 0.5) / BINS, true_correlation, signal / (1 + signal)])
