"""Sakov and Oke (2008a and 2008b): whether the spread describes the error, on the small models."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from enkfrun.figures.claims import MUCH_LESS, Claim, Words, differs, near, over, under, within
from enkfrun.figures.declaration import PaperFigure, Runs, Sweep, by_scale
from enkfrun.figures.drawing import style_of
from enkfrun.figures.so08_filters import DENKF, ENKF, OVERRIDES, PRESERVING, SYMMETRIC
from enkfrun.figures.tables import R, by_seed, converged, of, tables, where
from enkfrun.plots.style import panels

_SMALL, _LARGE = (
    f"{SYMMETRIC}\n38 members, inflation 1.01",
    f"{SYMMETRIC}\n91 members, inflation 1.01",
)
_ONE_RUN = "one truth of 20,000 cycles, after 1,000 of spin-up"
_ROTATING = f"{PRESERVING}\n91 members, inflation 1.02"


def _histograms(scale: str) -> list[Sweep]:
    common = [
        "experiment=so08a",
        *by_scale(scale, ["cycles=100", "spinup=100"], ["cycles=20000"]),
        "save.ranks=[0]",
        "save.every=1000",
    ]
    seeds = by_scale(scale, 1, 5, 20)
    return [
        Sweep(_SMALL, [*common, "members=38", f"{R}=1.01"], seeds, 1e-4),
        Sweep(_LARGE, [*common, "members=91", f"{R}=1.01"], seeds, 3e-4),
        Sweep(_ROTATING, [*common, "members=91", f"{R}=1.02", *OVERRIDES[PRESERVING]], seeds, 4e-4),
    ]


def _ranks(runs: Runs) -> pd.DataFrame:
    return tables(runs, "ranks", ["status"])


def _draw_histograms(ranks: pd.DataFrame, rank_of: str) -> Any:
    ranks = converged(ranks)
    ranks = ranks[ranks["seed"] == ranks.groupby("sweep")["seed"].transform("min")]
    count = ranks["sweep"].nunique()
    figure, axes = panels(1, count, (10.5 / count, 3.7))
    for axis, (name, rows) in zip(axes, ranks.groupby("sweep", sort=False), strict=True):
        counts = rows.groupby("rank")[rank_of].sum()
        colour = style_of(str(name).partition("\n")[0])["color"]
        axis.bar(counts.index, 100 * counts / counts.sum(), width=1, color=colour)
        if rank_of == "truth":
            axis.axhline(100 / rows["rank"].nunique(), color="k", linestyle=":", label="flat")
        axis.set_title(name, size=10)
        axis.set(xlabel=f"members below the {rank_of}", ylabel="percent of cycles")
    if rank_of == "truth":
        axes[0].legend(loc="lower center")
    return figure


def _shape_claims(ranks: pd.DataFrame) -> Iterator[Claim]:
    def ends(name: str) -> pd.Series:
        """How often the truth has a rank in the outer fifths, relative to one in the rest."""
        rows = converged(of(ranks, name))
        is_outer = (rows["rank"] / rows["rank"].max() - 0.5).abs() > 0.3
        outer, inner = (
            by_seed(rows[part], None, "truth", "mean") for part in (is_outer, ~is_outer)
        )
        return outer / inner

    claim = "The symmetric ETKF with 91 members has a distinct cup: ends ÷ middle"
    yield within(claim, "§4b", ends(_LARGE), over(1.1))
    claim = "With 38 members it is much flatter: that ratio's distance from 1"
    small, large = (ends(_SMALL) - 1).abs().align((ends(_LARGE) - 1).abs(), join="inner")
    yield differs(claim, "§4b", small, large, MUCH_LESS)
    claim = "Mean-preserving rotations have a cap: ends ÷ middle"
    yield within(claim, "§4b", ends(_ROTATING), under(1))


def _asymmetry_claims(ranks: pd.DataFrame) -> Iterator[Claim]:
    for name, paper in ((_LARGE, 61.9), (_ROTATING, 10.0)):
        rows = converged(of(ranks, name))
        # Their bins count from 1. Counted from 0, the second case has 7.8%.
        outside = rows[~(rows["rank"] + 1).between(41, 50)]
        shares = by_seed(outside, None, "mean", "sum") / by_seed(rows, None, "mean", "sum")
        claim = f"Percent of cycles with the mean's rank outside 41 to 50: {name.splitlines()[0]}"
        yield near(claim, "§4b", 100 * shares, paper, 0.05 * paper)


_MODELS = {
    "advection": ["experiment=so08a_la", "realizations=1", "spinup=0", "cycles=201"],
    "Lorenz-96": ["experiment=so08b", "spinup=0", "cycles=500", "divergence.mean=null"],
}
_FILTERS = {"ESRF": "etkf", DENKF: "denkf", ENKF: "enkf"}


def _examples(scale: str) -> list[Sweep]:
    return [
        Sweep(f"{model}, {name}", [*setup, f"filter={option}"], 40, 2e-4)
        for model, setup in _MODELS.items()
        for name, option in _FILTERS.items()
    ]


def _series(runs: Runs) -> pd.DataFrame:
    return tables(runs, "series")[["sweep", "seed", "cycle", "rmse", "spread"]]


def _draw_examples(series: pd.DataFrame) -> Any:
    figure, axes = panels(2, 3, (3.6, 2.9), sharey="row")
    first = where(series, {"seed": series["seed"].min()})
    for axis, (name, rows) in zip(axes, first.groupby("sweep", sort=False), strict=True):
        colour = style_of(str(name).partition(", ")[2])["color"]
        axis.plot(rows["cycle"], rows["rmse"], color=colour, label="RMSE")
        axis.plot(rows["cycle"], rows["spread"], "k--", linewidth=1, label="spread")
        axis.set(title=name, yscale="log", xlabel="analysis cycle")
        axis.legend(fontsize=9)
    for axis in axes[::3]:
        axis.set_ylabel("error (model units)")
    return figure


def _example_claims(series: pd.DataFrame) -> Iterator[Claim]:
    """The paper speaks of "this particular case". We ask whether most truths are like it."""
    most = Words(over(50), over(0))
    late = series[series["cycle"] > 0.75 * series.groupby("sweep")["cycle"].transform("max")]
    ratios = by_seed(late, "sweep", "rmse", "mean") / by_seed(late, "sweep", "spread", "mean")
    for model in _MODELS:
        own = ratios.rename(columns=lambda name, model=model: name.removeprefix(f"{model}, "))
        consistent = own[["ESRF", DENKF]].apply(lambda column: column.between(2 / 3, 3 / 2))
        claim = f"Truths of {model} on which the ESRF's and DEnKF's spread ends near their RMSE"
        yield within(f"{claim}, by a factor of 1.5", "§4.4", 100 * consistent, most, "%")
        claim = f"Truths of {model} on which the EnKF's collapses, to under half its RMSE"
        yield within(claim, "§4.4", 100 * ~(own[ENKF] <= 2), most, "%")


FIGURES = [
    PaperFigure(
        "so08a-5",
        "Lorenz-96: rank histograms of the truth",
        _histograms,
        _ranks,
        partial(_draw_histograms, rank_of="truth"),
        _shape_claims,
        _ONE_RUN,
    ),
    PaperFigure(
        "so08a-6",
        "Lorenz-96: rank histograms of the ensemble mean",
        lambda scale: _histograms(scale)[1:],
        _ranks,
        partial(_draw_histograms, rank_of="mean"),
        _asymmetry_claims,
        _ONE_RUN,
    ),
    PaperFigure(
        "so08b-2",
        "One realization's RMSE and spread, on both small models",
        _examples,
        _series,
        _draw_examples,
        _example_claims,
        "one realization of each model",
    ),
]
