"""The hierarchical filter of Anderson (2007)."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from enkfrun.interfaces.annotations import Array, Bound, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.localization import MOST_WEIGHTS
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.group_regression import regress_in_groups


@dataclass
class GroupFilter(Filter):
    """Serial EnSRFs side by side. Where their regressions disagree, all of them are damped.

    With regression coefficients β of G groups, the factor is max(0, ((Σβ)²/Σβ² − 1)/(G − 1)).
    The mean damping after the spin-up is saved, for localization=climatological.
    """

    groups: Annotated[int, Bound(at_least=2)]

    localizes = True
    updates_past = "otherwise"

    def check(self, setup: FilterSetup) -> None:
        if setup.members % self.groups or setup.members < 2 * self.groups:
            raise InputError(
                f"members={setup.members} is the total of filter.groups={self.groups} groups. "
                f"Use a multiple of {self.groups}, {2 * self.groups} or more."
            )

    def bytes_needed(self, setup: FilterSetup) -> float:
        count = setup.observations.most_at_once
        return 24 * count * (count + setup.dynamics.size)

    def start(self) -> None:
        self._sums: dict[int, Array] = {}
        """A row for each observed variable."""
        self._counts, self._is_saving = Counter[int](), True

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        predicted, observations = observations.decorrelated(predicted)
        tapers = self.setup.localization.tapers(observations.sites, ensemble)
        size, joint = ensemble.shape[1], np.hstack([ensemble, predicted])
        factors = np.hstack([taper.matrix for taper in tapers])
        grouped = joint.reshape(self.groups, -1, joint.shape[1])
        regress_in_groups(grouped, observations.values, observations.variances, factors)
        ensemble[:] = joint[:, :size]
        on_state = observations.sites.operator is None
        if self._is_saving and on_state and self.setup.window.now.is_scored:
            self._remember(observations.sites.anchors.tolist(), factors)

    def _remember(self, observed: list[int], factors: Array) -> None:
        size = self.setup.dynamics.size
        self._counts.update(observed)
        if len(self._counts) * size > MOST_WEIGHTS:
            self.setup.notices.add("there are too many weights for localization.parquet")
            self._sums, self._is_saving = {}, False
            return
        for variable, row in zip(observed, factors[:, :size], strict=True):
            self._sums[variable] = self._sums.get(variable, 0) + row

    def learned_tables(self) -> dict[str, dict[str, Any]]:
        observed, size = sorted(self._sums), self.setup.dynamics.size
        columns = {
            "realization": np.full(len(observed) * size, self.setup.realization),
            "observed": np.repeat(observed, size),
            "variable": np.tile(np.arange(size), len(observed)),
            "weight": np.ravel([self._sums[each] / self._counts[each] for each in observed]),
        }
        return {"localization": columns} if len(observed) else {}
