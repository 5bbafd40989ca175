"""The pages in a real headless Chromium, with the network off."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import QG, SHORT, run, states, sweep
from pages import NAMES, SAVED, on_data
from playwright.sync_api import expect, sync_playwright
from stand_ins import holding

import enkfrun
from enkfrun.report.page import write_report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PATIENCE = 240_000
"""Milliseconds. Only a broken page waits this long."""
DRAWN = """(chart, [name, side]) => [...chart._fullData.find((trace) => trace.name == name)[side]]
    .flatMap((row) => (row.length ? [...row] : row))"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = "chromium", playwright.chromium.executable_path, "google-chrome"
        if not (program := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip(
                "The report's browser tests need Chromium: "
                "apt-get install chromium, or .venv/bin/playwright install chromium"
            )
        expect.set_options(timeout=PATIENCE)
        yield playwright.chromium.launch(executable_path=program, timeout=PATIENCE)


@pytest.fixture
def tab(browser):
    """As wide as a phone. It fails the test if a page logs an error or asks for anything."""
    page, faults = browser.new_page(offline=True, viewport={"width": 390, "height": 800}), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.endswith("/report.html") or faults.append(r.url))
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()
    assert not faults


def show(tab, result):
    write_report(result, path := Path("report.html").resolve())
    tab.goto(path.as_uri())
    tab.wait_for_selector("body.drawn")


def drawn(chart, name, side="y"):
    return np.array(chart.evaluate(DRAWN, [name, side]), dtype=float)


def slide(tab, frame, caption):
    tab.get_by_role("slider").fill(str(frame))
    expect(tab.locator("output")).to_have_text(caption)


def test_the_slider_shows_the_ensemble_before_and_after_an_analysis_and_play_moves_it(tab):
    show(tab, result := run(f"{SHORT} {SAVED}"))
    chart = tab.locator(".player .chart").first
    for frame, stage, when in ((14, "forecast", "before"), (15, "analysis", "after")):
        slide(tab, frame, f"time 0.35, {when} the analysis")
        members = drawn(chart, "members").reshape(10, 41)[:, :-1]
        assert np.allclose(members, states(result, stage)[70:80], atol=1e-5)
    assert np.allclose(drawn(chart, "truth"), states(result, "truth")[7], atol=1e-5)
    seen = result.table("observations")["value"][280:320]
    assert np.allclose(drawn(chart, "observations"), seen, atol=1e-5)
    assert tab.locator(".modebar-btn").count() == 0, "On a phone it would cover the legend."

    slide(tab, 97, "time 2.4, after the analysis")
    tab.get_by_role("button", name="Play").click()
    expect(tab.locator("output")).to_have_text("time 2.45, after the analysis")
    expect(tab.locator(".play")).to_have_text("Play")


@pytest.mark.slow
def test_a_field_is_played_as_maps(tab):
    show(tab, result := run(f"{QG} {SAVED}"))
    slide(tab, 1, "time 0, after the analysis")
    members, truth = states(result)[:8], states(result, "truth")[0]
    expected = members.mean(0), truth, members.mean(0) - truth, members.std(0, ddof=1)
    for chart, field in zip(tab.locator(".player .chart").all(), expected, strict=True):
        assert np.allclose(drawn(chart, "", "z"), field, atol=1e-4)


@pytest.mark.slow
def test_a_mesh_is_drawn_as_in_the_picture_and_a_button_shows_another_field(tab):
    x, y = np.random.default_rng(0).random((2, 30))
    arrays = {
        f"{name}_mean": (("stage", "time", "node"), [[v]]) for name, v in (("a", x), ("b", y))
    }
    places = {"x": ("node", x), "y": ("node", y), "stage": ["forecast"], "time": [0.0]}
    show(tab, result := holding(xr.Dataset(arrays, places)))
    tab.get_by_role("button", name="b", exact=True).click()
    (chart := tab.locator("#field-1 .chart")).locator(".hm").wait_for()
    picture = result.plot(field="b").axes[0].collections[0].get_array().filled(np.nan)
    assert np.allclose(drawn(chart, "", "z"), picture.ravel(), equal_nan=True)


@pytest.mark.slow
def test_a_click_on_a_cell_shows_its_series_and_its_command(tab):
    result = sweep(f"{SHORT} inflation.r=1.02,1.2 localization.length=6,24 workers=1")
    show(tab, result)
    worst = result.summary.sort_values("rmse").iloc[-1]
    tab.locator(".grid").get_by_text(f"{worst['rmse']:.4f}").click()
    panel = tab.locator(".cell:visible")
    settings = (
        f"inflation.r={worst['inflation.r']} localization.length={worst['localization.length']:g}"
    )
    expect(panel.locator(".command")).to_have_text(f"enkfrun {SHORT} {settings}")
    panel.locator(".scatterlayer .trace").first.wait_for()
    series = result.series[result.series["run"] == worst["run"]]
    assert np.allclose(drawn(panel.locator(".chart"), "rmse"), series["rmse"])


@pytest.mark.slow
def test_a_click_on_a_contender_s_point_shows_it(tab):
    result = enkfrun.compare(*SHORT.split(), "members=8,20", "workers=1", tune=False, seeds=2)
    show(tab, result)
    tab.locator(".chart").first.locator(".scatterlayer .point").last.click(force=True)
    expect(tab.locator(".cell:visible h3")).to_have_text(result.comparison["contender"][1])


@pytest.mark.slow
def test_a_search_is_shown_in_a_notebook(tab):
    result = enkfrun.tune(
        *SHORT.split(), "localization.length=24", "workers=1", budget=1000, seeds=2
    )
    Path("report.html").write_text(f"<!DOCTYPE html>{result._repr_html_()}", "utf-8-sig")
    tab.goto(Path("report.html").resolve().as_uri())
    frame = tab.frame_locator("iframe")
    frame.locator("body.drawn").wait_for()
    best = drawn(frame.locator(".chart").first, "best, on fresh seeds", "x")
    assert list(best) == list(result.best["inflation.r"])


@pytest.mark.slow
def test_names_of_variables_and_folders_stay_text(tab):
    show(tab, on_data(output="</script><b>"))
    slide(tab, 5, "2024-01-03, after the analysis")
    assert tab.locator("b").count() == 0
    assert tab.title() == tab.locator("h1").text_content() == "Run: script><b>"
    assert "</script><b>" in tab.locator(".command").last.text_content()
    assert tab.locator("figcaption").all_text_contents()[:2] == NAMES
    assert tab.locator(".player .xtitle, .player .ytitle").all_text_contents() == NAMES
