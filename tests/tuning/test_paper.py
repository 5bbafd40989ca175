"""From contenders to a paper's figure and table: --by, --baseline, more seeds and the formats."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import sweep
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from test_tune_and_compare import says

import enkfrun
from enkfrun.results.paper_table import with_its_digits
from enkfrun.tuning.request import Request

TINY = "model.size=12 cycles=40 spinup=20 localization.length=6"
pytestmark = pytest.mark.usefixtures("cells_run")


def pair(**options):
    options = {"by": "members=6,12", "tune": False, "seeds": 5} | options
    return enkfrun.compare(*TINY.split(), "inflation.r=1.05,1.3", **options)


def test_contenders_are_ranked_within_each_value_against_the_baseline(capsys):
    result = pair(baseline="inflation.r=1.30", output="c")
    runs = result.summary.pivot(index="seed", columns=["members", "inflation.r"], values="rmse")
    for members, group in result.comparison.groupby("members"):
        rows = group.set_index("inflation.r")
        assert list(rows["verdict"][[1.3, 1.05]]) == ["baseline", "better"]
        gaps = runs[members, 1.05] - runs[members, 1.3]
        low, high = stats.ttest_1samp(gaps, 0).confidence_interval()
        found = rows.loc[1.05, ["difference", "difference_low", "difference_high"]]
        assert list(found) == pytest.approx([gaps.mean(), low, high])
    text = says("summary c --baseline inflation.r=1.05", capsys)
    assert text.count("Worse than the baseline: inflation.r=1.3\n") == 2


def test_the_curves_and_the_table_show_the_means_over_seeds_with_their_intervals():
    result = pair()
    runs = result.summary.groupby(["inflation.r", "members"])["rmse"]
    reach = runs.sem() * stats.t.ppf(0.975, 4)
    axis = result.plot(x="members").axes[0]
    lines = {line.get_label(): line for line in axis.lines}
    table = [line.strip("| ").split(" | ") for line in result.tabulate().splitlines()[:4]]
    for column, r in enumerate((1.05, 1.3)):
        line, bars = lines[f"inflation.r={r}"], axis.collections[column].get_segments()
        assert list(line.get_xdata()) == [6, 12]
        assert list(line.get_ydata()) == pytest.approx(list(runs.mean()[r]))
        assert [np.ptp(bar[:, 1]) / 2 for bar in bars] == pytest.approx(list(reach[r]))
        assert table[0][column + 1] == f"inflation.r={r}"
        for members, row in zip((6, 12), table[2:], strict=True):
            shown = with_its_digits(runs.mean()[r, members], reach[r, members])
            assert row[column + 1] == (f"**{shown}**" if r == 1.05 else f"{shown} \\*")


@given(st.floats(-1e4, 1e4), st.floats(0.02, 500))
def test_a_table_s_last_digit_is_that_of_its_interval(value, reach):
    shown, error = with_its_digits(value, reach).replace("−", "-").split(" ± ")
    assert len(error.replace(".", "").strip("0")) <= 2
    assert len(shown.partition(".")[2]) == len(error.partition(".")[2])
    assert abs(float(shown) - value) <= reach / 4 + 1e-9 >= abs(float(error) - reach)


@pytest.mark.slow
def test_three_commands_give_a_pdf_and_a_table_with_its_text_escaped(capsys):
    Path("study.yaml").write_text(
        """
        defaults: [config, _self_]
        cycles: 40
        spinup: 20
        study:
          contenders:
            "[50%] R&D_1 $α$ <b>|": filter=ensrf
            lost: filter=ensrf inflation.r=0.5
            static: filter=var3d_climate
          by: members=10,20
          baseline: static
          seeds: 9
          tune: false
        """
    )
    says("compare -cd . -cn study --seeds 5 output=c", capsys)
    found = enkfrun.load("c").comparison
    assert list(found["members"]) == [10] * 3 + [20] * 3 and set(found["seeds"]) == {5}
    assert len(enkfrun.load("c").summary) == 5 * 5
    for ending, start in {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}.items():
        says(f"plot c --x members --output paper/rmse.{ending}", capsys)
        assert Path(f"paper/rmse.{ending}").read_bytes().startswith(start)
    says("summary c --output paper/table.tex", capsys)
    latex = Path("paper/table.tex").read_text("utf-8")
    assert latex == says("summary c --format latex", capsys) and latex.isascii()
    assert r"{[}50\%{]} R\&D\_1 \$$\alpha$\$ \textless{}b\textgreater{}\textbar{}" in latex
    rows = [re.split(r" & ", line) for line in latex.splitlines() if line.endswith(r"\\")]
    assert [row[2] for row in rows] == ["lost", "diverged", "diverged"]
    assert all(row[1].startswith(r"\textbf{0.") for row in rows[1:])
    assert r"\[50%\] R\&D\_1 \$α\$ \<b\>\|" in says("summary c --format markdown", capsys)


def test_more_seeds_for_a_plain_run_are_refused_with_the_command_that_gives_them(capsys):
    enkfrun.run(*TINY.split(), output="one")
    with pytest.raises(enkfrun.InputError) as refusal:
        enkfrun.rerun("one", seeds=3)
    says(f"{str(refusal.value).partition('run: enkfrun ')[2]} output=more", capsys)
    assert list(enkfrun.load("more").summary["seed"]) == [0, 1, 2]


def test_a_sweep_gives_curves_too_and_says_which_keys_it_has():
    result = sweep(f"{TINY} members=6,12 inflation.r=1.05,1.3 seed=range(2)")
    lines = {line.get_label(): line for line in result.plot(x="inflation.r").axes[0].lines}
    means = result.summary.groupby(["members", "inflation.r"])["rmse"].mean()
    assert list(lines["members=12"].get_ydata()) == pytest.approx(list(means[12]))
    with pytest.raises(enkfrun.InputError, match=r"Use members or inflation\.r"):
        result.plot(x="cycles")


@pytest.mark.slow
def test_more_seeds_run_only_the_new_ones_and_leave_the_rest_untouched(cells_run, capsys):
    line = f"{TINY} filter=ensrf,denkf --by members=6,12 --budget 600 --seeds 2"
    says(f"compare {line} output=c", capsys)
    before, files = enkfrun.load("c"), [*Path("c").glob("*/**/*.parquet")]
    winners, stored = before.comparison.set_index("contender"), [f.read_bytes() for f in files]
    cells_run.clear()
    assert "on 5 fresh seeds" in says("rerun c --seeds 5", capsys)

    assert len(cells_run) == 4 * 3 and [file.read_bytes() for file in files] == stored
    after = enkfrun.load("c")
    table = after.comparison.set_index("contender").loc[winners.index]
    assert table[["inflation.r", "command"]].equals(winners[["inflation.r", "command"]])
    ok = after.summary[after.summary["status"] == "ok"]
    means = ok.groupby(["filter", "members"])["rmse"].mean()
    assert list(table["rmse"]) == pytest.approx(
        list(means[zip(table["filter"], table["members"], strict=True)])
    )
    assert "The scores are the same" in says("rerun c output=again", capsys)
    assert enkfrun.load("again").comparison["difference"].equals(after.comparison["difference"])
    with pytest.raises(enkfrun.InputError, match="has 5 fresh seeds already"):
        enkfrun.rerun("c", seeds=3)


@pytest.mark.filterwarnings("ignore:.*copies in")
def test_more_seeds_use_the_folder_s_copy_of_a_model_that_was_edited_since():
    Path("own.py").write_text("def step(x, dt): return 0.9 * x")
    line = "model=custom model.step=own.py:step model.dt=1 model.initial=[1] model.noise=1"
    line = f"{line} cycles=20 spinup=0 inflation=none filter=etkf,enkf".split()
    enkfrun.compare(*line, tune=False, seeds=2, output="c")
    expected = enkfrun.compare(*line, tune=False, seeds=3).comparison
    Path("own.py").write_text("def step(x, dt): return 0.1 * x")
    found = enkfrun.rerun("c", seeds=3).comparison
    columns = ["contender", "rmse", "rmse_stderr", "difference_low", "verdict", "cycles_spent"]
    pd.testing.assert_frame_equal(found[columns], expected[columns])


@pytest.mark.filterwarnings("ignore:.*copies in")
@pytest.mark.slow
def test_the_winner_s_command_works_where_the_config_dir_is_missing(capsys):
    Path("mine/inflation").mkdir(parents=True)
    Path("mine/inflation/own.yaml").write_text("defaults: [multiplicative]\n")
    line = f"--config-dir mine {TINY} inflation=own inflation.r=1.05,1.3 --no-tune --seeds 2"
    assert "--config-dir" in says(f"compare {line} output=c", capsys).partition("To run it:")[2]
    Path("mine").rename("elsewhere")
    command = says("summary c", capsys).partition("To run it:")[2].splitlines()[1]
    assert "The scores are the same" in says(command.replace("enkfrun ", "", 1), capsys)


def test_maximize_turns_the_ranking_round(capsys):
    result = pair(by=None, score="mae", maximize=True, output="c")
    assert list(result.comparison["inflation.r"]) == [1.3, 1.05]
    assert result.comparison["difference"][1] < 0 and "Best: inflation.r=1.3" in says(
        "summary c", capsys
    )
    assert "Best: inflation.r=1.3 " in says("summary c --score rmse --maximize", capsys)
    assert "Best: inflation.r=1.05 " in says("summary c --score rmse", capsys)


def test_a_score_of_the_user_s_own_ranks_in_its_own_direction():
    def concentration(ensemble):
        return 1 / ensemble.std(axis=0).mean()

    lower = pair(by=None, scores={"concentration": concentration}, score="concentration")
    assert list(lower.comparison["inflation.r"]) == [1.3, 1.05]
    own = {"concentration": enkfrun.Score(concentration, maximize=True)}
    higher = pair(by=None, scores=own, score="concentration")
    assert list(higher.comparison["inflation.r"]) == [1.05, 1.3]
    assert list(higher.comparison["verdict"]) == ["best", "worse"]


def test_denying_a_network_is_a_comparison(capsys):
    networks = "networks.all.kind=all networks.sondes.kind=sparse networks.sondes.count=6"
    line = f"{TINY} {networks} networks.sondes.variance=0.05 networks.sondes.use=true,false"
    says(f"compare {line} --baseline networks.sondes.use=true --no-tune --seeds 5 output=c", capsys)
    found = enkfrun.load("c").comparison.set_index("networks.sondes.use")
    assert found["verdict"].to_dict() == {True: "baseline", False: "worse"}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("filter=ensrf,enkf --by members", "needs its values"),
        ("filter=ensrf --by members=5,10", "two or more contenders"),
        ("filter=ensrf,enkf --by seed=1,2", "cannot follow --by"),
        ("filter=ensrf,enkf members=5 --by members=5,10", "given twice"),
        ("filter=ensrf,enkf --baseline filter=letkf", "fits none.*filter=ensrf; filter=enkf"),
        ("filter=ensrf,enkf members=5,9 --baseline filter=enkf", "fits 2"),
        ("filter=ensrf,enkf --maximize", "--score NAME"),
        ("--contender filter=enkf", "a name of its own"),
    ],
)
def test_bad_flags_are_refused_before_anything_runs(line, said, cells_run, capsys):
    with pytest.raises(enkfrun.InputError, match=said):
        says(f"compare --no-tune {line}", capsys)
    assert not cells_run


def test_a_request_is_read_back_from_its_words():
    request = Request(
        shlex.split("filter=a,b 'model.names=[x]'"),
        *("conf", "study", None, 100, 3, "mae", False, 0.1, "members=1,2", "filter=a", True),
        {"one name": "members=3 filter=c", "empty": ""},
        20,
    )
    assert Request.of(request.words("compare")) == request
