"""A user's function on named fields: what it is given, and how its faults are named."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from gridded_models import persist, plane, run
from helpers import cell, states
from numpy.testing import assert_allclose, assert_array_equal

import enkfrun


def test_the_function_gets_each_field_in_its_own_order_with_nan_where_masked():
    data = plane(h=np.arange(24.0).reshape(6, 4))
    data["q"] = ("y", "x"), np.full((4, 6), 7.0)
    seen = []

    def step(state, dt):
        seen.append({name: array.copy() for name, array in state.items()})
        return {"q": state["q"] + 1, "h": np.nan_to_num(state["h"])}

    run("filter=free", "members=5", step=step, fields=data, spread=0)
    assert_array_equal(seen[-1]["h"], np.tile(data["h"], (5, 1, 1)))
    assert_array_equal(seen[-1]["q"], np.full((5, 4, 6), 8))


@pytest.mark.parametrize("per_member", [False, True])
def test_a_tendency_gets_a_field_of_parameters_from_the_state_s_own_file(per_member):
    rate = np.linspace(0.1, 0.5, 24).reshape(6, 4)
    plane(h=1, rate=rate).to_netcdf("pond.nc")

    def tendency(state, rate):
        assert rate.shape == state["h"].shape
        return {"h": -rate * state["h"]}

    model = {"fields": "pond.nc", "parameters": {"rate": "pond.nc"}, "per_member": per_member}
    line = "filter=free", "save.states=mean", "workers=1", "observations.every=4"
    result = run(*line, step=None, tendency=tendency, dt=0.25, spread=0, **model)
    active = plane()["h"].notnull().to_numpy()
    assert_allclose(states(result, "truth")[2], np.exp(-2 * rate[active]), rtol=1e-5)


def test_an_array_is_handed_over_as_it_was_given():
    def step(x, dt, matrix, order):
        return (x @ matrix)[:, order]

    parameters = {"matrix": np.diag([2.0, 3.0]), "order": [1, 0]}
    given = run("save.states=mean", step=step, fields=None, initial=[1, 1], parameters=parameters)
    line = "model.parameters.matrix=[[2,0],[0,3]]", "model.parameters.order=[1,0]"
    typed = run("save.states=mean", *line, step=step, fields=None, initial=[1, 1])
    assert states(given, "truth")[1].tolist() == states(typed, "truth")[1].tolist() == [3, 2]


def test_the_spread_and_the_correlation_go_by_field():
    model = {"spread": {"h": 2, "q": 0.5}, "correlation_length": {"h": 15}}
    line = "filter=free", "members=3000", "cycles=1", "save.states=ensemble"
    members = states(run(*line, fields=plane(masked=(), h=3, q=0), **model), "forecast")
    x, y = 10 * np.indices((6, 4)).reshape(2, -1)
    squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    assert_allclose(np.cov(members[:, :24].T), 4 * np.exp(-squares / 450), atol=0.4)
    assert_allclose(np.cov(members[:, 24:].T), np.eye(24) / 4, atol=0.025)
    assert_allclose(members.mean(axis=0), [3] * 24 + [0] * 24, atol=0.15)


def shifted(state, dt):
    return {"h": np.roll(state["h"], 1, axis=1)}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"step": lambda s, dt: s["h"]}, r"must return a dict of arrays"),
        ({"step": lambda s, dt: {}}, r"returned no h"),
        ({"step": lambda s, dt: s | {"flux": 0}}, r"returned flux, which is not a field"),
        ({"step": lambda s, dt: {"h": s["h"][0]}}, r"h with the shape \(6, 4\).*\(members, x, y\)"),
        ({"step": shifted}, r"made h \(x=0, y=30\) of a trial member not finite.*Masked cells"),
        ({"step": lambda s, dt: {"h": s["h"] - np.nanmean(s["h"])}}, r"depend on another member"),
        ({"names": ["hh"]}, r"no array of numbers named hh.*Did you mean h"),
        ({"spread": {"g": 1}}, r"model.spread.g.* no such field"),
        ({"initial": [1]}, r"takes the place of model.initial"),
        ({"vertical_correlation_length": 1}, r"h has no vertical axis"),
        ({"fields": None, "initial": [1], "correlation_length": 1}, r"no horizontal coordinates"),
        ({"fields": None}, r"Add model.initial=.*model.fields=FILE"),
        ({"fields": xr.Dataset({"h": (("a", "b", "c"), np.ones((2, 2, 2)))})}, r"h in .*a, b, c"),
    ],
)
def test_bad_input_is_named(model, words):
    with pytest.raises(enkfrun.InputError, match=words):
        run(**model)


def test_a_cell_that_fails_later_is_named_with_its_place():
    def step(state, dt, t):
        state["h"][-1, 4, 2] = np.nan if t == 1 and len(state["h"]) > 1 else 0
        return state

    row = run(step=step).summary.iloc[0]
    assert row["status"] == "diverged"
    assert "made h (x=40, y=20) of member 9 not finite at time 1" in row["message"]


def test_editing_a_file_that_the_function_reads_makes_another_run():
    Path("model.py").write_text("def step(x, dt):\n    return x\n")
    line = "model=custom model.step=model.py:step model.initial=[1] model.dt=1 model.files=[w.txt]"
    keys = []
    for text in ("1", "2", "1"):
        Path("w.txt").write_text(text)
        keys.append(cell(line).key)
    assert keys[0] == keys[2] != keys[1]


def test_a_long_array_is_stored_beside_the_config_and_is_the_same_run_as_its_list():
    Path("model.py").write_text("def step(x, dt):\n    return x\n")
    initial, model = np.arange(120) / 7, {"step": "model.py:step", "fields": None}
    result = run("output=given", initial=initial, **model)
    assert_array_equal(np.load(result.config["model"]["initial"]), initial)
    np.save("initial.npy", initial)
    for text in ("initial.npy", str(initial.tolist())):
        again = run("output=given", f"model.initial={text}", **model)
        assert again.summary["seconds"][0] == result.summary["seconds"][0]


@pytest.mark.parametrize("bad", [-1, np.nan])
def test_a_long_array_is_checked_like_a_list(bad):
    spread = np.append(np.ones(199), bad)
    with pytest.raises(enkfrun.InputError, match=r"model.spread must be .* at least 0"):
        run(step=persist, fields=None, initial=np.zeros(200), spread=spread)
