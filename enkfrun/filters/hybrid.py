"""The ETKF with a static covariance blended in (Peña, Toth and Wei 2010, 3c)."""

from dataclasses import dataclass

from enkfrun.filters._nmc import WithStaticCovariance
from enkfrun.filters._variational import Form, transform_about
from enkfrun.interfaces.annotations import Fraction, States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.ensemble import covariance_of


@dataclass(kw_only=True)
class Hybrid(WithStaticCovariance, Filter):
    """The mean's covariance is (1 − weight) Pf + weight × NMC (eq. 10); the anomalies' is Pf."""

    weight: Fraction
    transform: Form = "symmetric"

    forms_state_matrix = True
    for_large_states = "filter=envar"

    @property
    def numerics_revision(self) -> int:
        return 2 if self.transform == "one_sided" else 1

    @property
    def share_of_static(self) -> float:
        return self.weight

    @property
    def shuffles_members(self) -> bool:
        return self.transform != "symmetric"

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        blend = (1 - self.weight) * covariance_of(ensemble) + self.weight * self.static
        mean = self.mean_update(ensemble.mean(axis=0), blend, observations)
        transform_about(mean, ensemble, predicted, observations, self.transform)
