"""`tune --by members` against a separate search at each size, on the same fresh seeds."""

import enkfrun
from benchmarks.measure import Rows

FILTERS, SIZES = "filter=ensrf,denkf", "members=5,10,20,40"


def rows() -> Rows:
    apart, by = (
        found.best.set_index(["filter", "members"])
        for found in (enkfrun.tune(FILTERS, SIZES), enkfrun.tune(FILTERS, by=SIZES))
    )
    for name, members in apart.index:
        own, other = by.loc[name, members], apart.loc[name, members]
        yield {
            "search": f"{name}, {members} members",
            "RMSE, apart": f"{other['rmse']:.4f}",
            "RMSE, with --by": f"{own['rmse']:.4f} ({own['rmse'] / other['rmse'] - 1:+.1%})",
            "share of the cycles": f"{own['cycles_spent'] / other['cycles_spent']:.0%}",
        }
    share = by["cycles_spent"].sum() / apart["cycles_spent"].sum()
    mean = (by["rmse"] / apart["rmse"]).mean() - 1
    yield {"search": "all", "apart": "", "by": f"{mean:+.1%}", "share": f"{share:.0%}"}
