"""All of one field."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.model import Model
from enkfrun.interfaces.names import field_named
from enkfrun.interfaces.network import Network
from enkfrun.interfaces.sites import Sites


@dataclass(kw_only=True)
class WholeField(Network):
    field: str | None = None

    def sites(self, model: Model, rng: Generator) -> Sites:
        fields = self.setup.layout.fields
        part = field_named(f"{self.setup.key}.field", self.field or next(iter(fields)), fields)
        return Sites.of(np.arange(part.start, part.stop))
