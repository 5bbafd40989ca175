"""Networks of a given number of sites."""

from dataclasses import dataclass

import numpy as np

from enkfrun.interfaces.annotations import Array, Count
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.network import Network, ObservationSetup


def stretch_middles(size: int, count: int) -> Array:
    """The middles of `count` equal stretches: 4 of 1,000 are 125, 375, 625, 875, from 1."""
    return ((2 * np.arange(count) + 1) * size - 1) // (2 * count)


@dataclass(kw_only=True)
class CountedNetwork(Network):
    """A network of `count` sites spread evenly over the state."""

    count: Count

    def check(self, setup: ObservationSetup) -> None:
        if self.count > setup.model.size:
            raise InputError(
                f"{setup.key}.count={self.count} is more than the model's {setup.model.size} "
                "variables. Lower it, or use observations=all."
            )
        super().check(setup)
