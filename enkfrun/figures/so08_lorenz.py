"""Sakov and Oke (2008a and 2008b): Lorenz-96, by ensemble size and inflation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from enkfrun.figures.claims import (
    AS_GOOD,
    CLOSE,
    MARGINALLY_LESS,
    MUCH_LESS,
    SAME,
    Claim,
    Words,
    differs,
    lower,
    over,
    within,
)
from enkfrun.figures.declaration import Further, PaperFigure, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_cells, draw_methods
from enkfrun.figures.so08_filters import (
    DENKF,
    ENKF,
    ONE_SIDED,
    OVERRIDES,
    PRESERVING,
    ROTATED,
    SECOND_PAPER,
    SYMMETRIC,
)
from enkfrun.figures.tables import (
    R,
    best,
    by_seed,
    converged,
    converging,
    least_inflation,
    of,
    repeated,
    summaries,
    where,
)
from enkfrun.plots.style import panels

_FIRST_PAPER = (SYMMETRIC, PRESERVING, ONE_SIDED, ROTATED, ENKF)
_OTHERS = [ONE_SIDED, ROTATED, ENKF]
_DESIGN = (
    "one truth of 300,000 cycles. The claims read 27, 38 and 91 members at eight inflations, on up "
    "to 4 truths"
)
_REDUCTION = "5 truths of 3,000 scored cycles, not one of 299,000, and 7 × 9 cells of 11 × 21"
_FURTHER = Further(4, [["members=27,38,91", f"{R}=1.005,1.01,1.015,1.02,1.03,1.04,1.06,1.09"]])


def _grids(names: tuple[str, ...], scale: str) -> list[Sweep]:
    sizes = by_scale(
        scale, [38, 91], [16, 19, 23, 27, 38, 45, 91], [16, 19, 23, 27, 32, 38, 45, 54, 64, 76, 91]
    )
    desk = [1.0, 1.005, 1.01, 1.015, 1.02, 1.03, 1.04, 1.06, 1.09]
    common = [
        "experiment=so08a",
        *by_scale(scale, ["cycles=100", "spinup=100"], ["cycles=3000"], []),
        "save.every=1000",
        swept("members", sizes),
        swept(R, by_scale(scale, [1.02, 1.09], desk, [1 + step / 200 for step in range(21)])),
    ]
    seeds = by_scale(scale, 1, 5, 1)
    return [Sweep(name, [*common, *OVERRIDES[name]], seeds, 7e-5, _FURTHER) for name in names]


def _draw_best(cells: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (7.4, 5.2))
    draw_methods(axis, best(cells, "sweep", "members"), "members", "rmse")
    axis.set(xlabel="members", ylabel="RMSE at the best inflation (model units)")
    add_legend(figure, 3)
    return figure


def _mean_over_sizes(cells: pd.DataFrame, smallest: int) -> pd.DataFrame:
    """For each filter, the mean over the ensemble sizes of its least error."""
    tuned = best(cells[cells["members"] >= smallest], "sweep", "members")
    return by_seed(tuned, "sweep", how="mean")


def _inflation_needed(cells: pd.DataFrame, first: str, second: str) -> tuple[pd.Series, pd.Series]:
    """What each of two filters needs, on average over the sizes at which either converges."""
    pair = of(cells, first, second)
    pair = pair[pair["status"].eq("ok").groupby([pair["seed"], pair["members"]]).transform("any")]
    one, other = (least_inflation(of(pair, name), "members") for name in (first, second))
    return one.mean(axis=1), other.mean(axis=1)


def _best_near_divergence(cells: pd.DataFrame) -> pd.DataFrame:
    """The percentage of sizes whose best inflation is one of the two least that converge."""
    stable = converged(cells)
    ranked = stable.assign(rank=stable.groupby(["sweep", "seed", "members"])[R].rank())
    tuned = best(ranked, "sweep", "members")
    return by_seed(tuned.assign(share=100.0 * (tuned["rank"] <= 2)), "sweep", "share", "mean")


def _transform_grid_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = repeated(cells)
    stable = converging(cells)
    least, large = by_seed(cells, "sweep"), _mean_over_sizes(cells, 38)
    yield lower(
        "Each other filter converges in fewer cells than both mean-preserving ones",
        "§4b",
        stable[_OTHERS],
        stable[[SYMMETRIC, PRESERVING]].min(axis=1),
    )
    yield differs(
        "Mean-preserving rotations reach a marginally lower RMSE than the symmetric ETKF",
        "§4b",
        least[PRESERVING],
        least[SYMMETRIC],
        MARGINALLY_LESS,
    )
    claim = "But the symmetric ETKF converges with less inflation, in percent"
    yield lower(claim, "§4b", *_inflation_needed(cells, SYMMETRIC, PRESERVING))
    claim = "For the other four, the best inflation is mostly one of the two least that converge"
    yield within(
        claim, "§4b", _best_near_divergence(of(cells, PRESERVING, *_OTHERS)), over(50), "%"
    )
    yield differs(
        "Random rotations are substantially better than the one-sided ETKF, from 38 members",
        "§4b",
        large[ROTATED],
        large[ONE_SIDED],
        MUCH_LESS,
    )
    yield differs(
        "Random rotations are close to the EnKF there", "§4b", large[ROTATED], large[ENKF], CLOSE
    )
    inflated = _mean_over_sizes(where(cells, {R: 1.09}), 38)
    yield differs(
        "At an inflation of 1.09 the one-sided ETKF nearly equals the symmetric one there",
        "§4b",
        inflated[ONE_SIDED],
        inflated[SYMMETRIC],
        CLOSE,
    )


def _transform_best_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = repeated(cells)
    errors = {name: by_seed(of(cells, name), "members") for name in _FIRST_PAPER}
    modest = cells[cells["members"].between(23, 38)]
    preserving = by_seed(
        best(of(modest, SYMMETRIC, PRESERVING), "sweep", "members"), "members", how="max"
    )
    yield differs(
        "With 23 to 38 members, each mean-preserving filter is substantially better than the rest",
        "§4b",
        preserving,
        by_seed(of(modest, *_OTHERS), "members"),
        MUCH_LESS,
    )
    rotating, symmetric, enkf = errors[PRESERVING], errors[SYMMETRIC], errors[ENKF]
    yield differs(
        "Mean-preserving rotations saturate: 38 members against 91",
        "§4b",
        rotating[38],
        rotating[91],
        SAME,
    )
    claim = "The symmetric ETKF degrades slightly: 38 members against 91"
    yield differs(claim, "§4b", symmetric[38], symmetric[91], MARGINALLY_LESS)
    enkf = enkf.sort_index(axis=1).loc[:, 38:]
    yield lower(
        "The EnKF gains from each larger ensemble, from 38 members",
        "§5",
        enkf.iloc[:, 1:],
        enkf.shift(axis=1).iloc[:, 1:],
    )
    others = by_seed(where(cells, {"members": 91}), "sweep").drop(columns=ENKF)
    yield differs(
        "With 91 members the EnKF is as good as any other filter", "§6", enkf[91], others, AS_GOOD
    )


def _denkf_grid_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    stable = converging(repeated(cells))
    esrf, denkf, enkf = (stable[name] for name in SECOND_PAPER)
    yield differs(
        "The DEnKF converges in about as many cells as the ESRF, or more",
        "§5",
        denkf,
        esrf,
        Words(over(-10), over(-20)),
    )
    yield differs("The EnKF converges in far fewer", "§4.4", enkf, denkf, MUCH_LESS)


def _denkf_best_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = repeated(cells)
    usable = cells[cells["members"] >= 23]
    esrf, denkf = (by_seed(of(usable, name), "members") for name in (SYMMETRIC, DENKF))
    means = _mean_over_sizes(cells, 23)
    yield differs(
        "The DEnKF is almost identical to the ESRF, from 23 members", "§4.4", denkf, esrf, SAME
    )
    yield differs(
        "The ESRF is marginally the better, on average over those sizes",
        "§4.4",
        means[SYMMETRIC],
        means[DENKF],
        MARGINALLY_LESS,
    )
    means = _mean_over_sizes(cells, 38)
    yield differs(
        "The DEnKF is substantially better than the EnKF, on average from 38 members",
        "§4.4",
        means[DENKF],
        means[ENKF],
        MUCH_LESS,
    )


def _difficult(scale: str) -> list[Sweep]:
    """The inflations are those that section 4.2 gives for this model."""
    common = [
        "experiment=so08b_sparse",
        f"realizations={by_scale(scale, 2, 10)}",
        "save.every=250",
        swept("members", by_scale(scale, [40], [20, 25, 30, 35, 40, 50, 60, 70, 80])),
        swept(R, by_scale(scale, [1.06], [1 + step / 100 for step in range(11)])),
    ]
    return [
        Sweep("ESRF", [*common, "filter=etkf"], 5, 1e-4, Further(10)),
        Sweep(DENKF, common, 5, 7e-5, Further(10)),
    ]


def _convergence_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    stable, claim = converging(cells), "The ESRF has fewer cells in which no RMSE passes 10"
    yield lower(claim, "§4.4", stable["ESRF"], stable[DENKF])
    found = cells.assign(status=cells["status"].where(cells["rmse"] < 1, "diverged"))
    claim = "The DEnKF finds the truth (a mean RMSE under 1) with much less inflation, in percent"
    yield differs(claim, "§4.4", *_inflation_needed(found, DENKF, "ESRF"), MUCH_LESS)
    # A filter that finds it with no size that was tried counts as needing twice the largest.
    sizes = found["members"].where(found["status"] == "ok", 2 * found["members"].max())
    least = by_seed(found.assign(size=sizes), "sweep", "size")
    yield lower("The DEnKF finds the truth with fewer members", "§4.4", least[DENKF], least["ESRF"])


_first, _second = partial(_grids, _FIRST_PAPER), partial(_grids, SECOND_PAPER)
_draw_grids = partial(draw_cells, x="members")
FIGURES = [
    PaperFigure(
        "so08a-3",
        "Lorenz-96: RMSE of the transforms by size and inflation",
        _first,
        summaries,
        _draw_grids,
        _transform_grid_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08a-4",
        "Lorenz-96: the transforms at their best inflation",
        _first,
        summaries,
        _draw_best,
        _transform_best_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08b-4",
        "Lorenz-96: RMSE of the DEnKF by size and inflation",
        _second,
        summaries,
        _draw_grids,
        _denkf_grid_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08b-5",
        "Lorenz-96: the DEnKF at its best inflation",
        _second,
        summaries,
        _draw_best,
        _denkf_best_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08b-6",
        "Lorenz-96: convergence with few, accurate observations",
        _difficult,
        summaries,
        _draw_grids,
        _convergence_claims,
        "50 realizations of 500 steps, as 5 truths of 10. The claims read up to 10 such truths",
        needs_only_scores=True,
    ),
]
