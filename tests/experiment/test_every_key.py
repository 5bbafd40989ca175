"""No key is ignored in silence: it changes the results, is refused, or is said to do nothing."""

import dataclasses
import warnings
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import enkfrun
from enkfrun.config.cell import flatten
from enkfrun.config.groups import CONF, options_in
from enkfrun.config.schema import spelled
from enkfrun.experiment.settings import ModelExtras, ObservationExtras, Settings

BASE = {"model.size": 12, "cycles": 6, "spinup": 0, "divergence.mean": None, "members": 8}
OTHER_VALUES = {
    "seed": 1,
    "spinup": 2,
    "realizations": 2,
    "start": 1,
    "end": 0.5,
    "initial.spread": 0.5,
    "initial.time": 0.1,
    "smoother.lag": 2,
    "divergence.peak": 0.01,
    "digital_filter.steps": 1,
    "digital_filter.cutoff": 6,
    "estimate.forcing.spread": 1,
    "truth.forcing": 9,
    "save.states": "mean",
    "save.every": 2,
    "save.forecasts": 2,
    "save.impact": 1,
    **dict.fromkeys(["save.observations", "save.ranks", "save.spectrum", "save.best_fit"], True),
    **dict.fromkeys(["save.crps", "save.estimates", "save.final", "save.fields"], True),
    "save.departures": True,
    "model.noise": 0.5,
    "model.lower": 0,
    "model.upper": 3,
    "model.angles.0": 2,
    "observations.variance": 0.3,
    "observations.assumed_variance": 4,
    "observations.gross_error": 0.5,
    "observations.every": 2,
    "observations.power": 1.3,
    "observations.correlation_length": 2,
    "observations.assumed_correlation_length": 2,
    "observations.relative_error": 0.1,
    "observations.relative_to": "forecast",
    "observations.error_floor": 2,
    "observations.distribution": "laplace",
    "observations.dof": 4,
    "observations.bias": 1,
    "observations.positions": [1],
    "observations.names": ["a"],
    "observations.withhold": 0.5,
    "observations.use": False,
    "localization.length": 3,
    "localization.vertical_length": 1,
    "localization.by_field.x": 3,
    "inflation.r": 1.3,
    "filter.order": "reverse",
    "filter.perturbations": "uncentred",
    "filter.transform": "one_sided",
    "filter.retained": 0.5,
    "filter.window": 2,
    "filter.passes": 1,
    "filter.trust": 3,
    "filter.velocity": 20,
    "filter.assimilation": "multiple",
    "filter.nmc_noise": "climate",
    "filter.nmc_length": 2,
    "filter.nmc_rebuilds": 1,
    "filter.background": "prior",
    "filter.anomalies": "etkf",
    "filter.ridge_is": "variance",
    "filter.noise_is": "variance",
    "filter.iterations": 1,
    "filter.tolerance": 0.5,
    "filter.threshold": 0,
    "filter.batch": 4,
    "filter.groups": 4,
}
"""For each key, a value that is not its default. A filter's other numbers are doubled."""
TRIED_ELSEWHERE = {
    "output",
    "workers",
    "checkpoint_seconds",
    "tuned",
    "initial.path",
    "model.names",
}
TRIED_ELSEWHERE |= {"model.time_unit", "observations.operator"}


def outcome(values):
    """The status and the tables, or the refusal; and what was said."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            result = enkfrun.run(*(f"{key}={spelled(value)}" for key, value in values.items()))
        except (enkfrun.InputError, enkfrun.RunError) as error:
            return None, None, str(error)
    tables = [result.summary[["status", "cycles_scored"]], *result._tables.values()]
    return result, [table.to_csv() for table in tables], " ".join(str(w.message) for w in said)


@cache
def plain(name):
    for values in (BASE, {key: value for key, value in BASE.items() if key != "members"}):
        result, tables, _ = outcome(values := values | {"filter": name})
        if result:
            return values, dict(flatten(result.config)), tables
    raise AssertionError(name)


def assert_heeded(name, key):
    values, config, before = plain(name)
    own = config.get(key)
    value = (
        OTHER_VALUES[key] if key in OTHER_VALUES else not own if isinstance(own, bool) else 2 * own
    )
    if value != own:
        _, after, said = outcome(values | {key: value})
        assert after != before or key.rpartition(".")[2] in said, (
            f"filter={name} ignores {key}={value}"
        )


FILTERS = st.sampled_from(options_in(CONF / "filter"))


@pytest.mark.slow
@settings(max_examples=60)
@given(FILTERS, st.data())
def test_one_key_at_a_time_changes_the_results_is_refused_or_is_reported(name, data):
    own = [key for key in plain(name)[1] if key.startswith("filter.")]
    common = [key for key in OTHER_VALUES if not key.startswith("filter.")]
    assert_heeded(name, data.draw(st.sampled_from(3 * own + common)))


def test_every_key_of_a_run_has_a_value_to_try():
    keys = dict(flatten(dataclasses.asdict(Settings(None, None, 0, 0))))
    keys |= dict(flatten(dataclasses.asdict(ModelExtras()), "model."))
    keys |= dict(flatten(dataclasses.asdict(ObservationExtras()), "observations."))
    of_tables = {key for key in keys if key.startswith("initial.")} - {
        "initial.spread",
        "initial.time",
    }
    assert not keys.keys() - OTHER_VALUES.keys() - BASE.keys() - TRIED_ELSEWHERE - of_tables
