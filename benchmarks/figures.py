"""The cost of all figures at paper scale, from the runs in outputs/figures (`make figures`)."""

from collections import Counter
from pathlib import Path

import enkfrun
from benchmarks.measure import Rows
from enkfrun.config.plan import make_plan
from enkfrun.figures.catalogue import FIGURES
from enkfrun.figures.declaration import Sweep
from enkfrun.figures.make import sweep_folder

_SHARED = Path("outputs/figures/sweeps")


def _cycles(sweep: Sweep) -> int:
    settings = [cell.settings for cell in make_plan(sweep.overrides, is_sweep=True).cells]
    return sum(each.realizations * (each.spinup + each.cycles) for each in settings)


def rows() -> Rows:
    """A sweep that was run only at desk scale is scaled up by its number of cycles."""
    seen, hours = set(), Counter()
    for figure in FIGURES.values():
        for desk, paper in zip(figure.sweeps("desk"), figure.sweeps("paper"), strict=True):
            if (folder := sweep_folder(paper, _SHARED)) in seen:
                continue
            seen.add(folder)
            if (folder / "summary.parquet").exists():
                hours["the rest", "measured"] += (
                    enkfrun.load(folder).summary["cpu_seconds"].sum() / 3600
                )
            elif (folder := sweep_folder(desk, _SHARED)).exists():
                seconds = enkfrun.load(folder).summary["cpu_seconds"].sum()
                hours[figure.id, "extrapolated"] += seconds * _cycles(paper) / _cycles(desk) / 3600
            else:
                print(f"{figure.id} has not been run, and is left out.")
    for (name, method), total in [*hours.most_common(), (("all", ""), hours.total())]:
        yield {"sweeps of": name, "hours on two cores": f"{total / 2:.2f}", "how": method}
