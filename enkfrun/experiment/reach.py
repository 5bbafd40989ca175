"""Localization for an ensemble that is wider than the model: parameters, and past ensembles."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.localization import BaseLocalization, LocalizationSetup, Tapers
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.taper import Taper, whole_tiles


class WideLocalization(BaseLocalization):
    """A past state has the present one's weights.

    A parameter has no position. It counts as a field whose local updates are averaged (Aksoy et al.
    2006), so an observation's weight on it is the mean of its weights on the variables.
    """

    def __init__(self, localization: BaseLocalization, size: int, width: int) -> None:
        self._inner, self._size, self._width = localization, size, width
        self.setup, self.is_active = localization.setup, localization.is_active
        self.is_by_distance = localization.is_by_distance
        self._widened: dict[int, Taper] = {}
        self._source: Taper | None = None

    def start(self) -> None:
        self.correction = self._inner.correction

    def bytes_needed(self, setup: LocalizationSetup) -> float:
        return self._inner.bytes_needed(setup)

    def tapers(self, sites: Sites, ensemble: States) -> Tapers:
        to_state, among = self._inner.tapers(sites, np.ascontiguousarray(ensemble[:, : self._size]))
        columns = ensemble.shape[1]
        if to_state is not self._source:
            extra = self._width - self._size
            present = to_state.with_mean_columns(extra) if extra else to_state
            self._source, self._widened = to_state, {self._width: present}
        if columns not in self._widened:
            present = self._widened[self._width]
            copies = [present] * (columns // whole_tiles(self._width))
            whole = Taper.side_by_side(copies, (len(sites), columns))
            self._widened = {self._width: present, columns: whole}
        return self._widened[columns], among

    def state_matrix(self) -> Array:
        matrix, extra = self._inner.state_matrix(), self._width - self._size
        means = np.tile(matrix.mean(axis=0), (extra, 1))
        return np.block([[matrix, means.T], [means, np.ones((extra, extra))]])
