"""Reading and checking a CSV of observations, against pandas.read_csv alone."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import Rows
from enkfrun.config.plan import make_plan


def rows() -> Rows:
    for count in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path, number = Path(folder, "observations.csv"), np.arange(count)
            values = np.random.default_rng(0).standard_normal(count).round(6)
            columns = {"time": (number // 40 / 20), "variable": number % 40, "value": values}
            pyarrow.csv.write_csv(pa.table(columns), path)
            overrides = ["observations=file", f"observations.path={path}"]
            ours = timeit.timeit(lambda overrides=overrides: make_plan(overrides), number=1)
            theirs = timeit.timeit(lambda path=path: pd.read_csv(path), number=1)
        yield {
            "observations": f"{count:,}",
            "seconds": f"{ours:.1f}",
            "times pandas": f"{ours / theirs:.1f}",
        }
