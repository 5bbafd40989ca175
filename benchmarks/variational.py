"""Model-space methods on the large models: 100 cycles, the last 40 scored, on one thread."""

import multiprocessing
import resource
import statistics
import time
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.measure import Rows, Stages, run
from enkfrun.filters.envar import EnVar
from enkfrun.filters.getkf import GETKF
from enkfrun.filters.var3d import Var3D
from enkfrun.interfaces.filter import Filter

_FILTERS: dict[str, type[Filter]] = {"var3d": Var3D, "envar": EnVar, "getkf": GETKF}


def rows() -> Rows:
    for model in ("qg", "gcm"):
        for name in _FILTERS:
            # A process of its own, for its peak of memory.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                yield pool.apply(_measure, (model, name))


def _measure(model: str, name: str) -> dict[str, object]:
    """Every tenth analysis is timed, and so is a forecast of the ensemble just after it."""
    stages = Stages(f"model={model}" + " members=25" * (name == "var3d"))
    analyse, times = _FILTERS[name].analyse, []

    def timed(self: Filter, *arguments: Any) -> None:
        started = time.process_time()
        analyse(self, *arguments)
        between = time.process_time()
        if self.setup.window.now.cycle % 10 == 5:
            stages.forecast()
            times.append((between - started, time.process_time() - between))

    with patch.object(_FILTERS[name], "analyse", timed):
        outcome = run(f"model={model} filter={name} spinup=60 cycles=40")
    scored, weights = next(iter(stages.setup.layout.fields.values())), stages.setup.layout.weights
    climate = np.average(stages.prior.var(axis=0, ddof=1)[scored], weights=weights[scored]) ** 0.5
    return {
        "model": model,
        "filter": name,
        "RMSE": f"{outcome['rmse']:.3g}",
        "the climate's spread": f"{climate:.2g}",
        "analysis, ms": f"{statistics.median(each[0] for each in times) * 1e3:.0f}",
        "in forecasts": f"{statistics.median(each[0] / each[1] for each in times):.1f}",
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10,
    }
