"""Observations that, like radiances, average over many variables."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from enkfrun.interfaces.annotations import Positive
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.model import Model
from enkfrun.interfaces.network import ObservationSetup
from enkfrun.interfaces.sites import Sites
from enkfrun.observations._counted import CountedNetwork, stretch_middles


@dataclass(kw_only=True)
class Smoothed(CountedNetwork):
    """Gaussian averages of one field, with standard deviation `width`, cut off at four."""

    width: Positive

    def check(self, setup: ObservationSetup) -> None:
        if setup.model.geometry is None:
            raise InputError(f"{setup.option} needs a model with coordinates.")
        super().check(setup)

    def sites(self, model: Model, rng: Generator) -> Sites:
        assert model.geometry is not None
        centres, coordinates = stretch_middles(model.size, self.count), model.geometry.coordinates
        rows, layout = [], self.setup.layout
        for centre in centres:
            distance = model.geometry.distances(coordinates[[centre]], coordinates)[0] / self.width
            near = np.flatnonzero((distance <= 4) & (layout.field_of == layout.field_of[centre]))
            near = near[np.argsort(distance[near], kind="stable")]
            rows.append((near, np.exp(-(distance[near] ** 2) / 2) * layout.weights[near]))
        variables = np.zeros((self.count, max(len(near) for near, _ in rows)), dtype=np.intp)
        weights = np.zeros(variables.shape)
        for row, (near, weight) in enumerate(rows):
            variables[row, : len(near)], weights[row, : len(near)] = near, weight / weight.sum()
        labels = {"field": np.full(self.count, "smoothed"), "position": centres}
        return Sites(variables, weights, labels=labels)
