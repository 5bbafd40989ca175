"""A figure can be run a part at a time, and carried on from its stored scores alone."""

import runpy
import shutil

import pandas as pd
import pytest
from helpers import ROOT, row
from matplotlib.figure import Figure

from enkfrun.config.overrides import key_of
from enkfrun.figures.catalogue import FIGURES
from enkfrun.figures.claims import under, within
from enkfrun.figures.declaration import Further, PaperFigure, Sweep, by_scale
from enkfrun.figures.gallery import Gallery
from enkfrun.figures.make import make_figure
from enkfrun.figures.schedule import Schedule, read_scores
from enkfrun.figures.so08_advection import best_fits
from enkfrun.figures.tables import by_seed, repeated, summaries
from enkfrun.models.lorenz96 import Lorenz96


def small(drawn, truths=3):
    """Three cells on one truth, of which two get further truths."""

    def sweeps(scale):
        line = f"model=l96 spinup=0 cycles={by_scale(scale, 5, 5, 20)} workers=1 members=6,8,10"
        return [Sweep("a", line.split(), 1, 1e-4, Further(truths, [["members=8,10"]]))]

    def draw(cells):
        drawn.append(cells)
        return Figure((1, 1))

    def claims(cells):
        yield within("small", "§1", by_seed(repeated(cells), how="mean"), under(5))

    return PaperFigure("x-1", "", sweeps, summaries, draw, claims, "", needs_only_scores=True)


@pytest.fixture
def opened(tmp_path):
    (tmp_path / "kept").mkdir()
    return lambda: Gallery(tmp_path / "kept", tmp_path / "outputs")


@pytest.mark.slow
def test_runs_in_parts_give_what_one_run_from_nothing_gives(opened, tmp_path):
    drawn, outputs = [], tmp_path / "outputs"
    figure = small(drawn)

    def after(count):
        """The entry, once so many more runs were made and their folders were then lost."""
        stored = read_scores((tmp_path / "kept").glob("*.parquet"))
        part = Schedule(figure, "paper", outputs / "sweeps", stored=stored)
        part.runs = part.missing()[:count]
        part.run()
        opened().renew([figure])
        shutil.rmtree(outputs, ignore_errors=True)
        entry = opened().entry(figure)
        return entry["paper_runs_done"], entry["scale"], entry["claims"][0]["seeds"]

    make_figure(figure, "desk", outputs / "x-1", outputs / "sweeps")
    assert after(2) == (2, "desk", 1)
    assert after(2) == (4, "paper", 1)
    assert after(1) == (5, "paper", 2)
    opened().renew([figure], seconds=3600)
    assert len(list(outputs.glob("sweeps/*/*/summary.parquet"))) == 2
    assert set(zip(drawn[-1]["seed"], drawn[-1]["members"], strict=True)) == {
        (1, 6),
        (1, 8),
        (1, 10),
    }

    whole = make_figure(figure, "paper", tmp_path / "anew", tmp_path / "anew-sweeps")
    assert opened().entry(figure)["claims"][0]["value"] == whole["value"][0]
    scores = pd.read_parquet(tmp_path / "kept/x-1.parquet")
    assert len(scores) == 7
    assert scores[["overrides", "version", "revisions", "processor"]].notna().all(axis=None)


@pytest.mark.slow
def test_scores_of_other_numerics_are_not_continued(opened, tmp_path, monkeypatch):
    figure = small([], truths=1)
    opened().renew([figure], seconds=3600)
    shutil.rmtree(tmp_path / "outputs")
    before = opened().entry(figure)
    monkeypatch.setattr(Lorenz96, "numerics_revision", 99, raising=False)
    opened().renew([figure])
    after = opened().entry(figure)
    assert (before["paper_runs_done"], after["paper_runs_done"]) == (3, 0)
    assert after["claims"][0]["value"] == before["claims"][0]["value"]


def test_further_truths_go_to_cells_of_the_picture_and_need_only_scores():
    for figure in FIGURES.values():
        for sweep in (each for each in figure.sweeps("paper") if each.further):
            assert figure.needs_only_scores
            assert sweep.further.seeds > sweep.seeds
            values = {key_of(text): text.partition("=")[2].split(",") for text in sweep.overrides}
            for text in (text for grid in sweep.further.grids for text in grid):
                assert set(text.partition("=")[2].split(",")) <= set(values[key_of(text)])


def test_the_best_fit_of_the_start_is_that_of_the_run():
    line = "experiment=so08a_la realizations=2 members=30 spinup=3 cycles=1 seed=4"
    free, about_the_mean = zip(*(best_fits(4, number, 30) for number in (0, 1)), strict=True)
    assert row(f"{line} save.best_fit=true")["best_fit"] == pytest.approx(sum(free) / 2)
    assert all(a < b for a, b in zip(free, about_the_mean, strict=True))


def test_the_pages_say_what_the_stored_scores_say():
    generator = runpy.run_path(str(ROOT / "docs/generate/gallery.py"))
    folder = generator["GALLERY"]
    for name, text in generator["pages"](Gallery(folder, ROOT / "outputs")).items():
        assert (folder / name).read_text("utf-8") == text, "run make gallery ONLY=pages"
