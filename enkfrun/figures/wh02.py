"""Whitaker and Hamill (2002): the EnKF against the EnSRF, on Lorenz-96 and on the GCM."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.figures.claims import (
    NEARLY_ALL,
    SAME,
    Claim,
    differs,
    lower,
    near,
    over,
    readings,
    within,
)
from enkfrun.figures.declaration import Further, PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.drawing import (
    add_legend,
    appearance_of,
    draw_cells,
    draw_means,
    hemisphere,
    style_of,
)
from enkfrun.figures.tables import (
    LENGTH,
    R,
    best,
    by_seed,
    converging,
    doubling_times,
    least_inflation,
    of,
    percent,
    repeated,
    side_by_side,
    summaries,
    where,
    with_loss,
)
from enkfrun.models.gcm.sphere import Sphere
from enkfrun.plots.fields import first_field
from enkfrun.plots.style import panels

_FILTERS = ("EnKF", "EnSRF")
_LORENZ_DESIGN = "one truth of 50,000 cycles. The claims read the whole grid, on up to 5 truths"
_LORENZ_REDUCTION = "the paper's 50,000 cycles are shared among 5 truths"
_GCM_DESIGN = (
    "one truth of 180 days, of which 120 are scored. The claims read the lengths from 5,500 to "
    "11,500 km with inflations of 1.05 and 1.1, on up to 8 truths"
)
_GCM_REDUCTION = (
    "3 truths of 35 scored days after 45, not one of 120 after 60, and 4 × 3 cells of 6 × 5"
)
_HALVES, _POOLED = "each half scored", "all members scored"
_SCORINGS = {_HALVES: "half_rmse", _POOLED: "rmse"}
"""The appendix does not say how it scores two ensembles. Its eq. 15 is for 10 members."""


def _lorenz_length(scale: str, desk: list[str]) -> list[str]:
    return [*by_scale(scale, ["cycles=200", "spinup=50"], desk, []), "save.every=1000"]


def _lorenz_grids(scale: str) -> list[Sweep]:
    lengths = swept(LENGTH, by_scale(scale, [15, 24], [6, 9, 12, 15, 18, 21, 24, 30, 36]))
    factors = swept(
        R, by_scale(scale, [1.03, 1.07], [1.01, 1.02, 1.03, 1.04, 1.05, 1.06, 1.07, 1.08, 1.1])
    )
    common = ["experiment=wh02", *_lorenz_length(scale, ["cycles=10000"])]
    steps = [
        "localization=step",
        swept(LENGTH, by_scale(scale, [6], [4, 6, 8, 10, 12])),
        swept(R, by_scale(scale, [1.05], [1.02, 1.03, 1.05, 1.07])),
    ]
    seeds, further = by_scale(scale, 1, 5, 1), Further(5)
    return [
        Sweep("EnKF", [*common, "filter=enkf", lengths, factors], seeds, 3e-5, further),
        Sweep("EnSRF", [*common, "filter=ensrf", lengths, factors], seeds, 2e-5, further),
        Sweep("step", [*common, *steps], seeds, 2e-5, further),
    ]


def _gcm_grids(scale: str) -> list[Sweep]:
    lengths = by_scale(scale, [7500], [5500, 7500, 9500, 11500], list(range(3500, 14000, 2000)))
    factors = by_scale(scale, [1.05], [1.02, 1.05, 1.1], [1.02, 1.05, 1.075, 1.1, 1.15])
    length = by_scale(
        scale, ["cycles=2", "spinup=1", "model.samples=25"], ["cycles=70", "spinup=90"], []
    )
    common = ["experiment=wh02_gcm", *length, swept(LENGTH, lengths), swept(R, factors)]
    seeds = by_scale(scale, 1, 3, 1)
    further = Further(8, [[f"{LENGTH}=5500,7500,9500,11500", f"{R}=1.05,1.1"]])
    return [
        Sweep("EnKF", [*common, "filter=enkf_serial"], seeds, 0.04, further),
        Sweep("EnSRF", common, seeds, 0.04, further),
    ]


def _draw_errors(cells: pd.DataFrame) -> Any:
    return draw_cells(of(cells, *_FILTERS), LENGTH)


def _draw_ratios(cells: pd.DataFrame) -> Any:
    members = cells["members"].iloc[0]
    return draw_cells(cells, LENGTH, "rms_ratio", math.sqrt((members + 1) / (2 * members)))


def _minimum(
    cells: pd.DataFrame, place: str, name: str, error: float, reach: float, at: dict[str, float]
) -> Iterator[Claim]:
    """Two claims: the paper's least error, and that its best cell is as good as our best."""
    least, there = by_seed(of(cells, name)), by_seed(where(of(cells, name), at))
    cell = ", ".join(f"{'r' if key == R else 'L'} = {value:,}" for key, value in at.items())
    yield near(f"{name}: the least RMSE", place, least, error, reach)
    yield differs(f"{name}: the RMSE at {cell} is the least", place, there, least, SAME.strict)


def _more_accurate(cells: pd.DataFrame, place: str) -> Claim:
    errors = side_by_side(of(cells, *_FILTERS), [LENGTH, R])
    either = errors[np.isfinite(errors).any(axis=1)]
    wins = percent(either["EnSRF"] < either["EnKF"])
    return within("The EnSRF is the more accurate in almost any cell", place, wins, NEARLY_ALL, "%")


def _lorenz_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = repeated(cells)
    ensrf, enkf = of(cells, "EnSRF"), of(cells, "EnKF")
    yield from _minimum(cells, "§4", "EnSRF", 0.20, 0.01, {LENGTH: 24, R: 1.03})
    yield from _minimum(cells, "§4", "EnKF", 0.26, 0.01, {LENGTH: 15, R: 1.07})
    yield _more_accurate(cells, "§4")
    # At shorter lengths the grid's least inflation is enough for both.
    needed = (least_inflation(rows[rows[LENGTH] >= 9], LENGTH) for rows in (ensrf, enkf))
    claim = "The EnSRF converges with less inflation, in percent, at each length from 9"
    yield lower(claim, "§4", *needed)
    yield lower(
        "The EnKF's best length is the shorter",
        "§4",
        by_seed(best(enkf), value=LENGTH),
        by_seed(best(ensrf), value=LENGTH),
        "15 against 24",
    )
    yield lower(
        "Gaspari–Cohn beats the step taper", "§4", by_seed(ensrf), by_seed(of(cells, "step"))
    )


def _gcm_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = repeated(cells)
    yield from _minimum(cells, "§5", "EnSRF", 0.096, 0.0096, {LENGTH: 9500, R: 1.05})
    yield from _minimum(cells, "§5", "EnKF", 0.125, 0.0125, {LENGTH: 7500, R: 1.1})
    ensrf, enkf = of(cells, "EnSRF"), of(cells, "EnKF")
    yield lower("The EnSRF's least RMSE is the lower", "§6", by_seed(ensrf), by_seed(enkf))
    yield _more_accurate(cells, "§5, as §4")
    stable = converging(cells)
    yield lower("The EnKF converges in fewer cells", "§5", stable["EnKF"], stable["EnSRF"])


def _ratio_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    ratios = side_by_side(repeated(cells), [LENGTH, R], "rms_ratio")
    both = ratios[np.isfinite(ratios).all(axis=1)]
    on_gcm = cells["model"].iloc[0] == "gcm"
    words, place, share = ("most", "§5", over(50)) if on_gcm else ("nearly all", "§4", NEARLY_ALL)
    claim = f"The EnKF's ratio is the larger in {words} cells where both converge"
    yield within(claim, place, percent(both["EnSRF"] < both["EnKF"]), share, "%")


def _gcm(scale: str) -> list[str]:
    return ["model=gcm", *by_scale(scale, ["model.samples=25"], [])]


def _reference(scale: str) -> list[Sweep]:
    once = ["filter=free", "members=2", "cycles=1", "spinup=0"]
    saving = ["save.states=mean", "save.observations=true"]
    return [Sweep("truth", [*_gcm(scale), *once, *saving], 1, 0.01)]


def _map_data(runs: Runs) -> pd.DataFrame:
    truth, sphere = runs.results["truth"], Sphere(31)
    latitude, longitude = np.meshgrid(sphere.latitudes, sphere.longitudes, indexing="ij")
    state = where(truth.table("states"), {"stage": "truth"})["state"].iloc[0]
    grid = pd.DataFrame({"latitude": latitude.ravel(), "longitude": longitude.ravel()})
    stations = where(truth.table("observations"), {"field": "theta"})
    length = by_scale(runs.scale, ["cycles=3", "spinup=1"], ["cycles=800", "spinup=60"])
    parts = [
        grid.assign(kind="theta", value=first_field(state, appearance_of("gcm"))),
        stations[["latitude", "longitude", "value"]].assign(kind="station"),
        doubling_times(runs, [*_gcm(runs.scale), *length], by_scale(runs.scale, 1, 5, 30)),
    ]
    return pd.concat(parts, ignore_index=True)


def _draw_map(data: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (6.6, 5.6), subplot_kw={"projection": "polar"})
    filled = hemisphere(axis, where(data, {"kind": "theta"}), np.arange(-40, 41, 4))
    axis.contour(filled, colors="0.3", linewidths=0.4, linestyles="-")
    stations = where(data, {"kind": "station"})
    axis.plot(np.radians(stations["longitude"]), 90 - stations["latitude"], "ko", markersize=5)
    figure.colorbar(filled, label="θ at 500 hPa, about its reference value (K)", shrink=0.8)
    return figure


def _map_claims(data: pd.DataFrame) -> Iterator[Claim]:
    days = by_seed(where(data, {"kind": "doubling time"}), value="value")
    yield near("Days in which errors double", "§5", days, 2.4, 0.24)


def _doubles(scale: str) -> list[Sweep]:
    members = by_scale(scale, [14, 20, 38], [8, 14, 20, 28, 38], [8, 14, 20, 26, 32, 38])
    common = [
        "experiment=wh02_double",
        *_lorenz_length(scale, ["cycles=4000", "spinup=500"]),
        swept("members", members),
        swept(LENGTH, by_scale(scale, [17], [5, 8, 11, 14, 17, 20, 24, 30])),
    ]
    near_the_best = {8: "5,8,11", 14: "11,14,17", 20: "11,14,17,20,24", 38: "20,24,30"}
    grids = [[f"members={size}", f"{LENGTH}={each}"] for size, each in near_the_best.items()]
    seeds, further = by_scale(scale, 1, 5, 1), Further(5, grids)
    return [
        Sweep("double EnKF", [*common, "filter=double_enkf"], seeds, 7e-5, further),
        Sweep("double EnSRF", common, seeds, 2e-4, further),
    ]


def _with_halves(runs: Runs) -> pd.DataFrame:
    cells = summaries(runs)
    return cells.assign(half_rmse=(cells["first_half_rmse"] + cells["second_half_rmse"]) / 2)


def _draw_doubles(cells: pd.DataFrame) -> Any:
    figure, (left, right) = panels(1, 2, (5, 4.4))
    for name, rows in cells.groupby("sweep", sort=False):
        for scoring, score in _SCORINGS.items():
            style = style_of(str(name))
            if scoring == _POOLED:
                style |= {"linestyle": "--", "fillstyle": "none", "linewidth": 1}
            twenty, tuned = where(rows, {"members": 20}), best(with_loss(rows, score), "members")
            draw_means(left, twenty, LENGTH, score, f"{name}, {scoring}", False, **style)
            draw_means(right, tuned, "members", score, f"{name}, {scoring}", False, **style)
    fourteen = where(of(cells, "double EnSRF"), {"members": 14})
    level = by_seed(with_loss(fourteen, "half_rmse")).mean()
    right.axhline(level, color="k", linestyle=":", label="double EnSRF of 14")
    left.set(title="(a) 10 members in each ensemble", xlabel="localization length (grid points)")
    right.set(title="(b) at the best length", xlabel="members of both ensembles")
    left.set_ylabel("RMSE (model units)")
    add_legend(figure, 3)
    return figure


def _double_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    each = (_as_scored(with_loss(repeated(cells), score)) for score in _SCORINGS.values())
    for claims in zip(*each, strict=True):
        yield readings(claims[0].claim, dict(zip(_SCORINGS, claims, strict=True)))


def _as_scored(cells: pd.DataFrame) -> Iterator[Claim]:
    twenty, names = where(cells, {"members": 20}), ("double EnSRF", "double EnKF")
    yield from _minimum(twenty, "appendix", names[0], 0.20, 0.01, {LENGTH: 20})
    yield from _minimum(twenty, "appendix", names[1], 0.25, 0.01, {LENGTH: 17})
    # The paper excepts "the shortest" lengths, and 24 is the longest that its text names.
    named = twenty[twenty[LENGTH].between(11, 24)]
    ensrf, enkf = (by_seed(of(named, name), LENGTH) for name in names)
    yield lower("The double EnSRF wins at each length from 11 to 24", "appendix", ensrf, enkf)
    ensrf, enkf = (by_seed(of(cells, name), "members") for name in names)
    yield lower("The double EnSRF wins at every size", "appendix", ensrf, enkf)
    claim = "A double EnSRF of 14 members is as accurate as a double EnKF of 38"
    yield differs(claim, "appendix", ensrf[14], enkf[38], SAME.strict)


FIGURES = [
    PaperFigure(
        "wh02-3",
        "Lorenz-96: RMSE by length and inflation",
        _lorenz_grids,
        summaries,
        _draw_errors,
        _lorenz_claims,
        _LORENZ_DESIGN,
        _LORENZ_REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "wh02-4",
        "Lorenz-96: rms ratio by length and inflation",
        lambda scale: _lorenz_grids(scale)[:2],
        summaries,
        _draw_ratios,
        _ratio_claims,
        _LORENZ_DESIGN,
        _LORENZ_REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "wh02-5",
        "The GCM's temperature and its 46 stations",
        _reference,
        _map_data,
        _draw_map,
        _map_claims,
        "one state of the reference run. Errors are followed for 400 days on each truth",
    ),
    PaperFigure(
        "wh02-6",
        "GCM: RMSE by length and inflation",
        _gcm_grids,
        summaries,
        _draw_errors,
        _gcm_claims,
        _GCM_DESIGN,
        _GCM_REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "wh02-7",
        "GCM: rms ratio by length and inflation",
        _gcm_grids,
        summaries,
        _draw_ratios,
        _ratio_claims,
        _GCM_DESIGN,
        _GCM_REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "wh02-a1",
        "Lorenz-96: the double EnKF and the double EnSRF",
        _doubles,
        _with_halves,
        _draw_doubles,
        _double_claims,
        "one truth of 50,000 cycles. The claims read the lengths near the best for 8, 14, 20 "
        "and 38 members, on up to 5 truths",
        "5 truths of 4,000 cycles, not one of 50,000",
        needs_only_scores=True,
    ),
]
