"""Slips in a user's class either do no harm or are named."""

import numpy as np
import pytest
from helpers import row, run
from numpy.testing import assert_array_equal

import enkfrun
from enkfrun.experiment.balance import with_digital_filter
from enkfrun.experiment.settings import DigitalFilter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TINY = "cycles=5 spinup=0"


class InPlace(enkfrun.Model):
    size, dt = 2, 1.0

    def advance(self, states, steps):
        states *= 0.5**steps

    def sample(self, count, rng):
        return rng.normal(size=(count, 2))


class Returning(InPlace):
    def advance(self, states, steps):
        return states * 0.5**steps


@pytest.mark.parametrize("more", ["", "model.lower=-100"])
def test_a_model_may_return_its_states(more):
    given, returned = (run(f"{TINY} {more}", model=each()).series for each in (InPlace, Returning))
    assert_array_equal(returned["rmse"], given["rmse"])


def test_saving_forecasts_leaves_a_random_models_run_alone():
    class Random(InPlace):
        def advance(self, states, steps):
            states += self.rng.normal(size=states.shape) * steps**0.5

    plain, saving = (run(f"{TINY} save.forecasts={n}", model=Random()).series for n in (0, 2))
    assert_array_equal(saving["rmse"], plain["rmse"])


class Nudging(enkfrun.Filter):
    def analyse(self, ensemble, predicted, observations):
        ensemble += 0.5 * (observations.values - predicted)


def test_a_filter_cannot_spoil_the_observations_that_are_saved():
    class Careless(Nudging):
        def analyse(self, ensemble, predicted, observations):
            super().analyse(ensemble, predicted, observations)
            observations.values -= predicted.mean(axis=0)
            observations.variances *= 2

    line = f"{TINY} save.departures=true save.observations=true"
    careful, careless = (run(line, filter=each()) for each in (Nudging, Careless))
    for table in ("departures", "observations"):
        assert careless.table(table).equals(careful.table(table))


def test_an_analysis_that_is_lost_in_a_local_variable_is_named():
    class Forgetful(enkfrun.Filter):
        def analyse(self, ensemble, predicted, observations):
            ensemble = ensemble + 0.5 * (observations.values - predicted)

    assert "Forgetful.analyse changed nothing" in row(TINY, filter=Forgetful())["message"]
    assert "changed nothing" not in row(TINY, filter=Nudging())["message"]


@pytest.mark.parametrize("hook", ["before_analysis", "after_analysis"])
@pytest.mark.parametrize("body", [lambda *_: None, lambda _, ensemble, *rest: 1.1 * ensemble])
def test_an_inflation_that_returns_no_factor_is_named(hook, body):
    with pytest.raises(Exception, match=f"Own.{hook} must change the ensemble in place"):
        run(TINY, inflation=type("Own", (enkfrun.Inflation,), {hook: body})())


def test_an_inflation_with_a_misspelt_method_is_named():
    class Misspelt(enkfrun.Inflation):
        def after_analyse(self, ensemble):
            return 1.0

    assert "Misspelt did nothing" in row(TINY, inflation=Misspelt())["message"]
    assert "did nothing" not in row(f"{TINY} inflation=none")["message"]


@pytest.mark.parametrize("steps", [1, 2, 3, 7])
def test_the_digital_filter_arrives_at_the_time_asked_for(steps):
    def tick(clock, steps, time):
        clock += steps

    with_digital_filter(tick, DigitalFilter(steps=3), 1.0)(clock := np.zeros((1, 1)), steps, 0.0)
    assert clock[0, 0] == pytest.approx(steps)
