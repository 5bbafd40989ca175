"""The local ensemble transform Kalman filter (Hunt et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from enkfrun.filters._domains import SquareRootTransforms, analyse_locally
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import Filter, FilterSetup
from enkfrun.interfaces.kernel import Kernel
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.interfaces.taper import Taper
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.ensemble_space import symmetric_kernel, transform
from enkfrun.numerics.gain import departures
from enkfrun.numerics.local_transform import transform_columns, transform_tiles
from enkfrun.numerics.regression import arrays_of
from enkfrun.numerics.threads import over_tiles


def update(
    local: States, predicted: States, values: Array, variances: Array, taper: Array
) -> States:
    """Analyse the values at one place (Hunt et al. 2007, section 2.3, steps 1 to 8).

    `local` is (members, values there), and `predicted` is (members, observations). `taper` has each
    observation's weight at that place: a weight of 0 leaves it out, which is step 3. Members are
    rows here, and columns in the paper.
    """
    k = len(local)
    obs_anomalies = predicted - predicted.mean(axis=0)  # step 1: Yᵇ
    anomalies = local - local.mean(axis=0)  # step 2: Xᵇ
    c = obs_anomalies * taper / variances  # step 4: C = YᵇᵀR⁻¹, with the taper on R⁻¹
    precisions, modes = np.linalg.eigh((k - 1) * np.eye(k) + c @ obs_anomalies.T)
    covariance = modes / precisions @ modes.T  # step 5: P̃ᵃ = [(k − 1)I + CYᵇ]⁻¹
    weights = modes * np.sqrt((k - 1) / precisions) @ modes.T  # step 6: Wᵃ = [(k − 1)P̃ᵃ]^(1/2)
    mean_weights = covariance @ c @ (values - predicted.mean(axis=0))  # step 7: w̄ᵃ = P̃ᵃC(yᵒ − ȳᵇ)
    return local.mean(axis=0) + (mean_weights + weights) @ anomalies  # step 8


@dataclass
class LETKF(Filter):
    """Each place has its own symmetric ETKF, in which distant observations count for less.

    It computes what `update` does, by faster kernels.
    """

    localizes = True

    def bytes_needed(self, setup: FilterSetup) -> float:
        return 72 * setup.members * (setup.members + setup.observations.most_at_once)

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        predicted, observations = observations.decorrelated(predicted)
        given = predicted, observations.values, observations.variances
        if not self.setup.localization.is_active:
            transform(ensemble, *given)
            return
        domains = self.setup.localization.local_domains(observations.sites, ensemble)
        if domains.of_column is None:
            _analyse_each_column(ensemble, *given, domains.taper)
        else:
            analyse_locally(ensemble, domains, SquareRootTransforms(*given))

    def as_kernel(self, sites: Sites, ensemble: States) -> Kernel | None:
        if not self.setup.localization.is_active:
            return symmetric_kernel(len(ensemble), len(sites))
        domains = self.setup.localization.local_domains(sites, ensemble)
        if domains.of_column is not None:
            return None
        return Kernel(transform_columns, (arrays_of(domains.taper),))


def _analyse_each_column(
    ensemble: States, predicted: States, values: Array, variances: Array, taper: Taper
) -> None:
    """A transform that serves one column is quicker to apply than to form."""
    innovation, too_stiff = departures(predicted, values, 0.0)[0], np.zeros(taper.tiles, dtype=bool)
    seen = anomalies_of(predicted)
    over_tiles(taper, transform_tiles, ensemble, seen, innovation, variances, too_stiff)
    for column in taper.targets_in(too_stiff) if np.count_nonzero(too_stiff) else ():
        near, weights = taper.on_target(column)
        if len(near):
            local = ensemble[:, [column]].copy()
            transform(local, predicted.take(near, axis=1), values[near], variances[near] / weights)
            ensemble[:, column] = local[:, 0]
