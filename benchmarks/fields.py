"""A user's model on a grid: its set-up against its size, and its cycle against a built-in one's."""

import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import xarray as xr

import enkfrun
from benchmarks.measure import Rows, interleaved
from enkfrun.config.objects import as_overrides
from enkfrun.config.plan import make_plan
from enkfrun.experiment.run_state import RunState
from enkfrun.models.qg.model import QuasiGeostrophic

_SHARED = (
    "observations=tracks observations.count=300 observations.every=4 members=25 spinup=0 "
    "localization=gaspari_cohn localization.length=30 inflation=none divergence.mean=null "
    "save.fields=false workers=1"
)
_QG = ("model=qg", "model.samples=40")


def _square(side: int) -> xr.Dataset:
    axes = {name: np.arange(side, dtype=float) for name in "yx"}
    return xr.Dataset({"h": (("y", "x"), np.zeros((side, side)))}, axes)


def rows() -> Rows:
    warnings.simplefilter("ignore")
    _set_up_seconds(40)
    for side in (250, 500, 1000):
        seconds = _set_up_seconds(side)
        each = f"{seconds:.2f} s, or {seconds / side**2 * 1e6:.1f} µs a value"
        yield {"what": f"set-up of {side**2:,} values and 20 members", "measured": each}
    for name in ("ensrf", "letkf"):
        own, built_in = interleaved(
            lambda n=name: _own_cycle(n), lambda n=name: _qg_cycle(n), rounds=3
        )
        yield {
            "what": f"`{name}` on 129 × 129 outside the model, against `model=qg`",
            "measured": f"{own * 1e3:.0f} ms ÷ {built_in * 1e3:.0f} ms = {own / built_in:.2f}",
        }


def _set_up_seconds(side: int) -> float:
    """From a Dataset to the first cycle, with a correlated prior."""
    model = {"step": lambda state, dt: state, "dt": 1, "fields": _square(side)}
    settings = {"model": model | {"correlation_length": 20}, "members": 20}
    line = ["observations=random", "observations.count=1000", "localization=gaspari_cohn"]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        more, objects = as_overrides(settings, line, Path(folder, ".inputs"))
        plan = make_plan([*more, *line, "localization.length=60"], objects=objects)
        RunState.begin(plan.cells[0].build())
        return time.perf_counter() - started


def _own_cycle(name: str) -> float:
    def step(state: dict, dt: float) -> dict:
        return state

    model = {"step": step, "dt": 1, "fields": _square(129), "correlation_length": 10}
    return _per_cycle(name, "observations.every=1", model=model)


def _qg_cycle(name: str) -> float:
    # The model's stored states must come from the real model, and be cached before it stands still.
    enkfrun.run(*_SHARED.split(), *_QG, cycles=1)
    with patch.object(QuasiGeostrophic, "advance", lambda self, states, steps: None):
        return _per_cycle(name, *_QG)


def _per_cycle(name: str, *more: str, **settings: object) -> float:
    """Both models stand still, so that only what lies outside them is timed."""
    line = [*_SHARED.split(), f"filter={name}", *more]
    short, long = (enkfrun.run(*line, cycles=n, **settings).summary["seconds"][0] for n in (2, 12))
    return (long - short) / 10
