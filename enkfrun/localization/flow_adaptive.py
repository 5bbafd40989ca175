"""Weights from the ensemble's own smoothed correlations, after Bishop and Hodyss (2007)."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from enkfrun.interfaces.annotations import Array, Count, NonNegative, States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup, Tapers
from enkfrun.interfaces.sites import Sites
from enkfrun.localization.gaussian import Gaussian
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.neighbours import usual_neighbours
from enkfrun.numerics.tapers import tapers_of_rows


@dataclass(kw_only=True)
class FlowAdaptive(BaseLocalization):
    """An element-wise power, a matrix power, and an element-wise power again.

    The first removes weak correlations, the second joins up what is left, and the third sharpens.
    The first has low rank, so on a large state only its factor is formed.
    """

    smoothing: NonNegative
    first_power: Count
    matrix_power: Count
    last_power: Count

    is_fixed = False

    def check(self, setup: LocalizationSetup) -> None:
        for key in ("first_power", "last_power"):
            if getattr(self, key) % 2:
                raise InputError(f"localization.{key} must be even, or weights could be negative.")
        if self.smoothing and setup.layout.geometry is None:
            raise InputError("localization.smoothing needs a model with coordinates. Set it to 0.")
        if min(self._rank(setup.members), setup.layout.size) > LARGEST_DENSE_STATE:
            raise InputError(
                f"With localization.first_power={self.first_power} and {setup.members} members the "
                f"weights have a rank of {self._rank(setup.members):,}, and the limit is "
                f"{LARGEST_DENSE_STATE:,}. Use fewer of either, or localization=sampling_error."
            )

    def bytes_needed(self, setup: LocalizationSetup) -> float:
        size = setup.layout.size
        needed = (
            32 * size * (min(self._rank(setup.members), size) + setup.observations.most_at_once)
        )
        if self.smoothing and setup.layout.geometry is not None:
            reach = _Smoother.support * self.smoothing
            needed += 24 * size * usual_neighbours(setup.layout.geometry, reach)
        return needed

    def _rank(self, members: int) -> int:
        return math.comb(members + self.first_power - 1, self.first_power)

    def start(self) -> None:
        size = self.setup.layout.size
        self._smoother = scipy.sparse.eye_array(size)
        if self.smoothing:
            gaussian = _Smoother(length=self.smoothing)
            gaussian.setup = self.setup
            self._smoother = gaussian.build_tapers(Sites.of(np.arange(size)))[0].sparse

    def tapers(self, sites: Sites, ensemble: States) -> Tapers:
        smoothed = _unit_columns((self._smoother @ anomalies_of(ensemble).T).T)
        members, size = smoothed.shape
        if self._rank(members) < size:
            # The first power is FᵀF, so its matrix power is Fᵀ(FFᵀ)^(q − 1)F.
            left = _power_factor(smoothed, self.first_power)
            right = np.linalg.matrix_power(left @ left.T, self.matrix_power - 1) @ left
            rows, diagonal = left[:, sites.anchors].T @ right, (left * right).sum(axis=0)
        else:
            first = (smoothed.T @ smoothed) ** self.first_power
            matrix = np.linalg.matrix_power(first, self.matrix_power)
            rows, diagonal = matrix[sites.anchors], matrix.diagonal()
        scale = 1 / np.sqrt(diagonal + 1e-300)
        return tapers_of_rows(
            (rows * scale * scale[sites.anchors, None]) ** self.last_power, sites.anchors
        )


class _Smoother(Gaussian):
    support = 8.0
    """There the weight is 1e-14."""


def _unit_columns(rows: Array) -> Array:
    return rows / np.sqrt((rows**2).sum(axis=0) + 1e-300)


def _power_factor(rows: Array, power: int) -> Array:
    """F with FᵀF = (rowsᵀ rows) to the element-wise power, by the multinomial theorem."""
    terms = []
    for chosen in itertools.combinations_with_replacement(range(len(rows)), power):
        ways = math.factorial(power) / math.prod(map(math.factorial, Counter(chosen).values()))
        terms.append(math.sqrt(ways) * rows[list(chosen)].prod(axis=0))
    return np.array(terms)
