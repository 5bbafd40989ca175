"""tuned=true, and the commands that a diverged run is offered. Each is run, and must work."""

import re
import shutil

import pytest
from helpers import ROOT, cell, run, sweep
from pages import commands, joined
from test_sweep_pages import typed

import enkfrun
from enkfrun.cli.report import describe_sweep
from enkfrun.config import tuned
from enkfrun.config.groups import CONF, options_in
from enkfrun.report.sweep import sweep_sections
from enkfrun.results.remedy import remedy, tune_command

pytestmark = pytest.mark.usefixtures("cells_run")
SHORT = "cycles=200 spinup=100"
CHEAP = "--budget 3600 --seeds 2"


def test_every_filter_has_settings_for_lorenz_96_or_says_what_it_is_for():
    filters = options_in(CONF / "filter")
    others = [name for name in filters if not tuned.measured_settings("l96", name)]
    assert others == ["climatology", "free", "particle"]
    for name in others:
        with pytest.warns(UserWarning, match=f"filter={name} is (the baseline|for models)"):
            run(f"filter={name} tuned=true cycles=2 spinup=0")


@pytest.mark.parametrize(
    ("line", "same"),
    [
        ("filter=etkf", "members=30 inflation.r=1.02"),
        ("filter=etkf members=25", "inflation.r=1.02"),
        ("filter=enkf inflation=rtps", "members=20 localization.length=16"),
    ],
)
def test_what_is_typed_wins_over_tuned(line, same):
    assert cell(f"{line} tuned=true").key == cell(f"{line} {same}").key


@pytest.mark.parametrize(
    "line", ["filter=enkf", "filter=particle members=50", "inflation.r=0.9 seed=3"]
)
def test_a_diverged_run_is_offered_settings_that_keep_the_truth(line):
    lost = run(f"{SHORT} {line}")
    _, command = remedy(lost)
    again = typed(command).summary.iloc[0]
    assert (lost.summary["status"][0], again["status"]) == ("diverged", "ok")
    assert command.endswith("tuned=true") and again["rmse"] < 0.3
    assert (again["seed"], again["cycles"]) == (lost.summary["seed"][0], 200)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*cannot localize")
@pytest.mark.parametrize(
    "line", ["filter=etkf inflation=none truth.forcing=8.2", "filter=partial_gain inflation.r=1"]
)
def test_on_another_problem_it_is_offered_a_search_that_finds_such_settings(line):
    own = shutil.copytree(ROOT / "examples/conf", "conf") if "partial" in line else None
    lost = run(f"{SHORT} {line}", config_dir=own)
    _, command = remedy(lost)
    found = typed(f"{command} {CHEAP}")
    assert lost.summary["status"][0] == "diverged" and command.startswith("enkfrun tune")
    assert set(found.summary["status"]) == {"ok"}
    assert found.config["truth"] == lost.config["truth"]


def test_a_run_that_had_the_measured_settings_is_not_offered_them_again():
    lost = run("filter=etkf tuned=true cycles=20 spinup=0")
    lost._runs[0].row["status"] = "diverged"
    assert remedy(lost)[1].startswith("enkfrun tune")


@pytest.mark.slow
def test_a_search_may_add_the_inflation_that_a_run_lacks():
    line = tune_command(run("filter=double_ensrf members=20 cycles=20 spinup=20"))
    assert "inflation.r" in typed(f"{line} --budget 400 --seeds 2").best


def test_a_pair_that_was_not_measured_is_offered_a_search():
    with pytest.warns(UserWarning, match="no measured settings") as said:
        run("model=ks filter=ensrf_batch tuned=true cycles=2 spinup=0")
    (line,) = re.findall("`(enkfrun tune .*)`", str(said[0].message))
    found = typed(f"{line} cycles=3 spinup=0 --budget 30 --seeds 2")
    assert list(found.best[["model", "filter"]].iloc[0]) == ["ks", "ensrf_batch"]


def test_a_sweep_in_which_all_diverged_offers_the_command_in_the_terminal_and_on_its_page():
    result = sweep(f"{SHORT} filter=etkf inflation.r=1.01,1.02")
    line = describe_sweep(result).splitlines()[-1].strip()
    assert line in commands(joined(sweep_sections(result)))
    assert typed(line).summary["status"][0] == "ok"


def test_later_seeds_are_skipped_only_where_one_diverged_and_only_on_request(cells_run):
    line = "model.size=12 cycles=60 spinup=20 inflation.r=0.5,1.05 seed=range(3)"
    result = sweep(line, skip_diverged=True, output="s")
    ran = [tuple(row) for row in result.summary[["inflation.r", "seed", "status"]].to_numpy()]
    assert ran == [(0.5, 0, "diverged"), *((1.05, seed, "ok") for seed in range(3))]
    assert len(cells_run) == 4 and not enkfrun.load("s").missing
    assert len(typed(commands(joined(sweep_sections(result)))[-1]).summary) == 4
    cells_run.clear()
    assert len(sweep(line, output="s").summary) == 6 and len(cells_run) == 2
