"""Sakov and Oke (2008a and 2008b): the experiments with linear advection.

The best fit is zero beyond 51 members, so "very close" is measured against the initial error of 1.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.figures.claims import (
    MUCH_LESS,
    Claim,
    Words,
    at_most,
    differs,
    lower,
    over,
    readings,
    under,
    within,
)
from enkfrun.figures.declaration import Further, PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_means, draw_methods, style_of
from enkfrun.figures.so08_filters import (
    DENKF,
    ENKF,
    ONE_SIDED,
    OVERRIDES,
    ROTATED,
    SECOND_PAPER,
    SYMMETRIC,
)
from enkfrun.figures.tables import by_seed, of, summaries, tables, where
from enkfrun.interfaces.annotations import Array
from enkfrun.models.advection import LinearAdvection
from enkfrun.numerics.streams import stream
from enkfrun.plots.style import panels

_FIRST_PAPER = (SYMMETRIC, ONE_SIDED, ROTATED, ENKF)
_BEST_FIT, _MEAN_KEPT = "best fit", "best fit that keeps the mean"
_VERY_CLOSE, _NO_DIFFERENCE = at_most(0.05), at_most(0.02)
_FLAT, _LOST = 0.9, 0.01
"""Thresholds for a singular value, as a share of the largest."""
_DESIGN = "50 realizations of 1,000 steps, as 10 truths of 5"


def _sweeps(names: tuple[str, ...], scale: str, seeds: int, *more: str) -> list[Sweep]:
    realizations = f"realizations={by_scale(scale, 1, 5)}"
    common = ["experiment=so08a_la", realizations, "save.every=100", *more]
    return [Sweep(name, [*common, *OVERRIDES[name]], seeds, 4e-4) for name in names]


def _by_size(names: tuple[str, ...], scale: str) -> list[Sweep]:
    sizes = by_scale(scale, [30, 55], [10, 20, 30, 40, 45, 50, 55, 60, 70, 85, 100])
    sweeps = _sweeps(names, scale, 10, swept("members", sizes))
    return [sweep._replace(further=Further(20)) for sweep in sweeps]


def best_fits(seed: int, realization: int, members: int) -> tuple[float, float]:
    """The least RMSE of a combination of the members: as the paper prints it, and with weights
    that sum to 1, as every filter's do. Advection only shifts the members, so the start decides.
    """
    model, rng = LinearAdvection(size=1000, waves=25), partial(stream, seed, realization)
    truth = model.initial_truth(rng("truth"))
    ensemble = model.initial_ensemble(members, rng("ensemble"), rng("truth"))

    def misfit(basis: Array, target: Array) -> float:
        weights = np.linalg.lstsq(basis.T, target, rcond=1e-10)[0]
        return float(np.sqrt(np.mean((weights @ basis - target) ** 2)))

    mean = ensemble.mean(axis=0)
    return misfit(ensemble, truth), misfit(ensemble - mean, truth - mean)


def _with_best_fit(runs: Runs) -> pd.DataFrame:
    cells = summaries(runs)
    like = of(cells, SYMMETRIC)[["seed", "realizations", "members", "in_picture"]]
    fits = [
        np.mean([best_fits(seed, number, members) for number in range(count)], axis=0)
        for seed, count, members, _ in like.itertuples(index=False)
    ]
    bounds = [
        like.assign(sweep=name, status="ok", rmse=errors, loss=errors)
        for name, errors in zip((_BEST_FIT, _MEAN_KEPT), np.transpose(fits), strict=True)
    ]
    return pd.concat([cells, *bounds], ignore_index=True)


def _draw_errors(cells: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (7, 5))
    draw_methods(axis, cells[cells["sweep"] != _MEAN_KEPT], "members", "rmse")
    dotted = style_of(_BEST_FIT) | {"linestyle": ":", "marker": ""}
    draw_means(axis, of(cells, _MEAN_KEPT), "members", "rmse", _MEAN_KEPT, False, **dotted)
    axis.set(xlabel="members", ylabel="RMSE (the initial error is 1)")
    add_legend(figure, 3)
    return figure


def _errors(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    return by_seed(of(cells, name), "members")


def _transform_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    symmetric, one_sided, rotated, enkf = (_errors(cells, name) for name in _FIRST_PAPER)
    means = by_seed(cells, "sweep", how="mean")
    # Section 4a prints the free fit, but section 6 calls it the best that is possible.
    fits = {"the fit as printed": _BEST_FIT, "the fit that keeps the mean": _MEAN_KEPT}
    yield readings(
        "The symmetric ETKF is very close to the best fit, at every size",
        {
            reading: within("", "§4a", symmetric - _errors(cells, name), _VERY_CLOSE)
            for reading, name in fits.items()
        },
    )
    yield differs(
        "Its errors are much smaller than each other filter's, on average over sizes",
        "§6",
        means[SYMMETRIC],
        means[[ONE_SIDED, ROTATED, ENKF]],
        MUCH_LESS,
    )
    yield within(
        "One-sided and random rotations are very close, at every size",
        "§4a",
        one_sided - rotated,
        _VERY_CLOSE,
    )
    gaps = [
        (errors - enkf).add_prefix(f"{name}, members ").rename_axis(columns=None)
        for name, errors in ((ONE_SIDED, one_sided), (ROTATED, rotated))
    ]
    yield within("Both are very similar to the EnKF", "§4a", pd.concat(gaps, axis=1), _VERY_CLOSE)
    yield lower(
        "Both are better than the EnKF, on average over sizes",
        "§4a",
        means[[ONE_SIDED, ROTATED]],
        means[ENKF],
    )
    yield within(
        "The symmetric ETKF gains almost nothing beyond 51 members: 55 against 100",
        "§4a",
        symmetric[55] - symmetric[symmetric.columns.max()],
        _NO_DIFFERENCE,
    )


def _denkf_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    gap = _errors(cells, DENKF) - _errors(cells, SYMMETRIC)
    yield within(
        "The DEnKF is almost identical to the ESRF, at every size", "§4.4", gap, _NO_DIFFERENCE
    )
    means = by_seed(cells, "sweep", how="mean")
    yield differs(
        "The DEnKF is much better than the EnKF, on average over sizes",
        "§4.4",
        means[DENKF],
        means[ENKF],
        MUCH_LESS,
    )


def _spectra(scale: str) -> list[Sweep]:
    last = "spinup=200", "cycles=1", "save.spectrum=true"
    return _sweeps(_FIRST_PAPER, scale, 10, "members=30,60", *last)


def _draw_spectra(spectra: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5, 4.2), sharey=True)
    for axis, (members, group) in zip(axes, spectra.groupby("members"), strict=True):
        draw_methods(axis, group, "mode", "normalized", bars=False)
        axis.set(title=f"{members} members", xlabel="mode")
    axes[0].set_ylabel("singular value, as a share of the largest")
    add_legend(figure)
    return figure


def _spectrum_claims(spectra: pd.DataFrame) -> Iterator[Claim]:
    for members, rank in ((30, 29), (60, 51)):
        rows, size = where(spectra, {"members": members}), f"{members} members"
        last = by_seed(where(rows, {"mode": rank}), "sweep", "normalized")
        one_sided, rotated = (
            by_seed(of(rows, n), "mode", "normalized") for n in (ONE_SIDED, ROTATED)
        )
        claim = f"{size}: the symmetric ETKF's spectrum is nearly flat, up to mode {rank}"
        yield within(claim, "§4a", last[SYMMETRIC], over(_FLAT))
        claim = f"{size}: the one-sided ETKF's and the random rotations' are nearly identical"
        yield within(claim, "§4a", one_sided - rotated, _VERY_CLOSE)
        claim = f"{size}: those two lose rank, as mode {rank} shows"
        yield within(claim, "§4a", last[[ONE_SIDED, ROTATED]], under(_LOST))
        # The paper sets the EnKF's lack of a "tendency toward loss of rank" against those two.
        kept = rows.assign(kept=rows["normalized"] > _LOST).groupby(["sweep", "seed", "mode"])
        modes = by_seed(kept["kept"].mean().reset_index(), "sweep", "kept", "sum")
        claim = f"{size}: the EnKF keeps more modes above {_LOST} than they do"
        yield lower(claim, "§4a", modes[[ONE_SIDED, ROTATED]], modes[ENKF])
        claim = f"{size}: the EnKF's spectrum neither flattens nor loses rank, at mode {rank}"
        yield within(claim, "§4a", last[ENKF], Words((_LOST, _FLAT), (0, _FLAT)))


FIGURES = [
    PaperFigure(
        "so08a-1",
        "Advection: RMSE of the transforms by ensemble size",
        partial(_by_size, _FIRST_PAPER),
        _with_best_fit,
        _draw_errors,
        _transform_claims,
        f"{_DESIGN}. The claims read up to 20 such truths",
        needs_only_scores=True,
    ),
    PaperFigure(
        "so08a-2",
        "Advection: singular-value spectra of the anomalies",
        _spectra,
        partial(tables, name="spectrum", keys=["members"]),
        _draw_spectra,
        _spectrum_claims,
        _DESIGN,
    ),
    PaperFigure(
        "so08b-3",
        "Advection: RMSE of the DEnKF by ensemble size",
        partial(_by_size, SECOND_PAPER),
        _with_best_fit,
        _draw_errors,
        _denkf_claims,
        f"{_DESIGN}. The claims read up to 20 such truths",
        needs_only_scores=True,
    ),
]
