"""Sweeps of the main job, start-up included. The ideal is cells × one lone run's time ÷ cores.

The four columns after "times the ideal" add up to it.
"""

import tempfile
import time
from pathlib import Path

from joblib import cpu_count

import enkfrun
from benchmarks.measure import Rows, command, interleaved, run


def rows() -> Rows:
    # A process uses the compiled cycle only once it has had this much to do.
    run("cycles=30000")
    for cells, cycles in ((100, 50_000), (100, 2000), (2000, 2000)):
        yield _row(cells, cycles)


def _row(cells: int, cycles: int) -> dict[str, object]:
    def alone() -> float:
        return interleaved(lambda: run(f"cycles={cycles}")["seconds"])[0]

    with tempfile.TemporaryDirectory() as folder:
        before, started = alone(), time.time()
        seconds, megabytes = command(f"-m seed=range({cells}) cycles={cycles} output={folder}")
        ideal = cells * (before + alone()) / 2 / cpu_count()
        # The files' times tell when the first cell was handed out, and when the last one ended.
        planned = Path(folder, "multirun.yaml").stat().st_mtime - started
        ended = max(f.stat().st_mtime for f in Path(folder).glob("*/summary.parquet")) - started
        # Busy cores slow each other, so the cells' own time is more than the ideal.
        own = enkfrun.load(folder).summary["seconds"].sum() / cpu_count()
    parts = {
        "checking": planned,
        "the cells' own time": own,
        "workers and files": ended - planned - own,
        "summary": seconds - ended,
    }
    return {
        "cells": f"{cells:,}",
        "cycles": f"{cycles:,}",
        "seconds": f"{seconds:.1f}",
        "times the ideal": f"{seconds / ideal:.2f}",
        **{name: f"{part / ideal:.2f}" for name, part in parts.items()},
        "largest process, MB": f"{megabytes:.0f}",
    }
