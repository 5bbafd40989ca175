"""Functions that mask their results, end the program, or round."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from linear_models import moments
from numpy.testing import assert_allclose

import enkfrun

TWIN = "filter=ensrf", "inflation=none", "cycles=20", "spinup=0"


def outcome(role, function):
    """The status and the message of a run, or its refusal."""
    model = {"dt": 1, "initial": [1, 2]}
    if role == "operator":
        settings = {"model": model | {"step": lambda x, dt: x}, "observations": {role: function}}
    else:
        settings = {"model": model | {role: function}}
    try:
        return tuple(enkfrun.run(*TWIN, **settings).summary.loc[0, ["status", "message"]])
    except (enkfrun.InputError, enkfrun.RunError) as error:
        return "stopped", str(error)


@pytest.mark.parametrize("role", ["step", "tendency", "operator"])
@pytest.mark.parametrize("wrap", [np.ma.asarray, list])
def test_a_masked_result_counts_as_nan(role, wrap):
    def with_log(log):
        return lambda x, dt=None: wrap(log(x - 100))

    masked = outcome(role, with_log(np.ma.log))
    assert masked[0] != "ok"
    assert masked == outcome(role, with_log(lambda x: np.ma.asarray(np.log(x))))


@pytest.mark.parametrize("role", ["step", "tendency", "operator"])
@pytest.mark.parametrize("after", [-1, 10])
def test_a_function_that_exits_fails_its_run(role, after):
    def quits(x, dt=None, *, t):
        return sys.exit(0) if t > after else 0.1 * x

    status, message = outcome(role, quits)
    assert status == "stopped"
    assert "in quits: it called sys.exit(0)" in message


def test_a_file_that_exits_when_it_is_imported_is_bad_input():
    Path("script.py").write_text("import sys\nsys.exit()\n")
    with pytest.raises(enkfrun.InputError, match=r"script.py, line 2.*sys.exit"):
        enkfrun.run(model={"step": "script.py:step", "dt": 1, "initial": [0]})


def filtered(step, operator=None, initial=0.0):
    record = pd.DataFrame({"time": range(5), "value": [0.15, 0.2, 0.25, 0.2, 0.3]})
    model = {"step": step, "dt": 1, "initial": [initial], "spread": 0.2, "noise": 0.05}
    observations = {"path": record, "variance": 0.01} | ({"operator": operator} if operator else {})
    result = enkfrun.run("filter=kalman", "inflation=none", model=model, observations=observations)
    return np.array(moments(result, "analysis"))


@pytest.mark.parametrize(
    "rounded",
    [lambda x: np.round(x, 2), lambda x: np.round(x, 3), lambda x: np.round(x / 0.007) * 0.007],
)
def test_kalman_sees_the_slope_of_a_function_that_rounds(rounded):
    exact = filtered(lambda x, dt: x)
    assert_allclose(exact[:, -1, 0], [0.239, 0.063], atol=5e-4)
    for ours in filtered(lambda x, dt: rounded(x)), filtered(lambda x, dt: x, rounded):
        # The mean is itself rounded, by up to 0.005.
        assert_allclose(ours[0], exact[0], atol=0.006)
        assert_allclose(ours[1], exact[1], rtol=0.03)


def test_the_flat_side_of_a_kink_keeps_its_slope_of_zero():
    means, _ = filtered(lambda x, dt: x, lambda x: np.maximum(x, 0), initial=-0.1)
    assert_allclose(means, -0.1)
