"""Faults of an ensemble that leave a run's status ok, reported by variable or member."""

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.abilities import Constrained, KnownClimate
from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.streams import stream

_OUTLYING = 20
"""The gap to the nearest member, in ranges of all the others."""
_LEAST_MEMBERS = 6
_RUNAWAY, _RISING_SAMPLES = 10, 4
_BEYOND_CLIMATE = 5
"""In the climate's spreads. An intermittent variable's bursts reach two or three."""


class Health:
    """Looks at the first ensemble, and at a few more along the run."""

    def __init__(self, experiment: Experiment, ensemble: States) -> None:
        self._experiment, self._notices = experiment, set[str]()
        self._spreads: list[Array] = []
        self._inflation: list[float] = []
        self._applied, self._cycles_seen = 0.0, 0
        self.initial_variance = ensemble.var(axis=0)[: experiment.model.size]
        self._find_outliers(ensemble, "initial")
        # A constrained model has fixed points of its own.
        if len(ensemble) > 1 and not isinstance(experiment.model, Constrained):
            self._flat = np.ptp(ensemble, axis=0) == 0
        else:
            self._flat = np.zeros(ensemble.shape[1], dtype=bool)

    def sample(self, ensemble: States, factors: Array) -> None:
        self._spreads.append(ensemble.std(axis=0))
        self._applied += np.nansum(np.log(factors[self._cycles_seen :]))
        self._cycles_seen = len(factors)
        self._inflation.append(self._applied + self._experiment.filter.own_inflation)
        self._flat &= np.ptp(ensemble, axis=0) == 0
        if len(factors) == self._experiment.timeline.observed_cycles:
            self._find_outliers(ensemble, "last")

    def notices(self) -> set[str]:
        if self._flat.any() and self._experiment.filter.window_plan.times:
            self._notices.add(
                f"{self._listed(self._flat)} had no spread, so no observation could correct it. "
                "Give it some with model.spread or model.noise"
            )
        if len(self._spreads) > _RISING_SAMPLES and (runaway := self._runaways()).any():
            self._notices.add(
                f"the spread of {self._listed(runaway)} is running away, to "
                f"{self._spreads[-1][runaway].max():.3g}: inflation feeds it and no observation "
                f"checks it. Use {self._experiment.filter.against_runaway}"
            )
        return self._notices

    def _runaways(self) -> Array:
        """Find spreads that rise tenfold right up to the end, mostly because of inflation."""
        spreads, inflation = np.array(self._spreads), np.array(self._inflation)
        rising = np.cumprod((np.diff(spreads, axis=0) > 0)[::-1], axis=0).sum(axis=0)
        first = len(spreads) - 1 - rising
        # A variable that was quiet for a while has not run away by coming back to its usual spread.
        before = np.arange(len(spreads))[:, None] <= first
        usual = np.maximum(
            spreads.mean(axis=0, where=before), spreads[first, np.arange(len(first))]
        )
        growth = spreads[-1] / np.maximum(usual, 1e-300)
        explained = inflation[-1] - inflation[first] > np.log(growth) / 2
        runaway = (rising >= _RISING_SAMPLES) & (growth > _RUNAWAY) & explained
        if runaway.any() and isinstance(model := self._experiment.model, KnownClimate):
            climate = model.climate(32, stream(0, 0, "climate")).std(axis=0)
            runaway[: model.size] &= spreads[-1, : model.size] > _BEYOND_CLIMATE * climate
        return np.asarray(runaway)

    def _find_outliers(self, ensemble: States, which: str) -> None:
        if len(ensemble) < _LEAST_MEMBERS or not self._experiment.filter.estimate_kind.has_members:
            return
        ordered = np.sort(ensemble, axis=0)
        for far, near, other in ((0, 1, -1), (-1, -2, 0)):
            rest = np.abs(ordered[other] - ordered[near])
            outlying = (np.abs(ordered[far] - ordered[near]) > _OUTLYING * rest) & (rest > 0)
            if outlying.any():
                variable = int(outlying.argmax())
                member = int(np.argmax(ensemble[:, variable] == ordered[far, variable]))
                self._notices.add(
                    f"member {member} of the {which} ensemble lies far outside the rest: "
                    f"{self._listed(np.arange(len(rest)) == variable)} is "
                    f"{ordered[far, variable]:.4g}, "
                    f"and the nearest is {ordered[near, variable]:.4g}"
                )

    def _listed(self, chosen: Array) -> str:
        names = self._experiment.column_names()
        shown = [names[number] for number in np.flatnonzero(chosen)[:5]]
        more = f" and {chosen.sum() - 5} more" if chosen.sum() > 5 else ""
        return f"variable{'s' * (len(shown) > 1)} {', '.join(shown)}{more}"
