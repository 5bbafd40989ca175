"""Whitaker, Developments in Ensemble Data Assimilation, Table 1: EnKF, 4D-Var and their hybrids.

The review gives no experiment, so this one is ours, on Lorenz-96. Its EnKF is the EnSRF.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from enkfrun.figures.claims import CLOSE, Claim, differs, lower
from enkfrun.figures.declaration import PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_means, style_of
from enkfrun.figures.tables import by_seed, held_out, of, summaries, tables, with_loss
from enkfrun.plots.style import panels

_LENGTHS = {4: (7, 11), 8: (13, 20), 16: (20, 40)}
"""By ensemble size."""
_INFLATIONS = {1: (1.02, 1.05, 1.1), 4: (1.04, 1.12, 1.25), 8: (1.1, 1.25, 1.5)}
"""By window, since each analysis inflates once."""
_MEMBERS, _WINDOW = 4, 4
"""Each is held while the other varies."""
_METHODS = ("3D-Var", "4D-Var", "EnSRF", "EnVar", "hybrid EnVar", "hybrid 4D-Var")


def _grids() -> Iterator[tuple[str, list[str], float]]:
    """Each is named method/case/members/window, with 0 for what does not apply."""
    scales = swept("filter.nmc_scale", (0.003, 0.006, 0.012, 0.025, 0.05, 0.1))
    yield "3D-Var/plain/0/0", ["filter=var3d", scales], 3e-4
    for window in _INFLATIONS:
        yield f"4D-Var/plain/0/{window}", ["filter=var4d", f"filter.window={window}", scales], 2e-3
    for members, lengths in _LENGTHS.items():
        size = [f"members={members}", swept("localization.length", lengths)]
        inflations = swept("inflation.r", (1.01, 1.02, 1.035, 1.05, 1.075, 1.1, 1.15))
        yield f"EnSRF/plain/{members}/0", ["filter=ensrf", *size, inflations], 1e-4
        for window in _INFLATIONS if members == _MEMBERS else [_WINDOW]:
            at = f"plain/{members}/{window}"
            grid = [*size, f"filter.window={window}", swept("inflation.r", _INFLATIONS[window])]
            yield f"EnVar/{at}", ["filter=envar", "filter.weight=0", *grid], 5e-4
            yield f"hybrid EnVar/{at}", ["filter=envar", "filter.weight=0.03,0.2", *grid], 5e-4
            weights = "filter.weight=0.01,0.08"
            yield f"hybrid 4D-Var/{at}", ["filter=var4d_hybrid", weights, *grid], 3e-3

    averages = ["observations=smoothed", "observations.count=40", "observations.variance=0.1"]
    # Averages hide the small scales, whose initial errors would outlast the spin-up.
    averages.append("initial.spread=0.2")
    grid = ["localization.length=12,18,24", "inflation.r=1.02,1.04,1.07", *averages]
    yield "EnSRF/averages/10/0", ["filter=ensrf", *grid], 1e-4
    yield "GETKF/averages/10/0", ["filter=getkf", *grid], 5e-4
    noise = [
        "inflation=additive",
        "inflation.scale=0.1,0.14,0.2,0.3",
        "localization.length=5,7,10,16",
    ]
    yield "EnSRF/wrong forcing/10/0", ["filter=ensrf", "truth.forcing=9", *noise], 1e-4
    scales = "filter.nmc_scale=0.05,0.1,0.2"
    yield "4D-Var/wrong forcing/0/4", ["filter=var4d", "truth.forcing=9", scales], 2e-3


def _sweeps(scale: str) -> list[Sweep]:
    size = by_scale(
        scale, ["spinup=0", "cycles=8"], ["spinup=64", "cycles=160"], ["spinup=96", "cycles=640"]
    )
    sweeps = [
        Sweep(
            name,
            ["model=l96", *grid, *size, "divergence.mean=null"],
            by_scale(scale, 1, 4, 8),
            seconds,
        )
        for name, grid, seconds in _grids()
    ]
    if scale != "smoke":
        return sweeps
    # One cell of each method.
    first = {sweep.name.partition("/")[0]: sweep for sweep in reversed(sweeps)}
    return [
        sweep._replace(overrides=[text.partition(",")[0] for text in sweep.overrides])
        for sweep in first.values()
    ]


def _tuned(runs: Runs) -> pd.DataFrame:
    """Scores of the analyses alone, without the forecasts inside a window."""
    series, scores = tables(runs, "series"), ["rmse", "spread"]
    analyses = series[series["scored"] & (series["observations_used"] > 0)]
    means = analyses.groupby(["sweep", "run"], observed=True)[scores].mean().reset_index()
    cells = with_loss(summaries(runs).drop(columns=scores).merge(means, how="left"), "rmse")
    tuned = held_out(cells, "sweep").reset_index(drop=True)
    tuned[["method", "case", "members", "window"]] = tuned["sweep"].str.split("/", expand=True)
    return tuned.astype({"members": int, "window": int})


def _draw(tuned: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5.4, 4.0), sharey=True)
    views = [
        ("members", [*_LENGTHS], "window", _WINDOW, "members", f"windows of {_WINDOW} times"),
        ("window", [*_INFLATIONS], "members", _MEMBERS, "times in a window", f"{_MEMBERS} members"),
    ]
    for axis, (x, ticks, held, value, label, title) in zip(axes, views, strict=True):
        shown = tuned[(tuned["case"] == "plain") & tuned[held].isin([0, value])]
        for method in _METHODS:
            rows = shown[shown["method"] == method]
            if rows[x].any():
                draw_means(axis, rows, x, "rmse", method, bars=False)
            else:
                colour = style_of(method)["color"]
                axis.axhline(rows["rmse"].mean(), color=colour, ls="--", label=method)
        axis.set_xscale("log", base=2)
        axis.set_xticks(ticks, list(map(str, ticks)))
        axis.set(xlabel=label, title=title)
    levels = [0.2, 0.3, 0.5, 1, 2]
    axes[0].set(yscale="log", ylabel="RMSE of the analyses (model units)")
    axes[0].set_yticks(levels, list(map(str, levels)))
    axes[0].minorticks_off()
    add_legend(figure, 6)
    return figure


_BETTER = {
    "Flow dependence: 4 members improve 4D-Var": ("hybrid 4D-Var/plain/4/4", "4D-Var/plain/0/4"),
    "Localization in model space beats that in observation space, for averaging observations": (
        "GETKF/averages/10/0",
        "EnSRF/averages/10/0",
    ),
    "Model error: with a wrong forcing, an EnKF with additive noise beats 4D-Var": (
        "EnSRF/wrong forcing/10/0",
        "4D-Var/wrong forcing/0/4",
    ),
    "Time-lagged covariances: over 8 times the tangent linear model beats those of 4 members": (
        "hybrid 4D-Var/plain/4/8",
        "hybrid EnVar/plain/4/8",
    ),
    "The best of both: with 4 members, hybrid 4D-Var also beats the EnKF": (
        "hybrid 4D-Var/plain/4/4",
        "EnSRF/plain/4/0",
    ),
}


def _claims(tuned: pd.DataFrame) -> Iterator[Claim]:
    for claim, (better, worse) in _BETTER.items():
        yield lower(claim, "Table 1", by_seed(of(tuned, better)), by_seed(of(tuned, worse)))
    eight = of(tuned, "EnSRF/plain/8/0")
    claim = "Initial ensembles: the spread of 8 members, tuned for error alone, is their error"
    yield differs(claim, "Table 1", by_seed(eight, value="spread"), by_seed(eight), CLOSE)


FIGURES = [
    PaperFigure(
        "whitaker-hybrid",
        "Lorenz-96: variational methods, the EnKF and their hybrids, each tuned",
        _sweeps,
        _tuned,
        _draw,
        _claims,
        "8 truths of 640 scored cycles",
        "4 truths of 160 scored cycles, not 8 of 640",
    )
]
