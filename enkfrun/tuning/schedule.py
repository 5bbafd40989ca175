"""How a budget of cycles is shared between the search and the runs that score its result."""

from dataclasses import dataclass, replace

from enkfrun.interfaces.errors import InputError

_USUAL_WORK = 20_000_000
"""Variables × model steps: half a million cycles of the 40-variable Lorenz-96 model."""
_FEWEST_RUNS, _USUAL_RUNS, _MOST_RUNS = 40, 140, 250
_SHORTEST = 1000
"""Runs of so few scored cycles are never shortened: their start may be what is studied."""
_TRIALS, _RACE, _SCORING = 0.70, 0.15, 0.15
_FEWEST_TRIALS = 8
_AFTER_ONE, _AFTER_A_TREND, _FEWEST_NEAR = 0.5, 0.33, 16
_FEWEST_SEEDS, _MOST_SEEDS = 5, 16


@dataclass(frozen=True)
class RunSize:
    """The run that is being tuned."""

    cycles: int
    spinup: int
    realizations: int
    work: int
    """Variables × model steps, for one cycle."""
    is_fixed: bool
    """Its length or its end was typed, or is that of a file."""

    def cost(self, cycles: int) -> int:
        return (self.spinup + cycles) * self.realizations

    def shortened(self, cycles: int) -> int:
        return (
            self.cycles if self.is_fixed else min(self.cycles, max(cycles // 100 * 100, _SHORTEST))
        )

    def usual_budget(self) -> int:
        """It depends on no timing, so that every machine finds the same answer."""
        budget = _USUAL_WORK // max(self.work, 40)
        trial = self.cost(self.shortened(budget // _USUAL_RUNS - self.spinup))
        return min(max(budget, _FEWEST_RUNS * trial), _MOST_RUNS * trial)

    def usual_scoring_budget(self, seeds: int | None) -> int:
        """With no search, as much as would have gone to the fresh seeds after one."""
        usual = Schedule.within(self.usual_budget(), self, None, searches=True)
        return (seeds or usual.seeds) * self.cost(usual.long)


@dataclass(frozen=True)
class Schedule:
    budget: int
    trials: int
    short: int
    """The scored cycles of a trial."""
    race_runs: int
    long: int
    """The scored cycles of a run in the race, and of one on a fresh seed."""
    seeds: int

    @classmethod
    def within(cls, budget: int, size: RunSize, seeds: int | None, searches: bool) -> "Schedule":
        each = budget // size.realizations
        if not searches:
            seeds = seeds or min(budget // size.cost(size.shortened(0)), _MOST_SEEDS)
            seeds = max(seeds, 2)
            long = size.shortened(each // seeds - size.spinup)
            _require(budget, seeds * size.cost(long))
            return cls(budget, 0, 0, 0, long, seeds)
        short = size.shortened(each // _USUAL_RUNS - size.spinup)
        long = size.shortened(int(_SCORING * each) // _MOST_SEEDS - size.spinup)
        affordable = int(_SCORING * budget) // size.cost(long)
        seeds = seeds or min(max(affordable, _FEWEST_SEEDS), _MOST_SEEDS)
        _require(budget, seeds * size.cost(long) + _FEWEST_TRIALS * size.cost(short))
        left = budget - seeds * size.cost(long)
        trials = max(int(left * _TRIALS / (_TRIALS + _RACE)) // size.cost(short), _FEWEST_TRIALS)
        race_runs = (left - trials * size.cost(short)) // size.cost(long)
        return cls(budget, trials, short, race_runs, long, seeds)

    def after_neighbours(self, size: RunSize, count: int) -> "Schedule":
        """The shorter search of a contender that starts from so many neighbours' winners."""
        share = _AFTER_ONE if count == 1 else _AFTER_A_TREND
        trials = max(round(share * self.trials), min(self.trials, _FEWEST_NEAR))
        race_runs = round(share * self.race_runs)
        budget = trials * size.cost(self.short) + (race_runs + self.seeds) * size.cost(self.long)
        return replace(self, budget=budget, trials=trials, race_runs=race_runs)


def _require(budget: int, least: int) -> None:
    if budget < least:
        raise InputError(
            f"A budget of {budget:,} cycles is too small for runs of this length. "
            f"Give about {least:,} or more, or lower cycles, spinup or the number of seeds."
        )
