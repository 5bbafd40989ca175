"""4D-Var with a static background covariance (Whitaker, Developments, Table 1)."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from enkfrun.filters._covariance import root_of
from enkfrun.filters._strong_constraint import StrongConstraint
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.estimate import Estimate, MeanOfPrior, OneState
from enkfrun.interfaces.window import Window
from enkfrun.numerics.ensemble import as_states, covariance_of
from enkfrun.numerics.tangent import LinearMap


@dataclass(kw_only=True)
class Var4D(StrongConstraint):
    """One state. B is the NMC covariance, or that of the run's initial `prior`."""

    background: Literal["nmc", "prior"] = "nmc"

    estimate_kind = OneState
    for_large_states = "filter.background=nmc"

    @property
    def idle_keys(self) -> tuple[str, ...]:
        of_nmc = tuple(key.name for key in fields(self) if key.name.startswith("nmc_"))
        return of_nmc if self.background == "prior" else ()

    def __post_init__(self) -> None:
        if self.background == "prior":
            self.estimate_kind, self.forms_state_matrix = MeanOfPrior, True  # type: ignore[misc]

    def initial_states(self, prior: States) -> States:
        if self.background == "prior":
            if len(prior) < 2:
                raise InputError(
                    "filter.background=prior needs a prior. Use initial.spread or initial.path."
                )
            self._prior = covariance_of(as_states(prior))
            self._prior_root = root_of(prior)
        return prior.mean(axis=0, keepdims=True)

    @property
    def background_root(self) -> States:
        return self._prior_root if self.background == "prior" else self.static_root

    def _background(self) -> tuple[LinearMap, Array]:
        if self.background == "prior":
            return self._prior.dot, np.sqrt(self._prior.diagonal())
        return self.static_taper.product(self.static_root), np.linalg.norm(self.static_root, axis=0)

    def update(self, estimate: Estimate, predicted: States | None, window: Window) -> None:
        times = [*(frame.states for frame in window.frames), estimate.states]
        for states, fitted in zip(times, self.fit(times[0][0], *self._background()), strict=True):
            states[0] = fitted
