"""The pages of sweeps and studies. Each command on them is run, and must repeat its neighbour."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT, sweep
from pages import commands, joined, traces, unpacked, words

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.report.sweep import sweep_sections
from enkfrun.report.verdict import comparison_sections, search_sections

STUDY = """
defaults: [config, _self_]
cycles: 40
spinup: 10
output: study
hydra: {mode: MULTIRUN, sweeper: {params: {members: "10,20"}}}
"""


def typed(line):
    """Run a printed command, and open the new folder that it made."""
    before = set(Path("outputs").glob("*"))
    try:
        assert not dispatch([*shlex.split(line)[1:], "workers=1"])
    except SystemExit as ended:
        assert not ended.code
    (new,) = set(Path("outputs").glob("*")) - before
    return enkfrun.load(new)


def scores(summary):
    return sorted(summary["rmse"])


def panels(page):
    return {each.find("h3").text: each for each in page.findall(".//div[@class='cell']")}


def test_a_cell_shows_its_folders_and_its_command_runs_all_its_seeds():
    result = sweep(f"{SHORT} inflation.r=1.03,1.1 seed=0,1,5 workers=1", output="s")
    panel = panels(joined(sweep_sections(result)))["inflation.r=1.1"]
    own = result.summary[result.summary["inflation.r"] == 1.1]
    assert all(name in words(panel) for name in own["run"])
    assert scores(typed(*commands(panel)).summary) == scores(own)


@pytest.mark.parametrize("second", ["1.03,1.1,1.2", "1.2,1.3"])
def test_the_command_of_an_extended_sweep_gives_all_its_cells(second):
    for values in ("1.03,1.1", second):
        result = sweep(f"{SHORT} inflation.r={values} workers=1", output="s")
    line = commands(joined(sweep_sections(enkfrun.load("s"))))[-1]
    assert scores(typed(line).summary) == scores(result.summary)


@pytest.mark.slow
def test_the_commands_of_a_study_from_a_file_leave_its_folder_alone():
    Path("conf").mkdir()
    Path("conf/study.yaml").write_text(STUDY)
    with pytest.raises(SystemExit):
        dispatch(shlex.split("compare -cd conf -cn study --no-tune --seeds 2 workers=1"))
    result = enkfrun.load("study")
    held, page = set(Path("study").iterdir()), joined(comparison_sections(result))
    winner = result.comparison.iloc[0]
    own = result.summary[result.summary["members"] == winner["members"]]
    repeat, usual = commands(panels(page)[winner["contender"]])
    assert scores(typed(repeat).summary) == scores(own)
    assert usual == winner["command"]
    assert scores(typed(f"{usual} seed={own['seed'].iloc[0]}").summary) == [own["rmse"].iloc[0]]
    assert scores(typed(commands(page)[-1]).summary) == scores(result.summary)
    assert set(Path("study").iterdir()) == held


@pytest.mark.slow
def test_with_by_the_page_shows_the_curves_and_its_commands_write_the_files(cells_run):
    line = f"{SHORT} inflation.r=1.05,1.3".split()
    result = enkfrun.compare(*line, by="members=10,20", tune=False, seeds=2, output="c")
    page = comparison_sections(result)[1]
    means = result.summary.groupby(["inflation.r", "members"])["rmse"].mean()
    assert list(unpacked(traces(page)["inflation.r=1.3"]["y"])) == pytest.approx(list(means[1.3]))
    for line in commands(page):
        with pytest.raises(SystemExit, match="0"):
            dispatch(shlex.split(line)[1:])
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
    assert Path("table.tex").read_text("utf-8") == result.tabulate("latex")


def test_a_search_s_page_leads_with_its_held_out_score_and_its_warnings():
    values = np.random.default_rng(0).standard_normal(30)
    Path("own.py").write_text("def step(states, dt):\n    return states\n")
    line = "model=custom model.step=own.py:step model.dt=1 model.initial=[0] model.spread=1"
    line += " filter=kalman inflation=none observations.variance=interval(5,50) workers=1"
    data = pd.DataFrame({"time": range(30), "x0": values})
    result = enkfrun.tune(*line.split(), observations=data, budget=300, seeds=2, output="t")
    said = words(search_sections(result)[0])
    assert f"held out in turn, it is {result.best['log_score_held_out'][0]:.2f}" in said
    assert "the search is rough" in said and "may be too narrow" in said


@pytest.mark.parametrize(("values", "scale"), [("0.001,0.1,10", "log"), ("1,2,10", "linear")])
def test_values_that_span_powers_of_ten_get_a_logarithmic_axis(values, scale):
    result = sweep(f"cycles=5 spinup=0 observations.variance={values} workers=1")
    chart = json.loads(joined(sweep_sections(result)).find(".//script").text)
    assert chart["layout"]["xaxis"]["type"] == scale == result.plot().axes[0].get_xscale()
