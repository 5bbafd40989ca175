"""Sakov and Oke (2008b): the experiments with the quasi-geostrophic ocean."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.ndimage

from enkfrun.config.plan import make_plan
from enkfrun.figures.claims import (
    MUCH_LESS,
    SAME,
    Claim,
    Words,
    differs,
    lower,
    near,
    readings,
    under,
    within,
)
from enkfrun.figures.declaration import Further, PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_cells, draw_methods
from enkfrun.figures.tables import (
    LENGTH,
    R,
    best,
    by_seed,
    converged,
    converging,
    doubling_times,
    of,
    pictured,
    repeated,
    side_by_side,
    summaries,
    tables,
    where,
)
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.grid import Coordinate, Grid
from enkfrun.interfaces.model import Model
from enkfrun.models.qg.dynamics import FROUDE
from enkfrun.numerics.ensemble import as_states
from enkfrun.numerics.streams import stream
from enkfrun.plots.atlas import SIGNED, Map, colours_for
from enkfrun.plots.canvas import canvas_of
from enkfrun.plots.maps import draw_map
from enkfrun.plots.style import panels

_FILTERS = {"ESRF": "ensrf", "DEnKF": "denkf", "EnKF": "enkf"}
_DETERMINISTIC, _PLACE = ["ESRF", "DEnKF"], "§4.4"
_DESIGN = (
    "301 cycles in every cell, but on 3 truths, where the paper has 10. The claims about the best "
    "cells and the edges of convergence read up to 10"
)
_BEST_AT_15 = {"ESRF": 1.06, "DEnKF": 1.06, "EnKF": 1.1}
_WIDE = (30, 40)
"""The widest radii at which the paper's ESRF and DEnKF are reliable."""
_REDUCTION = "the whole grid, on 2 truths of 70 scored cycles, not 10 of 250"
_SATISFACTORY, _SHAPE, _GAP = 0.8, (129, 129), "RMSE − spread"


def _stored_states(scale: str) -> str:
    return f"model.samples={by_scale(scale, 10, 400, 2000)}"


def _common(scale: str) -> list[str]:
    members = by_scale(scale, ["members=8"], [])
    return ["experiment=so08b_qg", _stored_states(scale), *members, "realizations=1"]


def _grids(scale: str) -> list[Sweep]:
    factors = by_scale(scale, [1.06], [1 + n / 50 for n in range(10)])
    common = [
        *_common(scale),
        *by_scale(scale, ["cycles=2", "spinup=1"], ["cycles=70"], []),
        swept(LENGTH, by_scale(scale, [15], list(range(5, 50, 5)))),
        swept(R, factors),
    ]
    at_15 = [f"{LENGTH}=15", f"{R}=1.04,1.06,1.08,1.1,1.12"]
    at_5 = [f"{LENGTH}=5", f"{R}=1.02,1.04,1.12,1.14,1.16"]
    wide = [swept(LENGTH, _WIDE), f"{R}=1.08,1.12,1.16"]
    return [
        Sweep(
            name,
            [*common, f"filter={option}"],
            by_scale(scale, 1, 2, 3),
            0.06,
            Further(10, [at_15, at_5, wide] if name in _DETERMINISTIC else [at_15]),
        )
        for name, option in _FILTERS.items()
    ]


def _where_all_converge(cells: pd.DataFrame, score: str) -> pd.DataFrame:
    """Each filter's mean score over the cells in which all three filters converge."""
    scores = side_by_side(cells, [LENGTH, R], score)
    return scores[np.isfinite(scores).all(axis=1)].groupby("seed").mean().rename_axis(columns=None)


def _grid_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    yield from _edge_claims(repeated(cells))
    cells = pictured(cells)
    means = _where_all_converge(cells, "rmse")
    claim = "The ESRF and the DEnKF beat the EnKF, on average over the cells where all converge"
    yield lower(claim, _PLACE, means[_DETERMINISTIC], means["EnKF"])
    stable = converging(cells)
    yield lower("The EnKF converges in fewer cells", _PLACE, stable["EnKF"], stable[_DETERMINISTIC])
    good = by_seed(cells.assign(good=cells["loss"] < _SATISFACTORY), "sweep", "good", "sum")
    claim = f"The EnKF has far fewer cells with an RMSE under {_SATISFACTORY}"
    yield differs(claim, _PLACE, good["EnKF"], good[_DETERMINISTIC], MUCH_LESS)


def _edge_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    least = by_seed(cells, "sweep")
    claim = "At their best the DEnKF and the ESRF are nearly identical"
    yield differs(claim, _PLACE, least["DEnKF"], least["ESRF"], SAME)
    wide = converging(cells[cells[LENGTH] >= _WIDE[0]]).reindex(columns=_DETERMINISTIC)
    claim = f"The ESRF converges in fewer cells than the DEnKF at radii of {_WIDE[0]} or more"
    yield lower(claim, _PLACE, wide["ESRF"], wide["DEnKF"])
    narrow = where(cells, {LENGTH: cells[LENGTH].min()})
    borne = narrow.assign(percent=100 * (narrow[R].where(narrow["status"] == "ok", 1) - 1))
    most = by_seed(borne, "sweep", "percent", "max")
    claim = "At the smallest radius the DEnKF bears less inflation than the ESRF, in percent"
    yield lower(claim, _PLACE, most["DEnKF"], most["ESRF"])


def _draw_best(cells: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (7, 5))
    draw_methods(axis, best(cells, "sweep", LENGTH), LENGTH, "rmse")
    axis.set(xlabel="localization radius (grid points)", ylabel="RMSE of ψ at the best inflation")
    axis.set_ylim(0, 2.5)
    add_legend(figure, 5)
    return figure


def _best_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    at_15 = best(where(repeated(cells), {LENGTH: 15}), "sweep")
    for name, factor in _BEST_AT_15.items():
        # The paper's inflations are 0.02 apart, so one step to either side is allowed.
        claim = f"{name}: the best inflation at a radius of 15"
        yield near(claim, _PLACE, by_seed(of(at_15, name), value=R), factor, 0.021)
    cells = pictured(cells)
    deterministic = by_seed(best(of(cells, *_DETERMINISTIC), "sweep", LENGTH), LENGTH, how="mean")
    behind = (by_seed(of(cells, "EnKF"), LENGTH) - deterministic).sort_index(axis=1)
    claim = "The EnKF is less far behind the other two at a radius of 5, our best, than at 15"
    yield lower(claim, _PLACE, behind.iloc[:, 0], behind.reindex(columns=[15])[15])
    tuned = converged(best(cells, "sweep", LENGTH))
    factors = tuned.pivot(index=["seed", LENGTH], columns="sweep", values=R)
    factors = factors.reindex(columns=list(_FILTERS)).dropna().rename_axis(columns=None)
    percents = 100 * (factors.groupby("seed").mean() - 1)
    claim = "Their best inflation is below the EnKF's, in percent and on average over radii"
    yield lower(claim, _PLACE, percents[_DETERMINISTIC], percents["EnKF"])


def _with_gap(runs: Runs) -> pd.DataFrame:
    cells = summaries(runs)
    return cells.assign(**{_GAP: cells["rmse"] - cells["spread"]})


def _consistency_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    cells = pictured(cells)
    tuned = converged(best(cells, "sweep", LENGTH))
    shares = tuned.assign(share=100 * tuned[_GAP].abs() / tuned["rmse"])
    claim = "At the best inflation the spread is near the RMSE: their gap, on average over radii"
    near_zero = Words(under(25), under(50))
    yield within(claim, _PLACE, by_seed(shares, "sweep", "share", "mean"), near_zero, "%")
    gaps = _where_all_converge(cells, _GAP)
    claim = "RMSE − spread is greatest for the EnKF, on average over the cells where all converge"
    yield lower(claim, _PLACE, gaps[_DETERMINISTIC], gaps["EnKF"])


def _typical(scale: str) -> list[Sweep]:
    once = ["filter=free", "localization=none", "cycles=1", "spinup=0"]
    saving = ["save.states=mean", "save.observations=true"]
    return [Sweep("truth", [*_common(scale), *once, *saving], 1, 0.05)]


def _typical_data(runs: Runs) -> pd.DataFrame:
    truth = runs.results["truth"]
    psi = where(truth.table("states"), {"stage": "truth"})["state"].iloc[0].reshape(_SHAPE)
    q = np.pad((scipy.ndimage.laplace(psi) * 128**2 - FROUDE * psi)[1:-1, 1:-1], 1)
    observed = np.isin(np.arange(psi.size), truth.table("observations")["variable"])
    state = pd.DataFrame({"kind": "state", "psi": psi.ravel(), "q": q.ravel()})
    length = by_scale(runs.scale, ["cycles=3", "spinup=1"], ["cycles=600"])
    nature = [*_common(runs.scale), "model.friction=2e-12", *length]
    model, steps = make_plan(nature).cells[0].build().model, by_scale(runs.scale, 4, 800)
    frozen = [
        {"kind": "eigenmode", "seed": seed, "value": _eigenmode_doubling(model, seed, steps)}
        for seed in runs.seeds(by_scale(runs.scale, 1, 10, 40))
    ]
    along = doubling_times(runs, nature, 5)
    return pd.concat([state.assign(observed=1.0 * observed), along, pd.DataFrame(frozen)])


def _eigenmode_doubling(model: Model, seed: int, steps: int) -> float:
    """The doubling time of the fastest mode about one frozen state, by power iteration."""
    rng = stream(seed, 0, "eigenmode")
    state, mode = model.sample(1, rng), rng.standard_normal((1, model.size))
    after, size, growths = as_states(state.copy()), 1e-3, []
    model.advance(after, 1)
    for _ in range(steps):
        disturbed = as_states(state + mode * (size / np.linalg.norm(mode)))
        model.advance(disturbed, 1)
        mode = disturbed - after
        growths.append(np.log(np.linalg.norm(mode) / size))
    return float(np.log(2) * model.dt / np.mean(growths[steps // 2 :]))


def _draw_typical(data: pd.DataFrame) -> Any:
    figure, (left, right) = panels(1, 2, (5.2, 4.4))
    state = where(data, {"kind": "state"})
    axes = (Coordinate.axis(name, np.linspace(0, 1, 129), name) for name in "yx")
    canvas = canvas_of(Grid.of_axes(*axes), 129)
    titles = {"psi": "streamfunction ψ, and one cycle's tracks", "q": "potential vorticity q"}
    for axis, (name, title) in zip((left, right), titles.items(), strict=True):
        values = [state[name].to_numpy()]
        draw_map(axis, Map(title, canvas, values, colours_for([values], SIGNED)))
    y, x = np.divmod(np.flatnonzero(state["observed"]), 129)
    left.plot(x / 128, y / 128, "k.", markersize=2)
    return figure


def _typical_claims(data: pd.DataFrame) -> Iterator[Claim]:
    kinds = {"about a frozen state": "eigenmode", "along the flow": "doubling time"}
    times = {k: by_seed(where(data, {"kind": kind}), value="value") for k, kind in kinds.items()}
    yield readings(
        "The time in which the leading eigenmode doubles",
        {k: within("", "§4.3", each, (25, 50), paper="25 to 50") for k, each in times.items()},
    )


def _snapshots(scale: str) -> list[Sweep]:
    length = by_scale(scale, ["cycles=4", "spinup=1", "save.every=1"], ["save.every=75"])
    common = [*_common(scale), *length, "save.states=mean"]
    seeds = by_scale(scale, 1, 3, 10)
    return [
        Sweep(name, [*common, f"filter={_FILTERS[name]}", f"{R}={r}"], seeds, 0.07)
        for name, r in _BEST_AT_15.items()
    ]


def _snapshot_data(runs: Runs) -> pd.DataFrame:
    states = tables(runs, "states")[lambda table: table["cycle"] > 0].set_index(["seed", "time"])
    truth = where(states, {"stage": "truth"})
    truth, errors = truth[~truth.index.duplicated()], where(states, {"stage": "analysis"})
    errors = errors.assign(
        state=errors["state"].to_numpy() - truth["state"][errors.index].to_numpy()
    )
    return pd.concat([truth.assign(sweep="truth"), errors])[["sweep", "state"]].reset_index()


def _draw_snapshots(fields: pd.DataFrame) -> Any:
    fields = where(fields, {"seed": fields["seed"].min()})
    times, names = list(fields["time"].unique()), ["truth", *_FILTERS]
    figure, axes = panels(len(times), len(names), (2.6, 2.55), sharex=True, sharey=True)
    grid, images = axes.reshape(len(times), -1), {}
    for name, time, state in fields[["sweep", "time", "state"]].itertuples(index=False):
        axis, limit = grid[times.index(time), names.index(name)], 40 if name == "truth" else 4
        images[limit] = axis.imshow(
            state.reshape(_SHAPE),
            "RdBu_r",
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=(0, 1, 0, 1),
        )
        axis.set_title(f"{name}, t = {time:g}", size=10)
    figure.supylabel("northward distance (basin widths)", size=10)
    for axis in grid[-1]:
        axis.set_xlabel("eastward distance")
    bars: dict[str, Any] = {"orientation": "horizontal", "pad": 0.015, "extend": "both"}
    figure.colorbar(images[40], ax=grid[:, 0], label="streamfunction ψ", aspect=12, **bars)
    figure.colorbar(images[4], ax=grid[:, 1:], label="error of the analysis", aspect=38, **bars)
    return figure


def _snapshot_claims(fields: pd.DataFrame) -> Iterator[Claim]:
    def rms(part: Any = ..., of_slope: bool = False) -> pd.DataFrame:
        def square(state: Array) -> float:
            field = state.reshape(_SHAPE)
            return float(np.mean((np.hypot(*np.gradient(field)) if of_slope else field[part]) ** 2))

        return (
            by_seed(fields.assign(square=fields["state"].map(square)), "sweep", "square", "mean")
            ** 0.5
        )

    size, names = rms(), list(_FILTERS)
    claim = "The errors are an order of magnitude below the signal: signal ÷ error"
    yield within(claim, _PLACE, (1 / size[names]).mul(size["truth"], axis=0), (5, 20))
    scales = size / rms(of_slope=True)
    claim = "Their length scale is the smaller: rms ÷ rms slope, in grid points"
    yield lower(claim, _PLACE, scales[names], scales["truth"])
    tenths = {"south": np.s_[:13], "west": np.s_[:, :13], "east": np.s_[:, -13:]}
    parts = tenths | {"interior": np.s_[13:-13, 13:-13], "north": np.s_[-13:]}
    errors = pd.DataFrame({name: rms(part)[names].mean(axis=1) for name, part in parts.items()})
    claim = "They are greatest along the northern boundary: each other part against that tenth"
    yield lower(claim, _PLACE, errors.drop(columns="north"), errors["north"])


_draw_errors, _draw_gaps = (
    partial(draw_cells, x=LENGTH),
    partial(draw_cells, x=LENGTH, score=_GAP, centre=0),
)
FIGURES = [
    PaperFigure(
        "so08b-1",
        "QG: a typical state, and the observation tracks",
        _typical,
        _typical_data,
        _draw_typical,
        _typical_claims,
        "one of 2,000 stored states",
        "400 stored states of 2,000",
    ),
    PaperFigure(
        "so08b-7",
        "QG: RMSE by radius and inflation",
        _grids,
        summaries,
        _draw_errors,
        _grid_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08b-8",
        "QG: the truth and the analysis errors",
        _snapshots,
        _snapshot_data,
        _draw_snapshots,
        _snapshot_claims,
        "one run of 301 cycles",
        "3 truths, from 400 stored states of 2,000",
    ),
    PaperFigure(
        "so08b-9",
        "QG: RMSE at the best inflation",
        _grids,
        summaries,
        _draw_best,
        _best_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08b-10",
        "QG: RMSE minus spread",
        _grids,
        _with_gap,
        _draw_gaps,
        _consistency_claims,
        _DESIGN,
        _REDUCTION,
        needs_only_scores=True,
    ),
]
