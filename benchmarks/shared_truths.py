"""Cells of `whitaker-inflation` with 10 members and a T42 truth, at paper scale on one core.

The first cell of a seed computes the truth, its rehearsal and the archive of model errors, as every
cell would on its own. The later cells read them.
"""

import enkfrun
from benchmarks.measure import Rows
from enkfrun.config.plan import make_plan
from enkfrun.figures.catalogue import FIGURES

_CASE = "T42 truth, 10 members"


def rows() -> Rows:
    sweeps = [s for s in FIGURES["whitaker-inflation"].sweeps("paper") if s.name.startswith(_CASE)]
    count = sum(len(make_plan(sweep.overrides, is_sweep=True).cells) for sweep in sweeps)
    additive = next(sweep for sweep in sweeps if "/RTPS + additive/" in sweep.name)
    enkfrun.run("experiment=whitaker", "spinup=0", "cycles=1", "workers=1")
    first, *later = enkfrun.sweep(*additive.overrides, "workers=1").summary["cpu_seconds"]
    each = sum(later) / len(later)
    cases = {
        "the first of a seed": first,
        "a later one": each,
        f"the mean of a seed's {count}": (first + (count - 1) * each) / count,
    }
    for cell, seconds in cases.items():
        yield {"cell": cell, "seconds": f"{seconds:.1f}", "of the first": f"{seconds / first:.2f}"}
