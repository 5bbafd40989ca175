"""The rank histogram filter (Anderson 2010)."""

from dataclasses import dataclass

import numpy as np
import scipy

from enkfrun.filters._domains import rotate
from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.filter import Filter
from enkfrun.interfaces.observations import Observations
from enkfrun.numerics.rank_histogram import rank_steps
from enkfrun.numerics.regression import regress_serially


def posterior(prior: Array, likelihood: Array) -> Array:
    """Return each member's Hx after one observation, from its Hx and its likelihood before."""
    members, order = len(prior), np.argsort(prior)
    ranked, likely = prior[order], likelihood[order]
    # Each gap between members, and each of the two tails, has the prior mass 1/(N + 1). Bayes' rule
    # weighs a gap by the mean likelihood of its ends, and a tail by that of its member.
    masses = np.r_[likely[0], (likely[:-1] + likely[1:]) / 2, likely[-1]]
    below = np.cumsum(masses)[:-1] / masses.sum()
    # The member of rank i moves to the quantile i/(N + 1). Gaps are uniform, and tails Gaussian.
    levels = np.arange(1, members + 1) / (members + 1)
    left = scipy.special.ndtri(levels[0] * levels / np.maximum(below[0], levels))
    right = scipy.special.ndtri(levels[0] * (1 - levels) / (1 - np.minimum(below[-1], levels)))
    moved = np.interp(levels, below, ranked) + prior.std(ddof=1) * (left - right)
    return moved[np.argsort(order)]


@dataclass
class RankHistogramFilter(Filter):
    """A serial filter that takes neither an observation's prior nor its error to be Gaussian.

    Choose it for skewed priors or outlying members, with some 30 members or more. The kernel
    `rank_steps` finds each observation's `posterior`. The increments are then regressed onto the
    state, and onto the observations still to come.
    """

    rotate: bool = False

    localizes = corrects_sampling_error = True

    @property
    def shuffles_members(self) -> bool:
        return self.rotate

    def analyse(self, ensemble: States, predicted: States, observations: Observations) -> None:
        predicted, observations = observations.decorrelated(predicted)
        to_state, among = self.setup.localization.tapers(observations.sites, ensemble)
        correction = self.setup.localization.correction
        errors = observations.values, observations.variances, observations.distribution == "laplace"
        taper = among.starts, among.sources, among.weights
        steps = rank_steps(predicted, *errors, *taper, correction)
        regress_serially(ensemble, steps, to_state, correction)
        if self.rotate:
            rotate(ensemble, self.rng)
