"""The cost of `make figures SCALE=paper`.

A run whose scores the gallery keeps counts with the processor time that it took. The others are
estimated from short runs of a few cells of their sweep.
"""

import random
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from benchmarks.measure import Rows
from enkfrun.config.cell import Cell
from enkfrun.figures.catalogue import FIGURES
from enkfrun.figures.gallery import Gallery
from enkfrun.figures.schedule import Run, Schedule, read_scores
from enkfrun.results.folders import SWEEP_MARKER
from enkfrun.results.stored import read_run
from enkfrun.sweeps.runner import run_cell

_GALLERY = Path(__file__).parents[1] / "docs/gallery"
_SECONDS, _SAMPLED, _SHOWN = 0.2, 12, 5
_PARTS = ("done", "pictures to run", "further truths to run")


def rows() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        # As the cells of one sweep, the short runs share their truths like the real ones.
        (Path(folder) / SWEEP_MARKER).touch()
        seconds = _seconds_by_figure(Path(folder))
    ranked = sorted(seconds, key=lambda name: -seconds[name].total())
    groups = {name: [name] for name in ranked[:_SHOWN]}
    for title, names in (groups | {"the rest": ranked[_SHOWN:], "all": ranked}).items():
        hours = {part: sum(seconds[name][part] for name in names) / 3600 / 2 for part in _PARTS}
        hours["hours on two cores"] = sum(hours.values())
        yield {"runs of": title} | {part: f"{value:.1f}" for part, value in hours.items()}


def _seconds_by_figure(folder: Path) -> dict[str, Counter]:
    """A run that figures share counts for the first of them."""
    stored, seen = read_scores(_GALLERY.glob("*.parquet")), set()
    gallery, seconds = Gallery(_GALLERY, Path()), defaultdict(Counter)
    for name, figure in FIGURES.items():
        schedule, missing = Schedule(figure, "paper", Path(), stored=stored), defaultdict(list)
        for run in (run for run in schedule.runs if run.cell.key not in seen):
            seen.add(run.cell.key)
            if scores := schedule.scores.get(run.cell.key):
                seconds[name]["done"] += scores["cpu_seconds"]
            else:
                missing[run.sweep.name, _PARTS[1 if run.in_picture else 2]].append(run)
        for (_, part), runs in missing.items():
            seconds[name][part] += len(runs) * _mean_seconds(runs, folder)
        # Drawing, and a figure's own samples, keep one core busy and leave the other idle.
        seconds[name]["done"] += 2 * gallery.entry(figure).get("drawing_seconds", 0)
    return seconds


def _mean_seconds(runs: list[Run], folder: Path) -> float:
    # A large model is slow to start, and its cells cost much the same.
    roughly = runs[0].sweep.cycle_seconds
    count = 1 if roughly > 0.01 else min(len(runs), _SAMPLED if runs[0].seconds > 5 else 2)
    sample = [run.cell for run in random.Random(0).sample(runs, count)]
    more = max(8, int(_SECONDS / roughly))
    # A first run compiles the cycle, and computes what cells share.
    _short(sample[0], more, folder)
    return sum(_seconds(cell, more, folder) for cell in sample) / count


def _seconds(cell: Cell, more: int, folder: Path) -> float:
    """The time of a whole run, from the line through two short ones."""
    settings = cell.settings
    whole = settings.spinup + settings.cycles
    # Either of two runs may have had to compile something.
    runs = [_short(cell, min(whole, more), folder) for _ in range(2)]
    few, many = _short(cell, 0, folder), min(runs, key=lambda row: row["cpu_seconds"])
    added = max(many["cycles_run"] - few["cycles_run"], 1)
    each = max(many["cpu_seconds"] - few["cpu_seconds"], 0) / added
    # A run stops once its summed error is sure to put the mean above the limit. Only a short run
    # that has outlasted the spin-up can tell that it will.
    if isinstance(limit := settings.divergence.mean, float) and added > 2 * settings.spinup:
        whole *= min(1, limit / (many["rmse"] or limit))
    return settings.realizations * (few["cpu_seconds"] + each * (whole - few["cycles_run"]))


def _short(cell: Cell, more: int, folder: Path) -> dict[str, Any]:
    """The summary of the shortest run possible, with so many more cycles."""
    spinup, model = min(cell.settings.spinup, more // 2), cell.config["model"]
    short = cell.with_config(
        seed=1,
        realizations=1,
        spinup=spinup,
        cycles=2 + (cell.settings.save.forecasts or 0) + more - spinup,
        divergence={"mean": None, "peak": None},
        # The stored states take a few minutes, once on each machine. They are left out.
        model=model | {"samples": min(model["samples"], 250)} if "samples" in model else model,
    )
    own = Path(tempfile.mkdtemp(dir=folder))
    run_cell(short, own, threads=1)
    if (row := read_run(own).row)["status"] == "failed":
        raise RuntimeError(row["message"])
    return row
