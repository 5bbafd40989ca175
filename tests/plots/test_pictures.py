"""What the pictures show, read back from their axes."""

import ast
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SHORT, cell, run, states
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import rc_context

import enkfrun
from enkfrun.config.groups import CONF, options_in
from enkfrun.plots.thinning import envelope, extremes
from enkfrun.results.appearance import stored_appearance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:enkfrun")

NAMES = [r"$\nosuch$ _<b>", "_cost in $"]
DATES = pd.date_range("2024-01-01", periods=12)
TABLE = pd.DataFrame({"date": DATES, NAMES[0]: np.arange(12.0), NAMES[1]: 5 - np.arange(12.0)})


def drift(states, dt, rate):
    return states + dt * np.multiply.outer(rate, [1, -1])


def on_data(*overrides, table=TABLE, **settings):
    model = {
        "step": drift,
        "names": NAMES,
        "initial": [0, 5],
        "dt": 1,
        "time_unit": "day",
        "noise": 0.2,
    }
    model["parameters"] = {"rate": 0.5}
    return enkfrun.run("inflation=none", *overrides, model=model, observations=table, **settings)


def lines(axis):
    return {line.get_label(): line.get_data() for line in axis.lines}


def test_no_picture_knows_a_model_s_name():
    models = set(options_in(CONF / "model"))
    for path in [*ROOT.glob("enkfrun/plots/*.py"), *ROOT.glob("enkfrun/report/*.py")]:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        assert not models & {node.value for node in nodes if isinstance(node, ast.Constant)}, path


@pytest.mark.parametrize(
    "line", ["l96 model.size=12", "la", "qg", "gcm", "gcm model.truncation=21"]
)
def test_a_result_of_the_first_release_looks_as_its_model_says(line):
    own = cell(f"model={line}")
    stored = stored_appearance({"options": own.names, "config": own.config})
    assert stored == replace(own.build().appearance(), names=())


def test_results_of_the_first_release_are_drawn():
    folder = ROOT / "tests/stored/format-1"
    assert enkfrun.load(folder).plot().axes[0].get_ylabel() == "RMSE (state units)"
    result = enkfrun.load(next(folder.glob("ensrf-*")))
    (truth,) = (axis for axis in result.plot().axes if axis.get_title().startswith("truth"))
    assert np.array_equal(truth.lines[0].get_ydata(), states(result, "truth")[-1])


def test_states_are_drawn_as_maps_if_the_stored_appearance_says_so():
    result = run(
        "cycles=2 spinup=0 save.states=mean save.observations=true observations.variables=[9]"
    )
    look = {"shape": [5, 8], "axes": ["east", "north"], "extent": [0, 80, 0, 10]}
    result._runs[0].metadata["appearance"] |= look
    _, truth, error = result.plot(time=0).axes
    assert np.array_equal(
        truth.collections[0].get_array(), states(result, "truth")[0].reshape(5, 8)
    )
    assert (truth.get_xlim(), truth.get_xlabel()) == ((0, 80), "east")
    assert error.lines[0].get_xydata().tolist() == [[15, 3]]


@pytest.mark.parametrize("output", [None, "a=b"])
def test_a_run_on_data_shows_its_estimates_by_name_over_dates(output):
    result = on_data("estimate.rate.spread=1", "smoother.lag=all", "end=2024-01-20", output=output)
    figure = result.plot()
    figure.savefig(io.BytesIO())
    *titles, learned = (axis.get_title("left") for axis in figure.axes)
    assert titles == NAMES
    assert float(re.match(r"rate = (\S+) ±", learned)[1]) == pytest.approx(1, abs=0.15)
    for axis, name in zip(figure.axes, NAMES, strict=False):
        own, drawn = result.estimates.query("variable == @name"), lines(axis)
        for stage in ("analysis", "smoothed"):
            assert list(drawn[stage][0]) == list(DATES)
            assert np.allclose(drawn[stage][1], own.loc[own["stage"] == stage, "mean"])
        assert list(drawn["forecast"][0]) == list(pd.date_range("2024-01-12", "2024-01-20"))
        band = axis.collections[0].get_paths()[0].vertices[:, 1]
        assert band.max() == own.loc[own["stage"] == "analysis", "q95"].max()
        assert list(axis.containers[0][0].get_ydata()) == list(TABLE[name])


def test_a_score_can_still_be_drawn_and_names_stay_text_there_too():
    figure = on_data("save.states=ensemble").plot("innovation_rms")
    figure.savefig(io.BytesIO())
    assert "innovation_rms" in lines(figure.axes[0])
    assert [tick.get_text() for tick in figure.axes[-1].get_xticklabels()] == NAMES


@pytest.mark.parametrize("more", [[], ["members=5,10"]])
def test_the_names_of_swept_files_stay_text(more):
    for value, name in enumerate(["$a_^b$.csv", "_b.csv"]):
        Path(name).write_text(f"time,variable,value\n0.05,0,{value}\n")
    files = "observations.path='$a_^b$.csv','_b.csv'"
    figure = enkfrun.sweep("observations=file", files, "workers=1", *more).plot()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    assert "$a_^b$.csv<" in picture.getvalue() and "_b.csv<" in picture.getvalue()


def test_what_an_operator_gives_is_not_drawn_beside_a_variable():
    table = pd.DataFrame({"date": DATES, "total": 5.0})
    source = {
        "path": table,
        "operator": lambda states: states.sum(axis=1, keepdims=True),
        "names": ["total"],
    }
    axes = on_data(table=source).plot().axes
    assert {axis.get_title("left"): len(axis.containers) for axis in axes} == {
        "total as observed": 1,
        NAMES[0]: 0,
        NAMES[1]: 0,
    }


def test_a_twin_run_shows_its_parameter_against_the_truth():
    axis = run(f"{SHORT} estimate.forcing.spread=1 truth.forcing=8.5").plot().axes[-1]
    assert axis.get_title("left").startswith("forcing = ")
    assert list(lines(axis)["truth"][1]) == [8.5, 8.5]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=200), st.integers(2, 30))
def test_thinning_keeps_the_peaks(values, most):
    table = (
        pd.DataFrame(dict.fromkeys(("value", "mean", "low", "high"), values))
        .rename_axis("time")
        .reset_index()
    )
    band, points = envelope(table, most), extremes(table, most)
    assert len(band) <= most and len(points) <= most
    assert (band["low"].min(), band["high"].max()) == (min(values), max(values))
    assert (points["value"].min(), points["value"].max()) == (min(values), max(values))
