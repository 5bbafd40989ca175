"""Accuracy and the risk of divergence, judged apart: on real runs, and on made-up scores."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import sweep
from scipy import signal, stats
from test_tune_and_compare import TINY, says

import enkfrun
from enkfrun.results import intervals
from enkfrun.results.ranking import Judge, Side

LOST = np.nan


def judged(own, reference, margin=0.05):
    """Each is a score for each seed, or LOST."""
    sides = [
        pd.DataFrame({"rmse": each, "status": np.where(np.isnan(each), "diverged", "ok")})
        for each in (own, reference)
    ]
    result = SimpleNamespace(summary=pd.concat(sides))
    return Judge(result, "rmse", 1, margin)(*(Side(s.assign(seed=s.index)) for s in sides))


def about(level, scatter=0.002, seeds=16, lost=()):
    scores = level + scatter * np.random.default_rng(int(1e4 * level)).standard_normal(seeds)
    scores[list(lost)] = LOST
    return scores


@pytest.mark.parametrize(
    ("own", "reference", "words"),
    [
        (about(0.2001), about(0.2), "tied tied tied"),
        (about(0.2001, scatter=0.04), about(0.2), "undecided tied undecided"),
        (about(0.27), about(0.18, lost=[0, 1]), "worse undecided worse"),
        (about(0.18), about(0.27, lost=[0, 1]), "better undecided better"),
        (about(0.2001, lost=[0, 1]), about(0.2), "tied undecided undecided"),
        (about(0.2001, lost=range(8)), about(0.2), "tied worse worse"),
        (about(0.18, lost=range(8)), about(0.27), "better worse undecided"),
    ],
)
def test_the_verdict_weighs_accuracy_and_risk(own, reference, words):
    found = judged(own, reference)
    assert [found.accuracy, found.risk, found.verdict] == words.split()
    assert found.difference.mean == pytest.approx(np.nanmean(own - reference))


@pytest.mark.parametrize("seeds", [5, 16, 40])
def test_the_interval_of_a_risk_holds_it_95_times_in_100(seeds):
    ends = np.array([intervals.share_interval(lost, seeds)[1:] for lost in range(seeds + 1)])
    for risk in (0.01, 0.1, 0.3, 0.5):
        holds = (ends[:, 0] <= risk) & (risk <= ends[:, 1])
        assert stats.binom.pmf(range(seeds + 1), seeds, risk)[holds].sum() >= 0.95
    assert ends[2] == pytest.approx(tuple(stats.binomtest(2, seeds).proportion_ci()))


@pytest.mark.slow
def test_the_interval_of_a_difference_holds_it_though_one_side_often_diverges():
    rng, held = np.random.default_rng(0), 0
    for _ in range(200):
        own, reference = rng.normal([[0.21], [0.2]], 0.005, (2, 12)) + rng.random(12) / 50
        found = judged(np.where(rng.random(12) < 0.1, LOST, own), reference).difference
        held += found.low <= 0.01 <= found.high
    assert held >= 190 - 2 * 3  # 95%, less two standard deviations of the count


@pytest.mark.parametrize(("length", "share"), [(200, 1), (20_000, 0)])
def test_blocks_are_called_short_when_the_memory_is_long_for_the_series(length, share):
    noise = signal.lfilter([1], [1, -0.97], np.random.default_rng(0).normal(size=(30, length)))
    said = [intervals.has_short_blocks([each]) for each in noise]
    assert np.mean(said) == pytest.approx(share, abs=0.1)


@pytest.mark.slow
def test_a_filter_that_diverges_on_some_seeds_or_all_is_not_tied(capsys):
    line = "compare --no-tune cycles=2000 spinup=100 workers=1 --seeds 5"
    text = says(f"{line} inflation.r=1.015,1.03 output=some", capsys)
    result = enkfrun.load("some")
    lost = (result.summary["status"] == "diverged").sum()
    risky = result.comparison.iloc[1]
    assert (risky["inflation.r"], risky["diverged"]) == (1.015, lost / 5) and lost
    assert risky["verdict"] in ("undecided", "worse") and f"{lost} of 5 (" in text

    text = says(f"{line} inflation.r=0.5,0.6 output=all", capsys)
    assert list(enkfrun.load("all").comparison["verdict"]) == ["undecided"] * 2
    assert "none is the best" in text and "To run it" not in text


def test_the_margin_parts_tied_from_undecided_in_a_comparison_and_in_a_sweep(capsys):
    line = f"{TINY} localization.length=12 filter=ensrf,letkf workers=1"
    found = enkfrun.compare(*line.split(), tune=False, seeds=6, margin=0.5, output="a").comparison
    assert list(found["verdict"]) == ["best", "tied"]
    assert "Undecided against the best: filter=" in says("summary a --margin 1e-6", capsys)
    as_a_sweep = "summary a --sort rmse --margin"
    assert "Tied with the best, to within 50%" in says(f"{as_a_sweep} 0.5", capsys)
    assert "Undecided against the best" in says(f"{as_a_sweep} 1e-6", capsys)
    with pytest.raises(enkfrun.InputError, match=r"For 5%, give 0\.05"):
        says("summary a --margin 5", capsys)


def test_a_short_sweep_says_that_its_blocks_are_short(capsys):
    sweep("cycles=30 spinup=0 inflation.r=1.03,1.1 workers=1", output="s")
    assert "blocks of time may be too narrow" in says("summary s", capsys)
