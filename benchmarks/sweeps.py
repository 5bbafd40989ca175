"""Sweeps of the main job, start-up included. The ideal is cells × one lone run's time ÷ cores."""

from joblib import cpu_count

from benchmarks.measure import Rows, command, interleaved, run


def rows() -> Rows:
    for cells, length in ((100, ""), (100, "cycles=4000"), (2000, "cycles=4000")):
        (before,) = interleaved(lambda length=length: run(length)["seconds"])
        seconds, megabytes = command(f"-m seed=range({cells}) {length}")
        (after,) = interleaved(lambda length=length: run(length)["seconds"])
        yield {
            "cells": f"{cells:,}",
            "cycles": "5,000" if length else "51,000",
            "seconds": f"{seconds:.1f}",
            "times the ideal": f"{seconds / (cells * (before + after) / 2 / cpu_count()):.2f}",
            "ms a cell": f"{seconds / cells * 1e3:.0f}",
            "largest process, MB": f"{megabytes:.0f}",
        }
