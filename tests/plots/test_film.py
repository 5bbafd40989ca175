"""The frames of the animation, against the saved states."""

from pathlib import Path

import numpy as np
import pytest
from helpers import run, states, sweep
from PIL import Image

import enkfrun
from enkfrun.cli.main import dispatch
from enkfrun.plots.film import film_of
from enkfrun.results.losses import losses_of_truth

SAVED = "save.states=ensemble save.observations=true"


def separate(names, *overrides):
    model = {"step": lambda x, dt: 0.9 * x, "names": names, "initial": [1] * len(names), "dt": 1}
    return enkfrun.run("cycles=2", "spinup=0", *SAVED.split(), *overrides, model=model)


@pytest.mark.parametrize("names", [["$x", r"$\nosuch$"], [r"$\nosuch$", "_b", "<b>", "d"]])
def test_the_gif_has_a_frame_before_and_after_each_analysis_whatever_the_names(names):
    separate(names, "output=out")
    with pytest.raises(SystemExit, match="0"):
        dispatch(["plot", "out", "--animate"])
    with Image.open("out/plot.gif") as gif:
        assert gif.n_frames == 4


def test_three_variables_make_a_portrait_in_which_a_lone_observation_is_a_line():
    result = separate(["a", "b", "c"], "observations.variables=[a]")
    (view,) = film_of(result, 10).views
    layers = {layer.name: layer for layer in view.layers}
    assert (view.xlabel, view.ylabel) == ("a", "c")
    assert np.array_equal(layers["members"].y[1], states(result)[:10, 2])
    assert list(layers["observations"].x[0]) == [result.table("observations")["value"][0]] * 2
    assert layers["path"].is_line
    low, high = layers["observations"].y[0]
    assert low < layers["mean"].y[0] < high


def test_a_long_film_shows_the_loss_of_the_truth():
    result = run(f"filter=enkf cycles=200 spinup=0 {SAVED}")
    film = film_of(result, 20)
    assert film.captions[20].startswith(f"time {losses_of_truth(result)[0].time:g},")
    assert "around the loss of the truth" in film.notes[0]


def test_what_cannot_be_animated_is_told_what_to_do():
    run("cycles=5 spinup=0 output=plain")
    sweep("cycles=5 spinup=0 seed=0,1 workers=1 output=grid")
    fixes = {
        "plain": "enkfrun .*save.states=ensemble save.departures=true",
        "grid": "one of the cells",
        "plain --score=mae": "Leave",
    }
    for words, fix in fixes.items():
        with pytest.raises(enkfrun.InputError, match=fix):
            dispatch(["plot", *words.split(), "--animate"])
    assert not list(Path().rglob("*.gif"))
