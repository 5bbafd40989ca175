"""Double filters: each half of the ensemble is updated with the other half's gain.

From Houtekamer and Mitchell (1998), and the appendix of Whitaker and Hamill (2002).
"""

from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import TwoHalves
from enkfrun.interfaces.filter import Filter, FilterSetup


class DoubleFilter(Filter):
    localizes = True
    estimate_kind = TwoHalves

    def check(self, setup: FilterSetup) -> None:
        if setup.members % 2 or setup.members < 4:
            raise InputError(
                f"members={setup.members} is the total of {setup.option}'s two halves. "
                "Use an even number, 4 or more."
            )

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 48 * setup.observations.most_at_once**2

    def halves(self) -> tuple[slice, slice]:
        half = self.setup.members // 2
        return slice(0, half), slice(half, None)
