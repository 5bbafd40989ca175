"""The manual's commands run, and what it says of the code is so."""

import doctest
import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

import enkfrun
from enkfrun.cli.main import dispatch

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
OWN_DATA = ROOT / "docs/tutorial-own-data.md"
BLOCKS = re.compile(r"(?:as\s`(\S+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)
"""The file that the reader is told to save a block as, if any; its language; and its text."""


def shortened(words):
    """Long runs and searches, cut to what shows that they work."""
    words = [re.sub(r"^cycles=\d{4,}$", "cycles=300", word) for word in words]
    if "save.states=ensemble" in words:
        words = [re.sub(r"^cycles=\d+$", "cycles=5", word) for word in words]
    if "--by" in words:
        brief = {"cycles=300": "cycles=30", "spinup=200": "spinup=10", "60000": "520"}
        words = [re.sub(r"^(members=\d+,\d+),.*", r"\1", brief.get(word, word)) for word in words]
    if words[0] == "figure":
        return [*words, "--scale", "smoke"]
    if "--config-name" in words:
        return words
    if words[0] in ("tune", "compare") and not {"--budget", "--no-tune", "--help"} & set(words):
        words += ["--budget", "20000", "--seeds", "2"]
    return words


def follow(page):
    """Do what the page says, in an empty folder."""
    for name, language, code in BLOCKS.findall(page.read_text("utf-8")):
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(code, "utf-8")
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                type_in(*shlex.split(line, comments=True) or [""])


def type_in(program, *words):
    if program == "make":
        assert re.search(rf"\b{words[0]}\b", (ROOT / "Makefile").read_text())
    elif program.endswith("enkfrun"):
        try:
            status = dispatch(shortened(words or ["cycles=300"]))
        except SystemExit as exit_:
            status = exit_.code
        assert not status, words


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(sh|python)", p.read_text("utf-8")) and p != OWN_DATA],
    ids=lambda p: p.name,
)
@pytest.mark.slow
def test_the_commands_and_code_run(page):
    if page.name != "tutorial.md":
        Path("examples").symlink_to(ROOT / "examples")
    follow(page)


@pytest.mark.filterwarnings("ignore:.*time = date")
@pytest.mark.slow
def test_the_second_tutorial_needs_no_checkout_and_prints_what_it_says(capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    follow(OWN_DATA)
    printed = capsys.readouterr().out
    for name, language, text in BLOCKS.findall(OWN_DATA.read_text("utf-8")):
        if name:
            assert text == (ROOT / "examples" / name).read_text("utf-8")
        elif not language:
            assert all(line in printed for line in text.splitlines())
    generator = runpy.run_path(str(ROOT / "docs/generate/tutorials.py"))
    assert Path("pond.csv").read_text() == generator["pond_counts"]()
    row = enkfrun.load("outputs/pond").summary.iloc[0]
    for name in ("growth", "death"):
        error = row[f"estimated.{name}"] - generator[name.upper()]
        assert abs(error) < 3 * row[f"estimated.{name}.spread"]


@pytest.mark.parametrize("name", enkfrun.__all__)
@pytest.mark.slow
def test_each_public_name_has_an_example_that_runs(name):
    public, runner = getattr(enkfrun, name), doctest.DocTestRunner()
    assert ">>>" in public.__doc__
    for examples in doctest.DocTestFinder().find(public, module=inspect.getmodule(public)):
        assert not runner.run(examples).failed


def test_the_reference_lists_the_public_names():
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs/reference.md").read_text("utf-8"))
    assert sorted(re.findall(r"\w+", " ".join(rows))) == sorted(enkfrun.__all__)


@pytest.mark.slow
def test_the_notebook_runs_and_shows_a_report():
    import nbclient
    import nbformat

    notebook = nbclient.execute(nbformat.read(ROOT / "examples/notebook.ipynb", 4))
    (shown,) = (cell.outputs[-1].data for cell in notebook.cells if cell.source == "result")
    assert "<iframe" in shown["text/html"]


def test_the_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)# ]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_options_page_is_what_the_config_says():
    generator = runpy.run_path(str(ROOT / "docs/generate/options.py"))
    assert generator["PAGE"].read_text("utf-8") == generator["page"](), "run make docs"


def test_the_table_for_dapper_users_is_true_of_our_side():
    def series(*more):
        return enkfrun.run("spinup=3", "cycles=4", "divergence.mean=null", *more).series

    text = (ROOT / "docs/conventions.md").read_text("utf-8")
    ours = dict(re.findall(r"^\| ([^|]+) \| ([^|]+) \|", text, re.MULTILINE))
    known = re.findall(r"\w+", (ROOT / "docs/options.md").read_text("utf-8"))
    named = re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", " ".join(ours.values()))))
    assert set(named) <= {*known, *series("smoother.lag=1")}

    assert (ours["analyses"], len(series())) == ("`spinup` + `cycles`", 7)
    assert (ours["the first analysis"], series()["time"][0]) == ("at time 0", 0)
    assert "as given by default" in ours["order of serial observations"]
    in_order = series(f"filter.order={list(range(40))}")["rmse"].tolist()
    assert in_order == pytest.approx(series()["rmse"].tolist())
    assert in_order != pytest.approx(series("filter.order=random")["rmse"].tolist())
