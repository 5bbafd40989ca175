"""Sweeps of the main job, start-up included. The ideal is cells × one lone run's time ÷ cores."""

import tempfile

from joblib import cpu_count

import enkfrun
from benchmarks.measure import Rows, command, interleaved, run


def rows() -> Rows:
    for cells, cycles in ((100, 50_000), (100, 2000), (2000, 2000)):
        yield _row(cells, cycles)


def _row(cells: int, cycles: int) -> dict[str, object]:
    def alone() -> float:
        return interleaved(lambda: run(f"cycles={cycles}")["seconds"])[0]

    with tempfile.TemporaryDirectory() as folder:
        before = alone()
        seconds, megabytes = command(f"-m seed=range({cells}) cycles={cycles} output={folder}")
        ideal = cells * (before + alone()) / 2 / cpu_count()
        # Busy cores slow each other; against this, only the sweep's own overhead shows.
        own = enkfrun.load(folder).summary["seconds"].sum() / cpu_count()
    return {
        "cells": f"{cells:,}",
        "cycles": f"{cycles:,}",
        "seconds": f"{seconds:.1f}",
        "times the ideal": f"{seconds / ideal:.2f}",
        "times the cells' own time": f"{seconds / own:.2f}",
        "ms a cell": f"{seconds / cells * 1e3:.0f}",
        "largest process, MB": f"{megabytes:.0f}",
    }
