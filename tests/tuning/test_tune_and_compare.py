"""Both commands, from the words typed to the files written."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, row, sweep
from matplotlib.image import imread
from scipy import optimize, stats

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.cli.tuning import describe_study
from enkfrun.config.groups import CONF, GROUPS
from enkfrun.config.schema import checked, settings_of
from enkfrun.config.targets import locate
from enkfrun.models.lorenz96 import Lorenz96
from enkfrun.tuning.commands import prepare
from enkfrun.tuning.ranges import declared_range
from enkfrun.tuning.request import Request

TINY = "cycles=100 spinup=50"
SEARCH = f"tune {TINY} localization.length=15 --budget 2700 --seeds 3"


def says(line, capsys, status=0):
    with pytest.raises(SystemExit) as ended:
        dispatch(shlex.split(line))
    assert ended.value.code == status
    return capsys.readouterr().out


def contenders(line, ranks=False, **options):
    return [e.contender for e in prepare(Request(shlex.split(line), **options), ranks).entries]


def ends(line, **options):
    return {k: (r.low, r.high) for k, r in contenders(line, **options)[0].ranges.items()}


def own_model(body="return states"):
    Path("own.py").write_text(f"def step(states, dt):\n    {body}\n")
    return "model=custom model.step=own.py:step model.dt=1"


def level_file(values):
    table = {"time": np.arange(len(values)), "variable": 0, "value": values}
    pd.DataFrame(table).to_csv("level.csv", index=False)
    return f"{own_model()} model.initial=[0] model.spread=10 filter=kalman inflation=none observations=file observations.path=level.csv"


@pytest.mark.slow
def test_a_search_is_scored_on_fresh_seeds_and_resumes_with_any_workers(capsys):
    text = says(f"{SEARCH} output=a", capsys)
    best, trials = pd.read_parquet("a/best.parquet").iloc[0], pd.read_parquet("a/trials.parquet")
    fresh = trials[trials["stage"] == "fresh"]
    assert not set(fresh["seed"]) & set(trials.drop(fresh.index)["seed"])
    assert best["cycles_spent"] == trials["cycles_run"].sum() <= 2700
    assert best["inflation.r_low"] <= best["inflation.r"] <= best["inflation.r_high"]
    assert "localization.length" not in best
    assert best["rmse"] == pytest.approx(enkfrun.load("a").summary["rmse"].mean())
    # The printed command is the run that was scored.
    assert best["command"] in text
    again = row(f"{best['command'].removeprefix('enkfrun')} seed={fresh['seed'].iloc[0]}")
    assert again["rmse"] == fresh["rmse"].iloc[0]
    assert says("summary a", capsys) in text
    says("plot a", capsys)
    assert imread("a/plot.png").std() > 0.05

    kept = Path("a", trials["run"].iloc[-1], "summary.parquet")
    written = kept.stat().st_mtime_ns
    shutil.rmtree("a/search/02")
    says(f"{SEARCH} output=a workers=1", capsys)
    assert kept.stat().st_mtime_ns == written
    pd.testing.assert_frame_equal(pd.read_parquet("a/trials.parquet"), trials)


@pytest.mark.slow
def test_it_says_when_the_best_is_on_an_edge_or_nothing_converges(capsys):
    line = f"tune {TINY} --budget 1500 --seeds 2"
    text = says(f"{line} localization.length=15 'members=interval(3,6)' inflation.r=1.1", capsys)
    assert "members lies at the upper edge" in text and "members=6" in text
    assert "the search is rough" in text
    text = says(f"{line} localization.length=15 divergence.mean=0.01 output=none", capsys)
    assert "Nothing converged" in text and "To run it" not in text
    says("plot none", capsys)


@pytest.mark.slow
def test_with_no_truth_it_finds_the_greatest_likelihood(capsys):
    values = 3 + 2 * np.random.default_rng(0).standard_normal(30)

    def loss(variance):  # of a constant level, whose prior is N(0, 10²)
        return -stats.multivariate_normal(cov=100 + variance * np.eye(30)).logpdf(values)

    line = f"tune {level_file(values)} 'observations.variance=interval(0.1,100)' --budget 1400"
    assert "fitted to" in says(f"{line} --seeds 2 output=a", capsys)
    best = pd.read_parquet("a/best.parquet").iloc[0]
    greatest = -optimize.minimize_scalar(loss, bounds=(0.1, 100)).fun
    assert best["log_score"] == pytest.approx(greatest, abs=0.01)
    assert best["log_score_held_out"] < best["log_score"]
    assert " model.step=own.py:step " in best["command"]


@pytest.mark.slow
def test_a_comparison_ranks_tuned_contenders_on_the_same_seeds(capsys):
    line = f"compare {TINY} localization.length=8 filter=free,enkf,ensrf --budget 3600 --seeds 16"
    text = says(f"{line} output=a", capsys)
    table = pd.read_parquet("a/comparison.parquet").set_index("filter")
    assert table["verdict"].to_dict() == {"ensrf": "best", "enkf": "worse", "free": "worse"}
    assert table["inflation.r"].isna().tolist() == [False, False, True]
    scores = enkfrun.load("a").summary.pivot(index="seed", columns="filter", values="rmse")
    assert scores.shape == (16, 3)
    assert table.loc["enkf", "difference"] == pytest.approx(
        (scores["enkf"] - scores["ensrf"]).mean()
    )
    assert "Best: filter=ensrf\n" in text and "ms a cycle" in text
    says("plot a", capsys)
    assert imread("a/plot.png").std() > 0.05


def test_divergence_counts_against_a_contender(capsys):
    says(f"compare {TINY} inflation.r=0.5,1.05 --no-tune --seeds 3 output=a", capsys)
    table = pd.read_parquet("a/comparison.parquet")
    assert table[["inflation.r", "diverged", "verdict"]].to_numpy().tolist() == [
        [1.05, 0, "best"],
        [0.5, 1, "worse"],
    ]


@pytest.mark.slow
def test_on_a_file_a_higher_log_score_is_better_and_close_ones_are_tied(capsys):
    line = level_file(2 * np.random.default_rng(0).standard_normal(300))
    line += " observations.variance=1,4,4.1"
    says(f"compare {line} --seeds 2 output=a", capsys)
    table = pd.read_parquet("a/comparison.parquet")
    assert list(table["verdict"]) == ["best", "tied", "worse"]
    last = table.iloc[2]
    assert last["observations.variance"] == 1
    assert last["difference"] == pytest.approx(last["log_score"] - table["log_score"].max())
    assert 2 * last["difference"] < last["difference_low"] < last["difference_high"] < 0

    sweep(line, output="s")
    best, ties = says("summary s", capsys).split("Best: ")[1].split("Tied with the best")
    assert f"variance={table['observations.variance'][0]:g}  log_score" in best
    assert ties.count("variance=") == ties.count("variance=4") == 1


def test_a_sweep_with_older_cells_falls_back_on_the_innovations():
    from enkfrun.cli.report import _caveats
    from enkfrun.results.comparison import choose_score

    cells = pd.DataFrame({"rmse": np.nan, "innovation_rms": 1.0, "log_score": [-5, np.nan]})
    assert choose_score(cells.assign(status=["ok", "diverged"])) == "log_score"
    assert choose_score(cells.assign(status="ok")) == "innovation_rms"
    assert "Ranked by innovation_rms" in _caveats(cells.assign(status="ok"), "innovation_rms")[0]


def test_a_sweep_names_the_cells_that_it_cannot_tell_from_the_best(capsys):
    sweep("cycles=1000 spinup=100 inflation.r=1.05,1.0501,1.3 localization.length=12", output="s")
    ties = says("summary s", capsys).split("Tied with the best")[1]
    assert "inflation.r=1.05" in ties and "inflation.r=1.3" not in ties


def test_ranges_suit_the_model():
    assert ends("") == {"localization.length": (3.6, 72), "inflation.r": (1, 2)}
    line = f"{own_model()} model.initial=[0,0,0] model.spread=300 model.coordinates=[0,1000,5000]"
    found = ends(f"{line} localization=gaspari_cohn inflation=additive")
    assert found["localization.length"] == (1500, 20_000)
    assert found["inflation.scale"] == pytest.approx((0.3, 300), rel=0.3)


def test_every_declared_range_is_one_that_its_key_allows():
    model, checked_ends = Lorenz96(40, 8.0, 0.05), 0
    for path in CONF.glob("*/[!_]*.yaml"):
        group, content = path.parent.name, yaml.safe_load(path.read_text("utf-8"))
        section = content.get(group, content)
        for name, declared in section.get("_tune_", {}).items() if group in GROUPS else ():
            setting = settings_of(locate(section["_target_"], group, None))[name]
            span = declared_range(f"{group}.{name}", declared, section | {name: 1}, lambda: model)
            for end in (span.low, span.high):
                checked(f"{path}: {name}", end, setting.annotation)
                checked_ends += 1
    assert checked_ends > 30


def test_tuning_the_model_leaves_the_truth_alone():
    (contender,) = contenders("localization.length=9 inflation=none model.forcing=interval(6,9)")
    config = contender.cell_at([6.5]).config
    assert (config["model"]["forcing"], config["truth"]["forcing"]) == (6.5, 8)


@pytest.mark.slow
def test_own_yaml_can_declare_hold_and_follow_keys():
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/mine.yaml").write_text(
        "localization:\n  _tune_: {length: null}\n"
        "inflation:\n  _tune_: {r: {range: [1.01, 1.2]}}\n"
        "observations:\n  assumed_variance: ${inflation.r}\n"
    )
    (contender,) = contenders("experiment=mine", config_dir="conf")
    assert [(k, r.low, r.high) for k, r in contender.ranges.items()] == [("inflation.r", 1.01, 1.2)]
    assert contender.cell_at([1.07]).config["observations"]["assumed_variance"] == 1.07


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tune filter=free", "nothing to tune"),
        ("tune inflation.rr=interval(1,2)", "Did you mean inflation.r"),
        ("tune inflation=rtpp inflation.alpha=interval(0,2)", "at most 1"),
        ("tune observations.variance=interval(1,2)", "assumed_variance"),
        ("tune seed=interval(1,2)", "cannot be tuned"),
        ("tune --budget 100", "too small"),
        ("tune budget=100", "--budget"),
        ("tune --score spread", "not better for being lower"),
        ("compare filter=free", "two or more"),
        ("compare seed=1,2 --no-tune", "--seeds"),
        ("compare filter=ensrf,enkf inflation.r=interval(1,2) --no-tune", "nothing is to be tuned"),
        ("compare observations.every=1,2 --score log_score --no-tune", "different observations"),
    ],
)
def test_bad_input_is_named(line, message):
    with pytest.raises(enkfrun.InputError, match=message):
        dispatch(line.split())
    assert not Path("outputs").exists()


def test_a_plain_sweeps_folder_is_not_taken_over():
    shutil.copytree(ROOT / "tests/stored/format-1", "old")
    with pytest.raises(enkfrun.InputError, match="holds a run or a sweep"):
        dispatch(["tune", "inflation=none", "output=old"])


@pytest.mark.parametrize(("line", "cycles"), [("", 1200), ("cycles=1100", 1100)])
def test_the_set_up_shows_the_length_that_is_run(line, cycles):
    words = f"filter=ensrf,enkf spinup=0 {line}".split()
    study = prepare(Request(words, budget=2400, seeds=2, tunes=False), ranks=True)
    assert f"cycles={cycles}" in describe_study(study).split()


def test_a_covariance_that_is_not_used_is_not_tuned():
    assert "filter.nmc_scale" in ends("filter=var4d")
    with pytest.raises(enkfrun.InputError, match="nothing to tune"):
        ends("filter=var4d filter.background=prior")


@pytest.mark.parametrize(("values", "ranks"), [("interval(1,5)", False), ("1,5", True)])
def test_rejecting_observations_is_no_way_to_win(values, ranks):
    line = f"observations.gross_error={values}"
    assert contenders(line, ranks, score="log_score")
    with pytest.raises(enkfrun.InputError, match="leaves out rejected"):
        contenders(line, ranks, score="innovation_rms")
