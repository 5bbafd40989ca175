"""No inflation."""

from dataclasses import dataclass

from enkfrun.interfaces.inflation import Inflation


@dataclass
class NoInflation(Inflation):
    does_something = False

    def constant_factors(self) -> tuple[float, float]:
        return 1.0, 1.0
