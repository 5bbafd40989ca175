"""Slips that are easily made, and that must not end in a wrong answer with status ok."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import refusal, run, states
from numpy.testing import assert_array_equal

import enkfrun
from enkfrun.plots.tracks import tracks_of

TINY = "cycles=2 spinup=0 filter=free inflation=none save.states=mean"
PAIR = {"step": lambda x, dt: x, "dt": 1, "initial": [0, 0], "names": ["a", "b"]}
TRUTH = pd.DataFrame({"b": [12.0, 11, 10], "time": [2, 1, 0], "a": [2.0, 1, 0]})
GLOBE = xr.Dataset(
    {"h": (("depth", "lat", "lon"), np.arange(32.0).reshape(2, 4, 4))},
    {
        "depth": ("depth", [0.0, 100], {"units": "meters"}),
        "lat": [30.0, 10, -10, -30],
        "lon": [-180.0, -90, 0, 90],
    },
)
MAP = {"step": lambda state, dt: state, "dt": 1, "fields": GLOBE}
REORDERED = {
    "lat": GLOBE.sortby("lat"),
    "lon": GLOBE.assign_coords(lon=GLOBE.lon % 360).sortby("lon"),
    "dimensions": GLOBE.transpose("depth", "lon", "lat"),
}


def test_a_table_of_the_truth_goes_by_names_and_may_have_dates():
    assert_array_equal(
        states(run(TINY, model=PAIR, truth={"path": TRUTH}), "truth"), [[0, 10], [1, 11]]
    )
    dated = TRUTH.assign(time=["2024-03-02", "2024-03-01", "2024-02-29"])
    line = f"{TINY} start=2024-02-29 model.time_unit=day"
    result = run(line, model=PAIR, truth={"path": dated.rename(columns={"time": "date"})})
    assert_array_equal(states(result, "truth"), [[0, 10], [1, 11]])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (pd.concat([TRUTH, TRUTH]), "several states at time 0"),
        (TRUTH.rename(columns={"a": "c"}), "no column called a"),
        (TRUTH.assign(a=[2, -9999, 0]), "a usual fill value. Write it as a plain table"),
    ],
)
def test_a_doubtful_table_of_the_truth_is_refused(table, words):
    with pytest.raises(enkfrun.InputError, match=words):
        run(TINY, model=PAIR, truth={"path": table})


@pytest.mark.parametrize(
    "line",
    [
        "truth.path=t.csv",
        "inflation=additive inflation.source=file inflation.path=t.csv",
        "localization=climatological localization.path=t.csv",
    ],
)
def test_a_table_that_has_only_a_path_is_offered_no_other_key(line):
    Path("t.csv").write_text("no\nnumbers\nhere\n")
    message = refusal(f"cycles=2 spinup=0 {line}")
    assert "Write it as a plain table" in message
    assert ".header" not in message


def test_samples_for_additive_inflation_go_by_names():
    samples = pd.DataFrame({"b": [0.0, 0, 0], "a": [-1.0, 0.5, 2]})
    line = "cycles=2 spinup=0 inflation=additive inflation.source=file inflation.scale=1"
    line += " model.spread=0 save.states=ensemble"
    spreads = states(run(line, model=PAIR, inflation={"path": samples})).std(axis=0)
    assert spreads[0] > 0 == spreads[1]


@pytest.mark.parametrize("what", REORDERED)
def test_a_parameter_or_a_truth_on_a_reordered_grid_is_refused(what):
    model = {"step": lambda state, dt, k: state, "parameters": {"k": REORDERED[what]["h"]}}
    with pytest.raises(enkfrun.InputError, match=f"k has its {what}.* in another order than h"):
        run(TINY, model=MAP | model)
    with pytest.raises(enkfrun.InputError, match="cells in another order"):
        run(TINY, model=MAP, truth={"fields": REORDERED[what]})


def test_a_truth_with_the_names_in_another_order_is_refused():
    with pytest.raises(enkfrun.InputError, match="in another order"):
        run(TINY, model=PAIR, truth={"names": ["b", "a"]})


def test_positions_are_converted_or_else_remarked_on():
    def met(**place):
        table = pd.DataFrame({"time": [1], "h": 0.0, "std": 1.0, **place})
        result = run("filter=free inflation=none model.spread=0", model=MAP, observations=table)
        return result.table("departures")["forecast"].item()

    stated = {"lat (°S)": 10, "lon (deg W)": 90, "depth (ft)": 100 / 0.3048 / 2}
    assert met(**stated) == pytest.approx(GLOBE["h"].sel(lat=-10, lon=-90).mean())
    with pytest.raises(enkfrun.InputError, match="its sign is in doubt"):
        met(**stated | {"lon (deg W)": -90})
    with pytest.warns(UserWarning, match="not converted.* meters"):
        met(lat=10, lon=0, **{"depth (fathoms)": 5})


@pytest.mark.parametrize(
    "line", ["model.correlation_length=20", "localization=gaspari_cohn localization.length=20"]
)
def test_a_length_in_degrees_earns_a_notice(line):
    with pytest.warns(UserWarning, match="=20 is in km, and the grid's rows are 2,224 km apart"):
        run(f"cycles=1 spinup=0 {line}", model=MAP)


def test_an_object_s_settings_are_converted_and_checked_like_typed_ones():
    class Even(enkfrun.Network):
        def sites(self, model, rng):
            return enkfrun.Sites.of(np.arange(0, 40, 2))

    @dataclass
    class Strict(enkfrun.Inflation):
        factor: float

        def after_analysis(self, ensemble):
            assert type(self.factor) is float
            return self.factor

    line = "cycles=2 spinup=0"
    whole = run(line, observations=Even(variance=1, every=1), inflation=Strict(1))
    assert whole.series["observations_used"].tolist() == [20, 20]
    with pytest.raises(enkfrun.InputError, match="variance=-1 must be"):
        run(line, observations=Even(variance=-1, every=1))


def test_an_inflation_with_a_misspelt_method_earns_a_notice():
    class Misspelt(enkfrun.Inflation):
        def before_analyse(self, ensemble, observations):
            return 1.0

    with pytest.warns(UserWarning, match="Misspelt does nothing"):
        run("cycles=1 spinup=0", inflation=Misspelt())


def test_a_network_may_be_just_its_table_or_its_kind():
    table = pd.DataFrame({"time": [1], "a": [1.0], "std": 1.0})
    result = run("inflation=none", model=PAIR, networks={"gauge": table, "rest": "all"})
    assert set(result.table("departures")["network"]) == {"gauge", "rest"}
    with pytest.raises(enkfrun.InputError, match="Each of scores needs a name"):
        run(TINY, scores=[len])


def test_a_heading_that_cannot_be_part_of_a_key_is_named_as_the_fault():
    line = "observations=file observations.path=t.csv model.size=4"
    Path("t.csv").write_text("time,x0,60_cd\n0.05,1,A\n0.1,2,P\n")
    assert "by its number instead" in refusal(f"{line} observations.quality.60_cd=[A]")
    with pytest.warns(UserWarning):
        assert len(run(f"{line} observations.quality.3=[A]").series) == 1


def test_an_operator_s_latitudes_and_longitudes_may_not_be_swapped():
    network = {"operator": lambda state: state["h"][:, 0, 1, 0], "positions": [[-180, 10]]}
    with pytest.raises(enkfrun.InputError, match="a latitude of 180 degrees"):
        run(TINY, model=MAP, observations=network)


def test_a_field_of_parameters_in_a_twin_run_has_no_track_of_its_own():
    model = {"step": lambda state, dt, k: state, "parameters": {"k": GLOBE["h"]}}
    result = run(f"{TINY} estimate.k.spread=1 save.estimates=true", model=MAP | model)
    assert tracks_of(result, 4, 100).parameters == []


def test_the_advice_for_an_unknown_variable_leaves_its_rows_out():
    rows = pd.DataFrame({"time": 0, "variable": ["T", "U", "q"], "value": [1.0, 50, 2]})
    model = {"step": lambda x, dt: x, "dt": 1, "initial": [0, 0], "names": ["T", "q"]}
    with pytest.raises(enkfrun.InputError, match="is none of") as refused:
        enkfrun.run(model=model, observations=rows)
    result = enkfrun.run(
        str(refused.value).split('add "')[1].split('"')[0], model=model, observations=rows
    )
    assert list(result.table("departures")["value"]) == [1, 2]
