"""Compiled stretches of cycles give the driver's bits, and never bypass anything."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import run
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from enkfrun import stretch
from enkfrun.filters.ensrf import EnSRF
from enkfrun.inflation.multiplicative import Multiplicative
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.models.lorenz96 import Lorenz96
from enkfrun.numerics.gain import normal_draws
from enkfrun.numerics.streams import stream
from enkfrun.scores.series import Scorer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LENGTH = "cycles=290 spinup=30"
ANY_ERROR = "divergence.mean=null"


@pytest.fixture
def compiled(monkeypatch):
    """The length of each stretch. Every run is taken to be worth compiling."""
    lengths, close = [], Scorer.close_stretch

    def counted(self, first, times, *rest):
        lengths.append(len(times))
        close(self, first, times, *rest)

    monkeypatch.setattr(Scorer, "close_stretch", counted)
    monkeypatch.setattr(stretch, "WORTH_COMPILING", 0)
    return lengths


def both_ways(line, monkeypatch):
    fast = run(f"{LENGTH} {line}")
    monkeypatch.setattr(stretch, "WORTH_COMPILING", np.inf)
    plain = run(f"{LENGTH} {line}")
    assert_frame_equal(fast.series, plain.series, check_exact=True)
    columns = ["status", "message", "rmse", "cycles_run", "truth_digest"]
    assert_frame_equal(fast.summary[columns], plain.summary[columns], check_exact=True)
    if fast.has("departures"):
        assert_frame_equal(fast.table("departures"), plain.table("departures"), check_exact=True)
    return fast.summary.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "cycles=1100 save.departures=true",
        "members=7 model.size=21 localization.length=9 inflation.stage=posterior realizations=2 start=3.7",
        "observations=sparse observations.count=25 observations.every=2 inflation=none save.departures=true",
        "observations.relative_error=0.2 observations.error_floor=0.5 truth.forcing=8.5 end=20",
        "model.size=70",
        "filter=enkf_serial inflation.r=1.08",
        "filter=enkf inflation.r=1.08",
        "filter=denkf localization=none members=30",
        "filter=etkf members=24",
        "filter=letkf",
    ],
)
def test_a_stretch_gives_the_bits_of_the_driver(line, compiled, monkeypatch):
    assert both_ways(f"{ANY_ERROR} {line}", monkeypatch)["status"] == "ok"
    assert sum(compiled) > 290


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("divergence.mean=0.1", "mean RMSE"),
        ("filter=enkf inflation=none divergence.peak=1", "RMSE passed"),
        (f"observations=sparse observations.count=1 inflation.r=1.5 {ANY_ERROR}", "blew up"),
    ],
)
def test_the_driver_gives_the_verdict_at_the_same_cycle(line, reason, compiled, monkeypatch):
    assert reason in both_ways(line, monkeypatch)["message"]
    assert sum(compiled) > 0


@pytest.mark.slow
@pytest.mark.parametrize("filter_", ["letkf", "etkf members=24"])
def test_analyses_that_are_too_hard_go_back_to_the_driver(filter_, compiled, monkeypatch):
    both_ways(
        f"filter={filter_} inflation.r=120 observations.variance=1e-6 {ANY_ERROR}", monkeypatch
    )
    assert 0 in compiled


@pytest.mark.slow
def test_checkpoints_fall_between_stretches(compiled, monkeypatch):
    both_ways("checkpoint_seconds=0.02 cycles=6000", monkeypatch)
    assert sum(compiled) > 290


@pytest.mark.slow
def test_compiled_draws_are_numpy_s_far_into_the_tails():
    like = np.empty((1000, 300))
    assert_array_equal(
        normal_draws(stream(1, 0, "a"), like), stream(1, 0, "a").standard_normal(like.shape)
    )


@pytest.mark.parametrize(
    "line",
    [
        "filter.order=reverse",
        "filter.batch=4",
        "filter=etkf filter.transform=mean_preserving_rotation",
        "filter=enkf filter.perturbations=uncentred",
        "inflation=rtps",
        "localization=flow_adaptive",
        "model.noise=0.1",
        "model.lower=-20",
        "model_error=sppt",
        "smoother.lag=1",
        "save.crps=true",
        "observations.gross_error=4",
        "observations.withhold=0.2",
        "observations.correlation_length=2",
        "observations.power=2",
        "observations=smoothed",
    ],
)
def test_anything_more_is_left_to_the_driver(line, compiled):
    assert run(f"cycles=200 spinup=0 {ANY_ERROR} {line}").summary["cycles_run"][0] > 20
    assert not compiled


calls = Counter()


@dataclass
class OwnFilter(EnSRF):
    def one_by_one(self, *arguments):
        calls["filter"] += 1
        super().one_by_one(*arguments)


@dataclass
class OwnModel(Lorenz96):
    def advance(self, states, steps):
        calls["model"] += len(states) > 1
        super().advance(states, steps)


@dataclass
class OwnInflation(Multiplicative):
    def after_analysis(self, ensemble):
        calls["inflation"] += 1
        return 1.0


@dataclass
class OwnLocalization(GaspariCohn):
    def tapers(self, sites, ensemble):
        calls["localization"] += 1
        return super().tapers(sites, ensemble)


@pytest.mark.parametrize(
    ("group", "own"),
    [
        ("filter", OwnFilter()),
        ("model", OwnModel(40, 8.0, 0.05)),
        ("inflation", OwnInflation(1.03, "prior")),
        ("localization", OwnLocalization(length=24)),
    ],
)
def test_a_subclass_of_a_built_in_component_is_called_in_every_cycle(group, own, compiled):
    calls.clear()
    run(f"{LENGTH} members=10 {ANY_ERROR}", **{group: own})
    assert calls[group] >= 319
    assert not compiled


def test_short_runs_do_not_wait_for_the_compiler(monkeypatch):
    monkeypatch.setattr(stretch, "_cycles_asked", Counter())
    monkeypatch.setattr(stretch, "compiled_cycles", None)
    assert run("cycles=2000").summary["status"][0] == "ok"
