"""The search, on functions whose minimum is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enkfrun import InputError
from enkfrun.tuning.ranges import Range, typed_range
from enkfrun.tuning.schedule import RunSize, Schedule
from enkfrun.tuning.search import Search
from enkfrun.tuning.tables import optimism

LORENZ = RunSize(50_000, 1000, 1, 40, is_fixed=False)
UNIT = Range(0, 1)


def searched(outcome, ranges, seed=0, has_truth=True, budget=1_000_000, winners=()):
    schedule = Schedule.within(budget, LORENZ, None, searches=True)
    search = Search(ranges, tuple(each.value(0.5) for each in ranges), schedule, seed, has_truth)
    batches, answers = search.batches(), None
    if winners:
        batches = search.batches_near(winners, schedule.after_neighbours(LORENZ, len(winners)))
    while True:
        try:
            answers = [outcome(trial) for trial in batches.send(answers)]
        except StopIteration:
            return search


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_top_of_a_gaussian_likelihood(seed):
    def loss(mean, variance):  # of 100 values with mean 900 and variance 15,000
        return 50 * (math.log(variance) + (15_000 + (mean - 900) ** 2) / variance)

    ranges = [Range(500, 1500), Range(100, 1e6, origin=0)]
    search = searched(lambda trial: loss(*trial.values), ranges, seed, has_truth=False)
    assert loss(*search.best) - loss(900, 15_000) < 0.01
    low, high = search.as_good(2)
    # The likelihood's own interval for the mean is 900 ± 24.7.
    assert 875 < low[0] < 890 and 910 < high[0] < 925


@pytest.mark.parametrize(
    ("winners", "share"),
    [([(0.45, 0.45)], 0.5), ([(0.6, 0.3), (0.45, 0.45)], 0.35), ([(1.0, 1.0)], 1)],
)
def test_a_neighbour_s_winner_shortens_the_search_unless_all_near_it_diverge(winners, share):
    def outcome(trial):
        x, y = trial.values
        return math.inf if x > 0.7 else 1 + (x - 0.3) ** 2 + (y - 0.6) ** 2

    near = searched(outcome, [UNIT, UNIT], budget=500_000, winners=winners)
    whole = Schedule.within(500_000, LORENZ, None, searches=True)
    assert math.dist(near.best, (0.3, 0.6)) < 0.1
    assert len(near.losses) / (whole.trials + whole.race_runs) == pytest.approx(share, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_it_keeps_clear_of_a_brink_that_few_runs_reveal(seed):
    rng = np.random.default_rng(seed)

    def error(x, y):
        return 1 + (x - 0.3) ** 2 + (y - 0.6) ** 2

    def outcome(trial):
        x, y = trial.values
        if rng.random() < trial.cycles / 3e5 * math.exp(40 * (0.3 - x)):
            return math.inf
        luck = 0.03 * math.sin(7 * trial.seed)
        return error(x, y) + luck + 0.005 * rng.standard_normal()

    best = searched(outcome, [UNIT, UNIT], seed).best
    assert best[0] > 0.34 and error(*best) < 1.015


@pytest.mark.slow
def test_its_doubt_covers_what_it_misses(monkeypatch):
    monkeypatch.setattr(Search, "_suggestions", lambda self, n: self._rng.random((n, 2)))
    rng = np.random.default_rng(0)

    def error(x, y):
        return 1 + (x - 0.2) ** 2 + (y - 0.7) ** 2

    def outcome(trial):
        return error(*trial.values) + 0.01 * rng.standard_normal()

    found = [searched(outcome, [UNIT, UNIT], seed, budget=200_000) for seed in range(10)]
    missed, doubt = np.array([(error(*each.best) - 1, each.doubt) for each in found]).T
    assert (missed <= doubt).mean() >= 0.8
    assert doubt.mean() < 0.02  # two deviations of one trial


@pytest.mark.parametrize("seed", range(4))
def test_a_seed_on_which_every_setting_is_lost_misleads_nothing(seed, monkeypatch):
    monkeypatch.setattr(Search, "_suggestions", lambda self, n: self._rng.random((n, 2)))

    def outcome(trial):
        x, y = trial.values
        return math.inf if trial.seed == 2 else 1 + (x - 0.2) ** 2 + (y - 0.7) ** 2

    search = searched(outcome, [UNIT, UNIT], seed, budget=100_000)
    assert search.best == pytest.approx((0.2, 0.7), abs=0.02) and search.doubt < 0.01


def test_it_reaches_an_edge_and_keeps_whole_numbers_whole():
    ranges = [UNIT, Range(2, 9, is_whole=True)]
    search = searched(lambda t: 1 + t.values[0] + (t.values[1] - 7) ** 2 / 9, ranges)
    assert search.best == (0, 7)


def test_with_every_run_lost_there_is_no_best():
    assert searched(lambda trial: math.inf, [UNIT]).best is None


@given(st.integers(26_000, 400_000), st.integers(1, 4), st.floats(0, 0.95))
@pytest.mark.slow
def test_any_search_keeps_to_its_budget(budget, keys, lost):
    def outcome(trial):
        return math.inf if trial.values[0] < lost else 1 + sum(trial.values)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Search, "_suggestions", lambda self, n: self._rng.random((n, keys)))
        search = searched(outcome, [UNIT] * keys, budget=budget)
    scoring = search.schedule.seeds * LORENZ.cost(search.schedule.long)
    assert sum(LORENZ.cost(trial.cycles) for trial in search.losses) + scoring <= budget
    assert search.best is None or search.best[0] >= lost


def test_the_usual_budget_is_under_a_quarter_of_the_papers_grid():
    assert LORENZ.usual_budget() <= 81 * 51_000 / 4


def test_optimism_is_one_for_each_fitted_parameter():
    """Akaike's result, for the mean of a Gaussian."""
    rng, means = np.random.default_rng(0), np.linspace(-0.5, 0.5, 101)[:, None]
    found = [optimism(100 * (rng.standard_normal(100) - means) ** 2 / 2) for _ in range(200)]
    assert np.mean(found) == pytest.approx(1, abs=0.15)


@given(st.floats(0, 1), st.sampled_from([UNIT, Range(1, 2, 0.99), Range(1e-12, 1e-9, 0)]))
def test_rounding_moves_a_value_very_little(place, span):
    assert span.place(span.value(place)) == pytest.approx(place, abs=0.002)


def test_typed_intervals():
    assert typed_range("a=interval(1,1.3)") == Range(1, 1.3)
    assert typed_range("+a=interval(1,300)") == typed_range("a=tag(log,interval(1,300))")
    assert typed_range("a=tag(linear,interval(1,300))").origin is None
    assert typed_range("a=int(interval(2,9))").is_whole
    assert typed_range("observations.path=interval.csv") is None
    for bad in ("interval(2,1)", "interval(1)", "tag(log,interval(0,1))", "tag(lg,interval(1,2))"):
        with pytest.raises(InputError):
            typed_range(f"a={bad}")
