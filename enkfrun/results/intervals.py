"""Whether one score differs from another: intervals from paired runs.

Two methods that see the same truths and observations share much of their luck, so everything here
works on their differences. The differences come in independent units: one for each seed or, where
there are few seeds, one for each block of time.
"""

import math
from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.scores.summary import standard_error

LEVEL = 0.95
ENOUGH_SEEDS = 5
"""With fewer, the variation in time says more than the variation between seeds."""
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 16
_MEMORIES_IN_A_BLOCK = 10
_MOST_SUBSETS = 2**16


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def around(self, mean: float) -> "Interval":
        return Interval(mean, self.low + mean - self.mean, self.high + mean - self.mean)

    def widened(self, below: float, above: float) -> "Interval":
        return Interval(self.mean, self.low - below, self.high + above)


def pairs_among(contenders: int) -> int:
    """The comparisons to allow for when the best of these contenders is not named beforehand."""
    return max(1, math.comb(contenders, 2))


def mean_interval(units: Array, comparisons: int = 1) -> Interval:
    """For the mean of independent differences. So many such intervals all hold, 95 times in 100.

    Its ends are quantiles of the means of all subsets (Hartigan 1969), which is the sign-flip test
    turned inside out. That is exact for methods that are equal in law, and one very bad run does
    not hide a difference that every other run shows. Too few units for it get Student's interval.
    """
    count, mean = len(units), float(np.mean(units)) if len(units) else math.nan
    tail = (1 - LEVEL) / 2 / comparisons
    if count < 2:
        return Interval(mean, -math.inf, math.inf)
    if rank := int(tail * min(2**count, _MOST_SUBSETS)):
        means = np.sort(_subset_means(units))
        return Interval(mean, float(means[rank - 1]), float(means[-rank]))
    from scipy.special import stdtrit

    reach = float(stdtrit(count - 1, 1 - tail)) * stderr(units)
    return Interval(mean, mean - reach, mean + reach)


def _subset_means(units: Array) -> Array:
    if 2 ** len(units) <= _MOST_SUBSETS:
        sums, sizes = np.zeros(1), np.zeros(1)
        for unit in units:
            sums, sizes = np.append(sums, sums + unit), np.append(sizes, sizes + 1)
        return sums[1:] / sizes[1:]
    # Random subsets serve as well as all of them.
    rng, sums, sizes = np.random.default_rng(0), *np.zeros((2, _MOST_SUBSETS - 1))
    for unit in units:
        taken = rng.integers(2, size=len(sums))
        sums, sizes = sums + unit * taken, sizes + taken
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.mean(units))


def stderr(units: Array) -> float:
    """Of the mean of independent values."""
    return float(np.std(units, ddof=1)) / math.sqrt(len(units)) if len(units) > 1 else math.nan


def block_means(series: Array) -> Array:
    """Means of a series over blocks so much longer than its memory that they are independent."""
    series = series[np.isfinite(series)]
    if len(series) <= _FEWEST_BLOCKS:
        return series
    count = np.clip(_room_for_blocks(series), _FEWEST_BLOCKS, _MOST_BLOCKS)
    return np.array([block.mean() for block in np.array_split(series, int(count))])


def _room_for_blocks(series: Array) -> float:
    """How many blocks of the proper length the series holds."""
    series = series[np.isfinite(series)]
    if len(series) <= _FEWEST_BLOCKS:
        return 0.0
    if not (variance := series.var()):
        return math.inf
    return variance / standard_error(series) ** 2 / _MEMORIES_IN_A_BLOCK


def has_short_blocks(differences: list[Array], one_data: bool = False) -> bool:
    """Whether `series_interval` must use blocks that are too short to be independent."""
    if len(differences) >= ENOUGH_SEEDS and not one_data:
        return False
    series = [np.mean(differences, axis=0)] if one_data else differences
    return bool(np.median([_room_for_blocks(each) for each in series]) < _FEWEST_BLOCKS)


def series_interval(
    differences: list[Array], comparisons: int = 1, one_data: bool = False
) -> Interval:
    """For the time mean of a difference, given its series for each seed or realization.

    With `one_data` the seeds share their observations, so that only time can stand in for new ones.
    """
    by_seed = mean_interval(np.array([np.nanmean(each) for each in differences]), comparisons)
    blocks = [np.mean(differences, axis=0)] if one_data else differences
    by_time = mean_interval(np.concatenate([block_means(each) for each in blocks]), comparisons)
    by_time = by_time.around(by_seed.mean)
    if len(differences) < ENOUGH_SEEDS:
        return by_time
    if not one_data:
        return by_seed
    return Interval(by_seed.mean, min(by_seed.low, by_time.low), max(by_seed.high, by_time.high))


def with_penalty(losses: Array, limit: float = math.nan) -> Array:
    """Replace the NaN of each diverged run with one value that is worse than any other run's.

    Leaving those runs out would flatter a method that often diverges. The value is `limit`, the
    error at which a run counts as diverged, if there is such a one.
    """
    finite = losses[np.isfinite(losses)]
    if not len(finite):
        return np.zeros_like(losses)
    worst = finite.max()
    penalty = limit if limit > worst else worst + (max(abs(worst), np.ptp(finite)) or 1.0)
    return np.where(np.isfinite(losses), losses, penalty)


def share_interval(events: int, count: int) -> Interval:
    """For the chance of an event, such as divergence (Clopper and Pearson 1934)."""
    from scipy.special import betaincinv

    tail = (1 - LEVEL) / 2
    low = betaincinv(events, count - events + 1, tail) if events else 0.0
    high = betaincinv(events + 1, count - events, 1 - tail) if events < count else 1.0
    return Interval(events / count, float(low), float(high))


def is_lopsided(heads: int, tails: int, comparisons: int = 1) -> bool:
    """Whether a fair coin would seldom fall so unevenly: the two-sided sign test."""
    from scipy.special import bdtr

    return bool(bdtr(min(heads, tails), heads + tails, 0.5) <= (1 - LEVEL) / 2 / comparisons)


def verdict_of(difference: Interval, margin: float) -> str:
    """From the interval of one loss less another. A tie needs all of it within the margin."""
    if difference.low > 0:
        return "worse"
    if difference.high < 0:
        return "better"
    return "tied" if -margin <= difference.low and difference.high <= margin else "undecided"
