"""Localization for an ensemble that is wider than the model: parameters, and past ensembles."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.localization import (
    BaseLocalization,
    LocalDomains,
    LocalizationSetup,
    Recent,
    Tapers,
)
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.tapers import for_every_copy, taper_for_every_copy, with_mean_targets

_COPIES_WORTH_SHARING = 8
"""With fewer, it is quicker to give each column of a past state a domain of its own."""


class WideLocalization(BaseLocalization):
    """A past state has the present one's weights.

    A parameter has no position. It counts as a field whose local updates are averaged (Aksoy et al.
    2006), so an observation's weight on it is the mean of its weights on the variables.
    """

    def __init__(self, localization: BaseLocalization, size: int, width: int) -> None:
        self._inner, self._size, self._width = localization, size, width
        self.setup, self.is_active = localization.setup, localization.is_active
        self.is_by_distance = localization.is_by_distance
        self._recent: Recent[Taper] = Recent()
        self._recent_domains: Recent[LocalDomains] = Recent()

    def start(self) -> None:
        self.correction = self._inner.correction

    def bytes_needed(self, setup: LocalizationSetup) -> float:
        return self._inner.bytes_needed(setup)

    def tapers(self, sites: Sites, ensemble: States) -> Tapers:
        to_state, among = self._inner.tapers(sites, self._values_in(ensemble))
        return self._widened(to_state, ensemble.shape[1]), among

    def local_domains(self, sites: Sites, ensemble: States) -> LocalDomains:
        if not self.is_active:
            return self._inner.local_domains(sites, ensemble)
        own = self._inner.local_domains(sites, self._values_in(ensemble))
        columns = ensemble.shape[1]
        if own.of_column is None and columns < _COPIES_WORTH_SHARING * self._width:
            return LocalDomains(self._widened(own.taper, columns))
        if not (present := self._recent_domains.get(own)):
            taper, of_column = own.taper, own.for_columns(np.arange(own.count))
            if extra := self._width - self._size:
                taper = with_mean_targets(taper, 1, np.bincount(of_column) / self._size)
                of_column = np.append(of_column, np.full(extra, own.count))
            present = self._recent_domains.keep(own, LocalDomains(taper, of_column), taper)
        assert present.of_column is not None
        return LocalDomains(present.taper, for_every_copy(present.of_column, columns))

    def _values_in(self, ensemble: States) -> States:
        return np.ascontiguousarray(ensemble[:, : self._size])

    def _widened(self, to_state: Taper, columns: int) -> Taper:
        whole = self._recent.get(to_state)
        if whole is None or whole.shape[1] != columns:
            extra = self._width - self._size
            present = with_mean_targets(to_state, extra) if extra else to_state
            whole = taper_for_every_copy(present, columns)
            self._recent.keep(to_state, whole, whole)
        return whole

    def state_matrix(self) -> Array:
        matrix, extra = self._inner.state_matrix(), self._width - self._size
        means = np.tile(matrix.mean(axis=0), (extra, 1))
        return np.block([[matrix, means.T], [means, np.ones((extra, extra))]])
