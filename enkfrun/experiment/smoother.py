"""The ensemble Kalman smoother (Evensen and van Leeuwen 2000), for any filter.

Past ensembles are set beside the present one, so that one analysis updates them all. To do that
for every past ensemble would take time as the square of the run's length. But an analysis only
combines the members, X ← TX. So older ensembles are put away in blocks, and the identity matrix
takes their place and collects the product of the T. At the end it is applied to them, backwards.
"""

import math
from dataclasses import dataclass

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.localization import Analyse
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.window import Frame, Window
from enkfrun.numerics.tapers import room_for_copy

SHORTEST_BLOCK = 32


@dataclass(eq=False)
class _Product(Estimate):
    """The product of the transforms: one matrix or, with a taper, one for each variable."""

    is_local: bool = False
    lost: Array | None = None
    """A root of the covariance that has left the columns."""

    @classmethod
    def identity(cls, members: int, width: int, is_local: bool) -> "_Product":
        copies = room_for_copy(width) if is_local else 1
        return cls(np.repeat(np.eye(members), copies, axis=1), is_local=is_local)

    def lose(self, root: States) -> None:
        rows = root if self.lost is None else np.vstack([self.lost, root])
        self.lost = np.asarray(np.linalg.qr(rows, mode="r"))

    def apply_to(self, past: Estimate) -> None:
        members, width = past.states.shape
        if self.lost is not None:
            past.lose(self.lost @ past.states)
        if not self.is_local:
            past.states[:] = self.states @ past.states
            return
        each = self.states.reshape(members, members, -1)
        copies = past.states.reshape(members, -1, min(width, each.shape[2]))
        copies[:] = np.einsum("ijv,jcv->icv", each[..., : copies.shape[2]], copies)


class Smoother:
    def __init__(self, window: Window, uses_products: bool, is_local: bool) -> None:
        self._window, self._uses_products, self._is_local = window, uses_products, is_local
        self._blocks: list[tuple[list[Frame], _Product | None]] = []
        """Frames that were put away, and the product that the block before them is owed."""
        self._product: _Product | None = None

    def past(self) -> list[Estimate]:
        """Return all that must follow the present estimate, whenever its members are combined."""
        if not self._window.lag:
            return []
        return [*(frame.estimate for frame in self._window.frames), *filter(None, [self._product])]

    def around(self, analyse: Analyse) -> Analyse:
        def analyse_with_past(ensemble: States, predicted: States, seen: Observations) -> None:
            parts = [ensemble, *(each.states for each in self.past())]
            room = room_for_copy(ensemble.shape[1])
            # Each begins where a copy of the present one would, so that its tapers serve for all.
            starts = np.cumsum([0, *(room * math.ceil(part.shape[1] / room) for part in parts)])
            wide = np.zeros((len(ensemble), starts[-1]))
            places = [wide[:, at : at + p.shape[1]] for at, p in zip(starts, parts, strict=False)]
            for place, part in zip(places, parts, strict=True):
                place[:] = part
            analyse(wide, predicted, seen)
            for place, part in zip(places, parts, strict=True):
                part[:] = place

        return analyse_with_past if self._window.lag else analyse

    def put_away(self, members: int, width: int) -> None:
        """Start a new block, once its product costs less to carry than the frames."""
        if not self._uses_products:
            return
        frames, cost = self._window.frames, members if self._is_local else members / width
        if len(frames) > max(2 * cost, SHORTEST_BLOCK):
            self._blocks.append((list(frames), self._product))
            self._product = _Product.identity(members, width, self._is_local)
            frames.clear()

    def finish(self, present: Estimate) -> list[Frame]:
        """Return all the frames that are left, brought up to date."""
        product = self._product
        for frames, earlier in reversed(self._blocks):
            assert product
            for past in [*(frame.estimate for frame in frames), *filter(None, [earlier])]:
                product.apply_to(past)
            self._window.frames.extendleft(reversed(frames))
            product = earlier
        return self._window.release(present, math.inf)
