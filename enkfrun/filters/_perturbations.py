"""The noise that the EnKFs add to the observations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.errors import InputError, RunError
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.gain import add_centred


@dataclass(kw_only=True)
class Perturbing(Filter):
    """Draws a perturbation of the observations from N(0, R) for each member.

    `centred` draws leave the mean's update alone. Those of `pham` (2001) also have the sample
    covariance R and none with the background, so that Pa is exactly the Kalman filter's (Sakov and
    Oke 2008b, eqs. 7, 13 and 14). That takes a spare member for each observation.
    """

    perturbations: Literal["centred", "uncentred", "pham"] = "centred"

    def check_room(self, setup: FilterSetup, parts: int = 1) -> None:
        count = setup.observations.most_at_once
        if self.perturbations == "pham" and setup.members < parts * (count + 2):
            raise InputError(_no_room(count, parts * (setup.dynamics.width + count + 1)))

    def make_room(self, ensemble: States, count: int) -> None:
        """For `pham`, draw `count` orthonormal columns that are uncorrelated with the ensemble."""
        if self.perturbations != "pham":
            return
        anomalies, members = anomalies_of(ensemble), len(ensemble)
        scaled = anomalies / np.maximum(np.linalg.norm(anomalies, axis=0), 1e-300)
        used = np.linalg.qr(np.vstack([np.ones(members), scaled.T]), mode="r")
        spare = scipy.linalg.null_space(used, rcond=1e-10)
        if spare.shape[1] < count:
            parts = self.setup.members // members
            raise RunError(_no_room(count, parts * (ensemble.shape[1] + count + 1)))
        draws = self.rng.standard_normal((spare.shape[1], count))
        self._room: Array = spare @ scipy.linalg.polar(draws)[0]

    def perturb(self, rows: States, observations: Observations) -> States:
        """Add a perturbation to each member's row, in place, and return the rows."""
        if self.perturbations == "pham":
            noise, self._room = np.hsplit(self._room, [rows.shape[1]])
            noise = noise * np.sqrt(len(rows) - 1)
        else:
            noise = self.rng.standard_normal(rows.shape)
        if observations.correlation is not None:
            noise = noise @ observations.correlation.root
        if self.perturbations == "centred":
            add_centred(rows, noise, observations.variances)
        else:
            rows += noise * np.sqrt(observations.variances)
        return rows


def _no_room(count: int, enough: int) -> str:
    return (
        f"filter.perturbations=pham needs a member for each of the {count} observations, beyond "
        f"those that the variables take. Use members={enough} or more, or filter=ensrf."
    )
