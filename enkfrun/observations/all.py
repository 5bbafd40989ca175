"""Every variable, or those that the user lists."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Natural
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.names import index_of
from enkfrun.interfaces.network import Network
from enkfrun.interfaces.sites import Sites


@dataclass(kw_only=True)
class AllVariables(Network):
    variables: list[Natural | str] | None = None

    takes_operator = True

    def sites(self, model: Model, rng: Generator) -> Sites:
        names, size, key = self.setup.names, self.setup.size, f"{self.setup.key}.variables"
        if self.variables is None:
            return Sites.of(np.arange(size))
        if not self.variables:
            raise InputError(f"{key} is empty. For no analysis, use filter=free.")
        named_in = self.setup.key if self.setup.has_operator else "model"
        indices = [index_of(key, each, names, size, named_in) for each in self.variables]
        return Sites.of(np.array(indices))
