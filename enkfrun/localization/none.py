"""No localization."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.localization import BaseLocalization, LocalDomains, Tapers
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.tapers import uniform_taper


@dataclass
class NoLocalization(BaseLocalization):
    is_active = False

    def build_tapers(self, sites: Sites) -> Tapers:
        count = len(sites)
        return uniform_taper(count, self.setup.layout.size), uniform_taper(count, count)

    def local_domains(self, sites: Sites, ensemble: States) -> LocalDomains:
        return _one_domain(len(sites), ensemble.shape[1])


@lru_cache(1)
def _one_domain(observations: int, columns: int) -> LocalDomains:
    return LocalDomains(uniform_taper(observations, 1), np.zeros(columns, np.intp))
