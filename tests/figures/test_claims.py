import numpy as np
import pandas as pd
import pytest
from scipy import stats

from enkfrun.figures.catalogue import FIGURES
from enkfrun.figures.claims import (
    NO_RULE,
    SAME,
    differs,
    lower,
    near,
    readings,
    under,
    verdict_in_words,
    within,
)
from enkfrun.figures.declaration import seeds_of
from enkfrun.figures.tables import best, by_seed, held_out, with_loss

NOISE = pd.Series([-0.02, -0.01, 0.0, 0.01, 0.02])


@pytest.mark.parametrize(
    ("centre", "verdict"),
    [(1.0, "holds"), (1.09, "undecided"), (1.11, "undecided"), (1.2, "fails")],
)
def test_the_whole_interval_decides(centre, verdict):
    claim = near("a number", "§1", centre + NOISE, 1.0, 0.1)
    low, high = stats.t.interval(0.95, 4, centre, stats.sem(NOISE))
    assert (claim.verdict, claim.holds) == (verdict, verdict == "holds")
    assert (claim.value, claim.low, claim.high) == pytest.approx((centre, low, high))


def test_differences_are_paired_by_seed_and_not_by_position():
    luck = pd.Series([1.0, 5, 2, 9, 4])
    worse = (luck + 0.1 + NOISE)[::-1]
    assert lower("", "", luck, worse).verdict == "holds"
    assert lower("", "", worse, luck).verdict == "fails"
    assert differs("", "", worse, luck, SAME).value == pytest.approx(100 * 0.1 / luck.mean())


def test_a_tie_one_seed_or_no_run_decides_nothing():
    assert lower("", "", NOISE, NOISE).verdict == "undecided"
    assert within("", "", pd.Series([-5.0]), under(0)).verdict == "undecided"
    assert within("", "", NOISE * np.nan, under(0)).verdict == "undecided"


def test_a_claim_of_several_cases_is_as_good_as_its_worst():
    cases = pd.DataFrame({10: NOISE - 1, 20: NOISE - 2}).rename_axis(columns="members")
    assert within("", "", cases, under(0)).verdict == "holds"
    claim = within("", "", cases, under(-1.5))
    assert (claim.verdict, claim.value) == ("fails", pytest.approx(-1))
    assert "members 10" in claim.measured
    assert within("", "", cases.assign(lost=np.nan), under(0)).verdict == "undecided"


def test_a_diverged_run_is_the_worst_but_two_are_not_alike():
    good, lost = 0.2 + NOISE, NOISE + np.inf
    assert lower("", "", good, lost).verdict == "holds"
    assert differs("", "", lost, good, SAME).verdict == "fails"
    assert differs("", "", lost, lost, SAME).verdict == "undecided"
    assert near("", "", lost, 0, 1).verdict == "undecided"
    assert lower("", "", good, (good + 1).where(NOISE < 0.02)).verdict == "undecided"


def test_a_penalty_is_not_shown_as_a_measurement():
    good, lost = pd.Series([0.1, 0.2, 0.3]), pd.Series([0.5, np.inf, 0.7])
    assert lower("", "", good, lost).measured.startswith("0.2 against 0.6 and 1 diverged: ")
    assert lower("", "", good, lost + np.inf).measured.startswith("0.2 against diverged: ")
    assert within("", "", lost, under(1)).measured.endswith(", with 1 diverged")
    assert "diverged" not in lower("", "", good, good + 1).measured


def test_many_cases_that_are_equal_in_law_seldom_fail():
    rng = np.random.default_rng(0)
    tables = (pd.DataFrame(rng.standard_normal((5, 10))) for _ in range(200))
    assert sum(within("", "", table, under(0)).verdict == "fails" for table in tables) <= 10


def test_a_held_out_seed_is_not_tuned_on_its_own_luck():
    cells = pd.DataFrame({"sweep": "a", "seed": [1, 2, 3] * 2, "cell": [0] * 3 + [1] * 3}).assign(
        rmse=[0.2, 0.2, 0.2, 0.1, 0.3, 0.01], status=["ok"] * 5 + ["diverged"]
    )
    cells = with_loss(cells, "rmse")
    assert list(by_seed(best(cells))) == [0.1, 0.2, 0.2]
    assert by_seed(held_out(cells))[1] == 0.2


def test_no_two_figure_seeds_share_a_truth():
    sweeps = [sweep for each in FIGURES.values() for sweep in each.sweeps("paper")]
    most = max((sweep.further or sweep).seeds for sweep in sweeps)
    assert not set(seeds_of(0, most, "paper")) & set(seeds_of(1, most, "paper"))


@pytest.mark.parametrize(
    ("percent", "verdict"),
    [(0, "holds"), (5, "open"), (7, "open"), (10, "undecided"), (13, "fails")],
)
def test_words_are_left_open_between_their_strict_and_lenient_meanings(percent, verdict):
    assert within("", "", percent + 50 * NOISE, SAME, "%").verdict == verdict


def test_a_measurement_with_no_rule_never_holds():
    claim = within("", "", NOISE, NO_RULE)
    assert (claim.verdict, claim.holds, claim.rule) == ("open", False, "none")


@pytest.mark.parametrize(
    ("centres", "verdict"),
    [
        ((-1, -1), "holds"),
        ((1, 1), "fails"),
        ((-1, 1), "open"),
        ((1, -1), "open"),
        ((-1, 0.01), "undecided"),
        ((1, 0.01), "undecided"),
    ],
)
def test_two_readings_must_agree_for_a_verdict(centres, verdict):
    each = {k: within("", "", v + NOISE, under(0)) for k, v in zip("ab", centres, strict=True)}
    claim = readings("a claim", each)
    assert (claim.verdict, claim.holds) == (verdict, verdict == "holds")
    assert all(part.measured in claim.measured for part in each.values())


@pytest.mark.parametrize("centre", [-0.01, -0.003, 0.005])
def test_an_undecided_claim_names_the_least_number_of_truths_that_would_decide_it(centre):
    claim = within("", "", centre + NOISE, under(0))

    def is_decided(count):
        low, high = stats.t.interval(0.95, count - 1, centre, NOISE.std() / np.sqrt(count))
        return low * high > 0

    assert is_decided(claim.needed)
    assert not is_decided(claim.needed - 1)
    assert f"about {claim.needed:.0f} truths" in verdict_in_words(claim)
    assert "over 1,000" in verdict_in_words(lower("", "", NOISE, NOISE))


@pytest.mark.parametrize("first", [[], [1.0, 2.0]])
@pytest.mark.parametrize("second", [pd.Series(), pd.DataFrame(columns=["a", "b"]), pd.DataFrame()])
def test_a_comparison_with_a_side_that_was_not_run_is_undecided(first, second):
    first = pd.Series(first)
    for claim in (lower("", "", first, second), differs("", "", first, second, (-5, 5))):
        assert (claim.verdict, claim.measured) == ("undecided", "no run gave it")
