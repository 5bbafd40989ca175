"""The static covariance of Peña, Toth and Wei (2010, 3a)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from enkfrun.filters._covariance import Reading, SeenCovariance, StateTaper, root_of
from enkfrun.filters._variational import Variational
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array, Count, Natural, Positive, States
from enkfrun.interfaces.component import LARGEST_DENSE_STATE
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.filter import FilterSetup
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import as_states, clip

_TAPER_IN_CORRELATION_LENGTHS = 10


@dataclass(kw_only=True)
class WithStaticCovariance(Variational):
    """The NMC covariance: differences between two forecasts for the same time, scaled.

    It is trained on a nature run of its own, from forecasts that start at noisy copies of that
    truth. With `nmc_rebuilds`, they then start from 3D-Var analyses of those copies. It is kept as
    its sample. That spans little of a large state, so there it is tapered.
    """

    nmc_scale: Positive
    nmc_lead: Count
    nmc_samples: Count
    nmc_rebuilds: Natural = 0
    nmc_noise: Literal["white", "climate"] = "white"
    nmc_length: Positive | Literal["auto"] | None = "auto"

    runs_model = True
    forms_state_matrix = False

    def check(self, setup: FilterSetup) -> None:
        if self.nmc_samples < 2:
            raise InputError("filter.nmc_samples must be 2 or more.")
        if self.nmc_rebuilds and setup.dynamics.size > LARGEST_DENSE_STATE:
            raise InputError(
                "filter.nmc_rebuilds needs a full state × state matrix, so it takes at most "
                f"{LARGEST_DENSE_STATE:,} variables. Use filter.nmc_rebuilds=0."
            )
        if self.nmc_length not in ("auto", None) and setup.layout.geometry is None:
            raise InputError("filter.nmc_length needs distances. Give model.coordinates.")

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 48 * (self.nmc_samples + self.nmc_lead) * setup.dynamics.size

    def start(self) -> None:
        self._steps, self._began = self.setup.observations.usual_steps, self.setup.window.now.time

    @property
    def share_of_static(self) -> float:
        """Its weight in B. The rest is the ensemble's."""
        return 1.0

    @property
    def background_root(self) -> States:
        """U, with UᵀU the part of B that is not the ensemble's."""
        return self.static_root

    def expected_values(self, estimate: Estimate, seen: Observations) -> tuple[Array, Array]:
        mean, variance = super().expected_values(estimate, seen)
        if not (share := self.share_of_static):
            return mean, variance
        root = self.background_root
        probes = as_states(estimate.states.mean(axis=0) + np.vstack([root, -root]))
        clip(probes, self.setup.dynamics.bounds)
        above, below = np.split(seen.sites.observe(probes), 2)  # HU, by differences
        return mean, (1 - share) * variance + share * (((above - below) / 2) ** 2).sum(axis=0)

    def static_seen_by(self, reading: Reading) -> SeenCovariance:
        root = self.static_root
        return SeenCovariance(self.static_taper, reading, root[:, reading.variables], root)

    @cached_property
    def static(self) -> Array:
        """As a matrix, for a small state."""
        root, taper = self.static_root, self.static_taper.matrix
        return root.T @ root * (1 if taper is None else taper)

    @cached_property
    def static_taper(self) -> StateTaper:
        layout, length = self.setup.layout, self.nmc_length
        if isinstance(length, str):
            length = None
            if layout.size > LARGEST_DENSE_STATE and layout.geometry is not None:
                length = _TAPER_IN_CORRELATION_LENGTHS * correlation_length(
                    self.static_root, layout
                )
                self.setup.notices.add(f"filter.nmc_length came to {length:.3g}")
        return StateTaper(self.setup.taper_of_length(length))

    @cached_property
    def static_root(self) -> States:
        dynamics, variance = self.setup.dynamics, self.setup.observations.variance
        if dynamics.width > LARGEST_DENSE_STATE:
            progress.waiting("Training the static covariance.")
        state = as_states(dynamics.climate(1, self.rng))
        count = self.nmc_samples + self.nmc_lead
        truth = dynamics.trajectory(state, self._steps, count, self._began)
        observed = truth + np.sqrt(variance) * self._noise(truth.shape)
        root = self._nmc(observed)
        for _ in range(self.nmc_rebuilds):
            static = root.T @ root
            gain = np.linalg.solve(static + variance * np.eye(dynamics.width), static)
            analyses = observed.copy()
            for row in range(1, len(analyses)):
                background = as_states(analyses[[row - 1]])
                dynamics.run(background, self._steps, self._began)
                analyses[row] = background + (observed[row] - background) @ gain
            root = self._nmc(analyses)
        return root

    def _noise(self, shape: tuple[int, ...]) -> Array:
        """With a mean variance of 1."""
        if self.nmc_noise == "white":
            return self.rng.standard_normal(shape)
        climate = self.setup.dynamics.climate(shape[0], self.rng)
        climate -= climate.mean(axis=0)
        return climate / (climate.std() or 1)

    def _nmc(self, starts: States) -> States:
        older, newer = as_states(starts[: -self.nmc_lead]), as_states(starts[self.nmc_lead :])
        self.setup.dynamics.run(older, 2 * self.nmc_lead * self._steps, self._began)
        self.setup.dynamics.run(newer, self.nmc_lead * self._steps, self._began)
        root = np.sqrt(self.nmc_scale) * root_of(older - newer)
        if not np.isfinite(root).all():
            raise RunError(
                "The NMC training forecasts blew up. "
                "Try a smaller model.dt, or filter.nmc_noise=climate."
            )
        return root


def correlation_length(root: States, layout: Layout) -> float:
    """The distance at which squared correlations within the first field have fallen to 1/e.

    It is the median over some variables: as far as the number of those above 1/e would reach.
    """
    assert layout.geometry is not None
    field = next(iter(layout.fields.values()))
    norms = np.linalg.norm(root[:, field], axis=0)
    scaled = root[:, field][:, norms > 0] / norms[norms > 0]
    points = layout.geometry.coordinates[field][norms > 0]
    if len(points) < 2:
        raise RunError("The NMC forecasts do not differ. Use filter.nmc_length=null.")
    chosen = np.linspace(0, len(points) - 1, 64).astype(int)
    counts = ((scaled[:, chosen].T @ scaled) ** 2 > np.exp(-1)).sum(axis=1)
    distances = np.sort(layout.geometry.distances(points[chosen], points), axis=1)
    return float(np.median(distances[np.arange(64), np.minimum(counts, len(points) - 1)])) or 1.0
