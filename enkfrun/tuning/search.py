"""The search: explore the ranges, refine near the best, then race the finalists on longer runs.

It knows nothing of configs or files. It asks for batches of runs and is told their losses, so that
several searches can share one sweep. The batches do not depend on the number of workers.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.tuning.ranges import Range
from enkfrun.tuning.retreat import retreat
from enkfrun.tuning.schedule import Schedule
from enkfrun.tuning.surface import Region, Runs, Surface, evenly, terms_in

Values = tuple[float, ...]
_EXPLORING_ROUNDS, _MOST_REFINING_ROUNDS, _RACING_ROUNDS = 4, 8, 2
_FEWEST_EXPLORING, _FEWEST_NEAR = 16, 8
_NEAR, _NEAR_A_TREND = 0.25, 0.17
"""How far to look, as a share of each range, from one neighbour's winner and from two."""
_NARROWING = 0.75
"""The factor on that reach, from one round to the next."""
_MOMENTUM = 0.6
"""The share of the step between two neighbours' winners that is expected to come again."""
_DEPTH = 6
"""Of the valley that is searched next, in deviations of the losses about the surface."""
_CLEAR_LEAD = 0.05
"""What it takes, in the race, to overtake a setting that stands further from the cliff."""


class Trial(NamedTuple):
    stage: str
    values: Values
    seed: int
    """Counted from 0 within the search."""
    cycles: int


Batches = Generator[list[Trial], list[float], None]
"""It is sent each trial's loss, which is infinite if the run diverged."""


@dataclass
class Search:
    ranges: list[Range]
    start: Values
    schedule: Schedule
    seed: int
    has_truth: bool
    """If so, each seed has its own luck, which all its runs share."""
    guards: tuple[bool, ...] = ()
    """For each key, whether its purpose is to keep an ensemble from losing a chaotic truth."""

    def __post_init__(self) -> None:
        self.losses: dict[Trial, float] = {}
        self.spreads: dict[Trial, float] = {}
        """The ensemble's spread in each trial, if whoever runs them knows it."""
        self.best: Values | None = None
        self.edge: Values | None = None
        """The values with the least loss, if the search stepped back from them."""
        self.doubt = 0.0
        """How much lower a loss the search may have missed."""
        self._rng = np.random.default_rng(self.seed)
        self._surface: Surface | None = None
        self._next_seed = 1

    def batches(self) -> Batches:
        trials = self.schedule.trials
        refining = max(min(trials * 2 // 3, trials - _FEWEST_EXPLORING), 0)
        rounds, size = self._rounds_of(refining)
        yield from self._explore(max(trials - rounds * size - len(self.losses), 2))
        yield from self._close_in(rounds, size)

    def batches_near(self, winners: list[Values], shorter: Schedule) -> Batches:
        """Start from the winners of similar searches, the most similar last.

        That needs only the `shorter` schedule, unless every setting near them diverges.
        """
        rounds, size = self._rounds_of(min(shorter.trials * 4 // 5, shorter.trials - _FEWEST_NEAR))
        *earlier, last = self._places(winners)
        centre = np.clip(last + _MOMENTUM * (last - earlier[-1]), 0, 1) if earlier else last
        reach = _NEAR_A_TREND if earlier else _NEAR
        near = Region(centre, reach * np.eye(len(centre)))
        places = near.spread(shorter.trials - rounds * size - 1, self._rng)
        losses = yield from self._run("explore", self._values([last, *places]), [0])
        if np.isfinite(losses).any():
            self.schedule = shorter
            # So few trials cannot fit a quadratic in a small region, so this one starts wide.
            best = self._places([last, *self._values(places)])[np.argmin(losses)]
            region = Region((best + centre) / 2 if earlier else best, _NARROWING * near.root)
            yield from self._close_in(rounds, size, region)
        else:
            yield from self.batches()

    def _rounds_of(self, trials: int) -> tuple[int, int]:
        """The number and the size of the refining rounds that so many trials allow."""
        # With a truth, each round also has to estimate its seed's luck, so fewer are better.
        most = _MOST_REFINING_ROUNDS // 2 if self.has_truth else _MOST_REFINING_ROUNDS
        rounds = min(most, max(trials, 0) // (terms_in(len(self.ranges)) + 2))
        return rounds, trials // max(rounds, 1)

    def _close_in(self, rounds: int, size: int, region: Region | None = None) -> Batches:
        if np.isfinite(list(self.losses.values())).any():
            favourites = yield from self._refine(rounds, size, region)
            yield from self._race(favourites)

    @property
    def is_rough(self) -> bool:
        """Whether it had too few trials to fit a surface."""
        return self._surface is None

    def _run(
        self, stage: str, settings: Iterable[Values], seeds: Iterable[int]
    ) -> Generator[list[Trial], list[float], Array]:
        """Return the losses, a row for each setting and a column for each seed."""
        cycles = self.schedule.long if stage == "race" else self.schedule.short
        trials = [[Trial(stage, values, seed, cycles) for seed in seeds] for values in settings]
        new = list(dict.fromkeys(t for row in trials for t in row if t not in self.losses))
        if new:
            self.losses.update(zip(new, (yield new), strict=True))
        return np.array([[self.losses[trial] for trial in row] for row in trials])

    def _new_seeds(self, count: int) -> range:
        self._next_seed += count
        return range(self._next_seed - count, self._next_seed)

    def _values(self, places: Iterable[Array]) -> list[Values]:
        # Without a truth the loss can be free of noise, and then finer steps tell.
        step = 0.003 if self.has_truth else 0.0005
        return [
            tuple(each.value(x, step) for each, x in zip(self.ranges, place, strict=True))
            for place in places
        ]

    def _places(self, settings: Iterable[Values]) -> Array:
        return np.array(
            [[each.place(x) for each, x in zip(self.ranges, v, strict=True)] for v in settings]
        )

    def _explore(self, count: int) -> Batches:
        """An even spread, then Optuna's tree-structured Parzen estimator (Bergstra et al. 2011)."""
        size = count // 2 // (_EXPLORING_ROUNDS - 1)
        places = evenly(count - size * (_EXPLORING_ROUNDS - 1), len(self.ranges), self._rng)
        # The set-up's own values are a good guess, so a third of the spread is drawn towards them.
        near = slice(len(places) // 3)
        places[near] = 0.65 * self._places([self.start]) + 0.35 * places[near]
        yield from self._run("explore", [self.start, *self._values(places[1:])], [0])
        for _ in range(_EXPLORING_ROUNDS - 1):
            yield from self._run("explore", self._values(self._suggestions(size)), [0])

    def _suggestions(self, count: int) -> Array:
        import optuna

        losses = np.array(list(self.losses.values()))
        if not np.isfinite(losses).any():
            return evenly(count, len(self.ranges), self._rng)
        unit = optuna.distributions.FloatDistribution(0, 1)
        space: dict = {str(number): unit for number in range(len(self.ranges))}
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            seed = int(self._rng.integers(2**31))
            study = optuna.create_study(
                sampler=optuna.samplers.TPESampler(n_startup_trials=0, seed=seed)
            )
            for place, loss in zip(
                self._places(t.values for t in self.losses), losses, strict=True
            ):
                params = dict(zip(space, map(float, place), strict=True))
                study.add_trial(optuna.create_trial(params=params, distributions=space, value=loss))
            asked = [study.ask(space).params for _ in range(count)]
        finally:
            optuna.logging.set_verbosity(verbosity)
        return np.array([[params[name] for name in space] for params in asked])

    def _short_runs(self) -> tuple[list[Values], Array, Array]:
        """The values, the loss and the seed of each."""
        trials = [trial for trial in self.losses if trial.stage != "race"]
        seeds = [trial.seed * self.has_truth for trial in trials]
        losses = [self.losses[trial] for trial in trials]
        return [trial.values for trial in trials], np.array(losses), np.array(seeds)

    def _refine(
        self, rounds: int, size: int, given: Region | None
    ) -> Generator[list[Trial], list[float], list[Values]]:
        """Follow a response surface, on a new seed each round. Return settings, the best first.

        A region that is given narrows at a fixed pace, whatever the few trials in it show.
        """
        settings, losses, _ = self._short_runs()
        if not rounds:
            # The gap to the runner-up estimates that to the least (Robson and Whitlock 1964).
            self.doubt = float(np.ptp(np.sort(losses[losses < np.inf])[:2]))
            return [settings[i] for i in np.argsort(losses, kind="stable") if losses[i] < np.inf]
        region = given or self._around_best(settings, losses, 1 / 4)
        lowest = self._places(settings)[np.argmin(losses)]
        for left in reversed(range(rounds)):
            batch = self._values([lowest, *region.spread(size - 1, self._rng)])
            outcome = (yield from self._run("refine", batch, self._new_seeds(1)))[:, 0]
            settings, losses, seeds = self._short_runs()
            runs = Runs(self._places(settings), losses, seeds)
            surface = self._surface = Surface(region, runs, self.has_truth)
            # A quadratic says nothing of what lies beyond its points.
            inside = region.spread(8192, self._rng)
            fitted = surface(inside)
            lowest = inside[np.argmin(fitted)]
            valley = fitted <= max(fitted.min() + _DEPTH * surface.noise, np.quantile(fitted, 0.03))
            if given:
                narrower = Region(region.centre, _NARROWING * region.root)
                region = narrower.moved_towards(lowest) if left else region
            elif valley.mean() < 1 / 4 and np.abs(region.local(lowest)).max() < 0.9:
                # The surface fits so well that the search can close in on its minimum.
                region = Region.around(inside[valley])
            else:
                region = self._around_best(batch, outcome, 1 / 2).moved_towards(lowest)
        self.doubt = surface.doubt(inside[:1024], self._rng)
        promise = (self._smoothed() + surface.adjusted) / 2
        tried = [settings[i] for i in np.argsort(promise, kind="stable") if losses[i] < np.inf]
        spreads = np.array([self.spreads.get(t, np.nan) for t in self.losses])
        guards = np.array(self.guards or [False] * len(self.ranges))
        if found := retreat(surface, region, spreads, guards, self._rng, stays_inside=bool(given)):
            *steps, self.edge = self._values([*found.steps, found.edge])
            return [*steps, self.edge]
        return [*self._values([lowest]), *tried]

    def _around_best(self, settings: list[Values], losses: Array, share: float) -> Region:
        count = min(int(share * len(losses)), np.isfinite(losses).sum())
        places = self._places(settings)
        best = places[np.argsort(losses, kind="stable")[: max(count, 1)]]
        # Too few good points to show a shape: take their nearest neighbours too.
        nearest = np.argsort(np.linalg.norm(places - best[0], axis=1), kind="stable")[1:]
        lacking = max(len(self.ranges) + 2 - len(best), 0)
        return Region.around(np.vstack([best, (places[nearest[:lacking]] + best[0]) / 2]))

    def _smoothed(self) -> Array:
        """Each short run's loss by the surface or, beyond it, by a cautious reading of the run."""
        settings, losses, _ = self._short_runs()
        if (surface := self._surface) is None:
            return losses
        fitted, cautious = surface(self._places(settings)), surface.adjusted + 2 * surface.noise
        return np.where(surface.covers & np.isfinite(losses), fitted, cautious)

    def _race(self, favourites: list[Values]) -> Batches:
        """Longer runs on new seeds, in two heats. Whatever diverges least often comes first."""
        field, runs = list(dict.fromkeys(favourites)), self.schedule.race_runs
        field = field[: min(6, runs // 3) or 1]
        self.best = field[0]
        for heat in range(_RACING_ROUNDS, 0, -1):
            if len(field) < 2:
                break
            seeds = self._new_seeds(-(-(runs // len(field)) // heat))
            yield from self._run("race", field, seeds)
            runs -= len(field) * len(seeds)
            rest = list(field)
            leaders = [rest.pop(self._leader(rest)) for _ in field[:3]]
            field, self.best = [each for each in field if each in leaders], leaders[0]

    def _leader(self, field: list[Values]) -> int:
        raced = [(t.values, loss) for t, loss in self.losses.items() if t.stage == "race"]
        losses = np.array([[loss for values, loss in raced if values == each] for each in field])
        kept = np.isfinite(losses).sum(axis=1)
        if not kept.any():
            return 0
        totals = np.where(kept == kept.max(), np.nan_to_num(losses, posinf=0).sum(axis=1), np.inf)
        lead = _CLEAR_LEAD * abs(totals.min()) if self.edge else 0
        return int(np.argmax(totals <= totals.min() + lead))

    def cost_of_caution(self) -> float:
        """The loss at `best` less that at `edge`, in runs that keep the truth."""
        if not (self.best and self.edge and self._surface):
            return 0.0
        fitted = np.diff(self._surface.loss_if_kept(self._places([self.edge, self.best])))[0]
        raced = [
            loss - self.losses.get(trial._replace(values=self.edge), np.nan)
            for trial, loss in self.losses.items()
            if trial.stage == "race" and trial.values == self.best
        ]
        # The median is not moved by a run that lost the truth for a while.
        return float(np.median([fitted, *filter(np.isfinite, raced)]))

    def as_good(self, margin: float) -> tuple[Array, Array]:
        """The least and greatest value of each key, among settings within `margin` of the best."""
        settings, smoothed = self._short_runs()[0], self._smoothed()
        lost = {trial.values for trial, loss in self.losses.items() if loss == np.inf}
        good = [v for v, x in zip(settings, smoothed, strict=True) if x <= smoothed.min() + margin]
        values = np.array([self.best, *(each for each in good if each not in lost)])
        return values.min(axis=0), values.max(axis=0)
