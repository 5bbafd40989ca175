"""Results whose tables and fields a test has made, so that the right answers are known."""

import copy
from functools import cache

from helpers import run


@cache
def short_run():
    return run("cycles=1 spinup=0 members=19")


def holding(fields=None, **tables):
    """Return a result that has these tables, and this Dataset as its fields.nc."""
    result = copy.deepcopy(short_run())
    result._tables |= tables
    result._runs[0].metadata["files"] |= {f"{name}.parquet": 0 for name in tables}
    if fields is not None:
        result.fields, result._runs[0].metadata["files"]["fields.nc"] = fields, 0
    return result
