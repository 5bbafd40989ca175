"""Judge a paper's statement: a range for one number, against that number's interval over seeds.

Measurements are indexed by seed. If they have columns, each is a case, such as an ensemble size,
and the claim must hold in every case. A diverged run measures infinity, and a missing one NaN.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from enkfrun.interfaces.annotations import Array
from enkfrun.results.intervals import LEVEL, Interval, mean_interval, with_penalty

BySeed: TypeAlias = pd.Series | pd.DataFrame
Range = tuple[float, float]
_MOST_TRUTHS = 1000


class Words(NamedTuple):
    """A strict and a lenient meaning for words without a number, such as "very close".

    A claim holds only in the strict range, and fails only outside the lenient one. In between, our
    choice of a threshold would decide it, and so it is left open.
    """

    strict: Range
    lenient: Range


def at_most(reach: float) -> Words:
    """A difference of either sign. The lenient meaning allows twice as much."""
    return Words((-reach, reach), (-2 * reach, 2 * reach))


# These are in percent.
SAME = at_most(5)
"""Very close, very similar, almost identical."""
CLOSE = at_most(10)
"""Close, similar, nearly equal."""
AS_GOOD = Words((-math.inf, 5), (-math.inf, 10))
MARGINALLY_LESS = Words((-5, 0), (-10, 0))
MUCH_LESS = Words((-math.inf, -10), (-math.inf, -5))
NEARLY_ALL = Words((90, math.inf), (80, math.inf))
NO_RULE: Range = (-math.inf, math.inf)
"""For words that suggest no threshold at all. The measurement is reported, and left open."""


class Claim(NamedTuple):
    claim: str
    paper: str
    measured: str
    holds: bool
    verdict: str
    """holds, fails, open or undecided."""
    value: float
    low: float
    high: float
    place: str
    rule: str
    seeds: int
    needed: float = math.nan
    """If it is undecided, about how many truths would decide it. NaN if that cannot be told."""


def over(bound: float) -> Range:
    return bound, math.inf


def under(bound: float) -> Range:
    return -math.inf, bound


def within(
    claim: str,
    place: str,
    values: BySeed,
    allowed: Range | Words,
    unit: str = "",
    paper: str = "yes",
) -> Claim:
    return _judged(claim, place, values, allowed, unit, paper)


def near(claim: str, place: str, values: BySeed, paper: float, reach: float) -> Claim:
    """The claim that our value is within `reach` of a number that the paper prints."""
    return within(claim, place, values, (paper - reach, paper + reach), paper=f"{paper:g}")


def lower(claim: str, place: str, smaller: BySeed, larger: BySeed, paper: str = "yes") -> Claim:
    """The claim that the first is the smaller, judged by the paired difference."""
    smaller, larger, sides = _paired(smaller, larger)
    return _judged(claim, place, smaller - larger, under(0), "", paper, sides)


def differs(claim: str, place: str, first: BySeed, second: BySeed, percent: Range | Words) -> Claim:
    """A claim about the paired difference, in percent of the mean of the second."""
    first, second, sides = _paired(first, second)
    shares = 100 * (first - second) / second.mean()
    return _judged(claim, place, shares, percent, "%", "yes", sides)


def readings(claim: str, under_each: Mapping[str, Claim]) -> Claim:
    """One claim under each reading of a set-up that the paper leaves open.

    It holds or fails only if it does so under every reading. Its numbers are those of the first.
    """
    parts = list(under_each.values())
    verdicts = {part.verdict for part in parts}
    decided = verdicts - {"undecided"}
    if len(decided) > 1 or "open" in decided:
        verdict = "open"
    else:
        verdict = "undecided" if "undecided" in verdicts else parts[0].verdict
    needed = [part.needed for part in parts if part.verdict == "undecided"]
    return parts[0]._replace(
        claim=claim,
        measured="; ".join(f"{k}: {v.measured}, {v.verdict}" for k, v in under_each.items()),
        rule="; ".join(dict.fromkeys(part.rule for part in parts)),
        holds=verdict == "holds",
        verdict=verdict,
        needed=float(np.max(needed)) if verdict == "undecided" else math.nan,
    )


def verdict_in_words(claim: Claim) -> str:
    if claim.verdict != "undecided":
        return claim.verdict
    if math.isinf(claim.needed):
        return f"undecided: it would take over {_MOST_TRUTHS:,} truths"
    if not math.isnan(claim.needed):
        return f"undecided: about {claim.needed:.0f} truths would decide it"
    if claim.seeds == 1:
        return "undecided: one truth gives no interval"
    return "undecided: on some truth there is nothing to compare"


def _paired(
    first: BySeed, second: BySeed
) -> tuple[pd.DataFrame, pd.DataFrame, Callable[[object], str]]:
    """Give both sides the same seeds and cases. The function returned describes a case.

    A side that has no cases is compared with each case of the other.
    """
    tables = [side.columns for side in (first, second) if isinstance(side, pd.DataFrame)]
    cases = tables[0] if tables else pd.Index([""])
    one, other = (
        side
        if isinstance(side, pd.DataFrame)
        else pd.DataFrame(dict.fromkeys(cases, side), columns=cases)
        for side in (first, second)
    )
    one, other = one.astype(float).align(other.astype(float))
    # Two runs that diverge are neither alike nor different.
    is_known = one.notna() & other.notna() & (np.isfinite(one) | np.isfinite(other))
    one, other = one.where(is_known), other.where(is_known)
    both = _penalized(pd.concat([one, other]))
    return (
        both.iloc[: len(one)],
        both.iloc[len(one) :],
        lambda case: f"{_shown(one[case])} against {_shown(other[case])}: ",
    )


def _penalized(table: pd.DataFrame) -> pd.DataFrame:
    """A diverged run counts as it does in `compare`: as worse than any other of its case."""
    if table.empty:
        return table
    finite = table.apply(lambda case: with_penalty(case.to_numpy(float)))
    return finite.where(table.notna() & np.isfinite(table).any())


def _shown(values: pd.Series) -> str:
    """The mean of what was measured. A diverged run's penalty is no measurement."""
    finite, diverged = values[np.isfinite(values)], int(np.isinf(values).sum())
    if not diverged:
        return _number(finite.mean())
    return f"{_number(finite.mean())} and {diverged} diverged" if len(finite) else "diverged"


def _judged(
    claim: str,
    place: str,
    values: BySeed,
    allowed: Range | Words,
    unit: str,
    paper: str,
    sides: Callable[[object], str] | None = None,
) -> Claim:
    """It holds if every case's interval is inside the range, and fails if one is outside it.

    With a measurement missing it cannot hold, since that may be the worst one. Several cases are
    several chances to fail by luck, so the test for failure allows for their number. The case
    shown is the one that fails, or else the one that is furthest from holding.
    """
    given = (values if isinstance(values, pd.DataFrame) else values.to_frame("")).astype(float)
    table = _penalized(given)
    units = {case: column.dropna().to_numpy(float) for case, column in table.items()}
    strict, lenient = allowed if isinstance(allowed, Words) else (allowed, allowed)
    rule = _rule(strict, unit) + f" ({_rule(lenient, unit)})" * (lenient != strict)
    if not any(map(len, units.values())):
        nothing = (math.nan,) * 3
        return Claim(claim, paper, "no run gave it", False, "undecided", *nothing, place, rule, 0)

    known = {case: each for case, each in units.items() if len(each)}
    intervals = {case: mean_interval(each) for case, each in known.items()}
    failing = [
        case
        for case, each in known.items()
        if _beyond(mean_interval(each, len(units)), lenient) > 0
    ]

    def are_inside(limits: Range) -> bool:
        return is_whole and all(_overhang(each, limits) < 0 for each in intervals.values())

    is_whole, needed = bool(table.notna().all(axis=None)), math.nan
    case = max(intervals, key=lambda each: _overhang(intervals[each], strict))
    if failing:
        case, verdict = max(failing, key=lambda each: _beyond(intervals[each], lenient)), "fails"
    elif are_inside(strict) and strict != NO_RULE:
        verdict = "holds"
    elif are_inside(lenient):
        verdict = "open"
    else:
        verdict, needed = "undecided", _truths_needed(list(known.values()), lenient, is_whole)

    value, low, high = (_number(each, signed=sides is not None) for each in intervals[case])
    measured = f"{sides(case) if sides else ''}{value}{unit}"
    measured += f" ({low} to {high})" * (len(known[case]) > 1)
    if diverged := int(np.isinf(given[case]).sum()):
        measured += f", with {diverged} diverged"
    if len(units) > 1:
        name = f"{table.columns.name} {case}" if table.columns.name else case
        measured = f"worst of {len(units)}, {name}: {measured}"
    outcome = verdict == "holds", verdict, *intervals[case]
    return Claim(claim, paper, measured, *outcome, place, rule, len(known[case]), needed)


def _beyond(interval: Interval, limits: Range) -> float:
    """Positive if the whole interval is outside the limits."""
    return max(interval.low - limits[1], limits[0] - interval.high)


def _overhang(interval: Interval, limits: Range) -> float:
    """Negative if the whole interval is inside the limits."""
    return max(interval.high - limits[1], limits[0] - interval.low)


def _truths_needed(cases: list[Array], limits: Range, is_whole: bool) -> float:
    """The number at which Student's interval clears the limits, if means and spreads stay as now.

    One case outside the limits is enough to fail, but every case must be inside them to hold.
    """
    from scipy.special import stdtrit

    if min(map(len, cases)) < 2:
        return math.nan
    counts = np.arange(max(map(len, cases)) + 1, _MOST_TRUTHS + 1)

    def to_clear(case: Array, comparisons: int) -> float:
        margin = min(abs(case.mean() - limit) for limit in limits)
        quantiles = stdtrit(counts - 1, 1 - (1 - LEVEL) / 2 / comparisons)
        enough = counts[quantiles * case.std(ddof=1) / np.sqrt(counts) < margin]
        return float(enough[0]) if len(enough) else math.inf

    if outside := [case for case in cases if not limits[0] <= case.mean() <= limits[1]]:
        return min(to_clear(case, len(cases)) for case in outside)
    return max(to_clear(case, 1) for case in cases) if is_whole else math.nan


def _rule(allowed: Range, unit: str) -> str:
    least, most = allowed
    if allowed == NO_RULE:
        return "none"
    if math.isinf(least):
        return f"under {most:g}{unit}"
    return f"over {least:g}{unit}" if math.isinf(most) else f"{least:g} to {most:g}{unit}"


def _number(value: float, signed: bool = False) -> str:
    if abs(value) >= 1000:
        return f"{value:{'+' * signed},.0f}"
    return f"{value:+.2g}" if signed and abs(value) < 10 else f"{value:{'+' * signed}.3g}"
