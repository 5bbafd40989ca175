"""What a page says, and that its commands do what it says."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, SHORT, run, sweep
from pages import SAVED, commands, joined, on_data, traces, unpacked, words
from scipy import stats

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.cli.report import closing_lines
from enkfrun.config.groups import CONF, description, options_in
from enkfrun.report.citations import methods_section, papers_named
from enkfrun.report.page import page
from enkfrun.report.run import run_sections
from enkfrun.report.sweep import sweep_sections
from enkfrun.report.verdict import comparison_sections
from enkfrun.results.folders import checkpoint_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def typed(line, output):
    assert dispatch([*shlex.split(line)[1:], f"output={output}"]) == 0
    return enkfrun.load(output)


@pytest.mark.slow
def test_the_main_job_s_page_is_small_keeps_its_peak_and_says_that_it_was_thinned():
    result = run("model=l96 filter=ensrf inflation.r=1.03 output=main")
    with pytest.raises(SystemExit, match="0"):
        dispatch(["report", "main"])
    assert Path("main/report.html").stat().st_size < 10e6
    shown = joined(run_sections(result))
    highs = unpacked(traces(shown)["rmse, high"]["y"])
    assert len(highs) <= 1000
    for first in (0, 100):
        assert highs[first:].max() == np.float32(result.series["rmse"][51 * first :].max())
    assert "Thinned from 51,000 times" in words(shown)


@pytest.mark.slow
def test_the_commands_repeat_the_run_and_save_what_a_view_lacks():
    first = run("cycles=500 spinup=20 workers=1 output=first")
    shown = joined(run_sections(first))
    assert shown.find(".//input") is None
    for_film, again = commands(shown)
    assert typed(again, "again").series.equals(first.series)
    short = typed(for_film, "film")
    assert short.series["rmse"].equals(first.series["rmse"][:200])
    assert joined(run_sections(short)).find(".//input").get("max") == "399"


@pytest.mark.parametrize(
    "line", ["", "observations.correlation_length=2", "networks={a:{kind:all},b:{kind:sparse}}"]
)
def test_the_command_for_a_film_suits_a_filter_with_no_ensemble_and_any_observations(line):
    first = run(f"cycles=3 spinup=0 filter=kalman inflation=none {line}")
    for_film = next(each for each in commands(joined(run_sections(first))) if "save." in each)
    shown = joined(run_sections(typed(for_film, "film")))
    assert "too, run:" not in words(shown)
    assert set(traces(shown.find(".//div[@class='player']"))) == {"mean", "truth", "observations"}


def test_a_command_names_the_user_s_own_config_files():
    Path("own").mkdir()
    Path("own/study.yaml").write_text("defaults: [config, _self_]\nseed: 7\n")
    first = typed(f"enkfrun --config-dir own --config-name study {SHORT}", "first")
    again = typed(commands(joined(run_sections(first)))[-1], "again")
    assert again.config["seed"] == 7 and again.series.equals(first.series)


@pytest.mark.parametrize("name", ["counts.csv", 'it\'s $5, "now".csv'])
def test_a_command_gives_a_path_as_a_shell_needs_it(name):
    Path(name).write_text("time,variable,value\n0.05,0,1\n0.1,1,2\n")
    first = enkfrun.run("observations=file", f"observations.path={name}")
    line = commands(joined(run_sections(first)))[-1]
    assert f"observations.path={name}" in shlex.split(line) or "'" in name
    assert typed(line, "again").series.equals(first.series)


def test_the_command_of_a_rerun_works_in_the_folder_of_the_rerun(monkeypatch):
    Path("my data.csv").write_text("time,variable,value\n0.05,0,1\n0.1,1,2\n")
    first = typed("enkfrun observations=file 'observations.path=my data.csv'", "first")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    with pytest.raises(SystemExit, match="0"):
        dispatch(["rerun", "../first", "output=second"])
    line = commands(joined(run_sections(enkfrun.load("second"))))[-1]
    assert typed(line, "third").series.equals(first.series)


def test_a_killed_run_is_said_to_be_unfinished():
    checkpoint = checkpoint_of(Path("killed"), "key")
    checkpoint.parent.mkdir(parents=True)
    checkpoint.touch()
    with pytest.raises(enkfrun.InputError, match=r"not finished.*repeat its command"):
        enkfrun.load("killed")


def test_a_sweep_of_seeds_gives_their_mean_and_not_the_luckiest():
    result = sweep(f"{SHORT} seed=0,1,2 workers=1")
    for said in (words(sweep_sections(result)[0]), " ".join(closing_lines(result, "rmse"))):
        assert f"{result.summary['rmse'].mean():#.4g} on average" in said and "Best" not in said


def test_a_cell_s_interval_is_student_s_over_its_seeds():
    result = sweep(f"{SHORT} inflation.r=1.03,1.3 seed=range(5) workers=1")
    curve = traces(joined(sweep_sections(result)))["with its 95% interval"]
    scores = result.summary.groupby("inflation.r")["rmse"]
    assert np.allclose(unpacked(curve["y"]), scores.mean())
    assert np.allclose(unpacked(curve["error_y"]["array"]), stats.t.ppf(0.975, 4) * scores.sem())


@pytest.mark.parametrize(
    "line",
    [
        "cycles=1 spinup=0",
        "model.dt=0.6 spinup=0 cycles=40",
        f"{SHORT} realizations=2 save.every=7",
        f"{SHORT} smoother.lag=3 estimate.forcing.spread=1",
    ],
)
def test_an_unusual_run_has_a_page(line):
    result = run(f"{line} {SAVED}")
    assert f"status {result.summary['status'][0]}" in words(joined(run_sections(result)))


def test_a_sweep_in_which_no_cell_works_names_no_best():
    said = words(joined(sweep_sections(sweep("model.dt=0.6,0.7 spinup=0 cycles=40 workers=1"))))
    assert "Runs: 2 diverged." in said and "Best" not in said


def test_results_of_the_first_release_have_pages():
    folder = ROOT / "tests/stored/format-1"
    assert "<h1>Sweep: format-1" in page(enkfrun.load(folder))
    assert 'class="player"' in page(enkfrun.load(next(folder.glob("ensrf-*"))))


def test_a_run_on_data_leads_with_its_estimates():
    result = on_data()
    shown = joined(run_sections(result))
    own = result.estimates.query("stage == 'analysis'").groupby("variable", sort=False)["mean"]
    assert np.array_equal(unpacked(traces(shown)["analysis"]["y"]), next(iter(own))[1])
    assert re.search(r"rate = \S+ ± ", words(shown))
    assert "function given from Python" in words(shown)


def layouts(element):
    return [json.loads(script.text)["layout"] for script in element.findall(".//script")]


def test_the_estimates_share_one_time_axis():
    estimates = run_sections(on_data())[2]
    (first, last), *others = (layout["xaxis"]["range"] for layout in layouts(estimates))
    assert others == [[first, last]] * 2
    assert "2023-12-31" < first < "2024-01-01" and "2024-01-08" < last < "2024-01-09"


def test_an_innovation_near_zero_does_not_stretch_the_axis():
    result = on_data()
    result.series["innovation_ratio"] = [1e-9, 1, 1, 1, 1, 1, 1, 20]
    low, high = layouts(run_sections(result)[4])[1]["yaxis"]["range"]
    assert 0.01 < 10**low < 1 and 10**high > 20


def test_a_comparison_s_verdict_says_that_its_searches_were_rough():
    result = enkfrun.compare("members=10,12", "cycles=20", "spinup=0", "workers=1", budget=300)
    said = words(comparison_sections(result)[0])
    assert said.count("the search is rough") == 1


def test_a_page_cites_the_smoother_and_the_learning_of_parameters():
    for line, names in {"smoother.lag=2 estimate.forcing.spread=1": 2, "": 0}.items():
        said = "".join(methods_section(run(f"{SHORT} {line}")).itertext())
        assert len(re.findall("Evensen and van Leeuwen|Aksoy", said)) == names


def test_a_page_cites_the_methods_used_and_no_others():
    cited = methods_section(run(f"{SHORT} filter=letkf inflation=adaptive")).findall("ul")[1]
    years = [re.match(r"(\w+),.*?(\d{4})", item.text).groups() for item in cited]
    assert years == [
        ("Anderson", "2009"),
        ("Gaspari", "1999"),
        ("Hunt", "2007"),
        ("Whitaker", "2002"),
    ]


def test_a_page_names_the_kinds_of_its_networks():
    shown = methods_section(run("cycles=1 spinup=0 networks.few.kind=sparse"))
    assert re.findall(r"observations=\w+", words(shown)) == ["observations=sparse"]


def test_each_reference_matches_its_name_and_each_filter_s_paper_is_there():
    references = yaml.safe_load((CONF / "references.yaml").read_text("utf-8"))
    for name, entry in references.items():
        assert all(w.lower() in entry.lower() for w in re.findall(r"[A-Z0-9]\w+", name)), name
    for option in options_in(CONF / "filter"):
        line = description("filter", option)
        assert papers_named(line) or not re.search(r"\b(19|20)\d\d", line), line


def test_the_citation_file_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == enkfrun.__version__
