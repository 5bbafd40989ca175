"""Whitaker, Developments in Ensemble Data Assimilation: the two idealized examples.

The review gives no parameters, so the fields here are ours. Lengths are in grid points.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.experiment.single_analysis import Problem, analyse_once
from enkfrun.figures.claims import Claim, lower, over, within
from enkfrun.figures.declaration import PaperFigure, Runs, no_sweeps
from enkfrun.figures.tables import by_seed, where
from enkfrun.filters.ensrf import EnSRF
from enkfrun.interfaces.annotations import Array
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.numerics.streams import stream
from enkfrun.plots.style import COLOURS, panels

_Y, _X = np.mgrid[-30:31, -30:31].astype(float)
_STATIC_LENGTH, _MEMBERS = 4.0, 200
_OBSERVED_AT = {"vortex": (8, 0), "front": (0, 3)}


def _vortex(east: float, north: float, strength: float) -> Array:
    """The streamfunction of a cyclone."""
    return -strength * np.exp(-((_X - east) ** 2 + (_Y - north) ** 2) / (2 * 8**2))


def _front(shift: float, tilt: float, contrast: float) -> Array:
    """Temperature, with warm air to the south."""
    return -contrast * np.tanh((_Y - shift - tilt * _X + _X**2 / 100) / 4)


def _observe(case: str, fields: Array) -> Array:
    """The meridional wind ∂ψ/∂x east of the vortex, or the temperature ahead of the front."""
    x, y = (30 + place for place in _OBSERVED_AT[case])
    return (
        (fields[..., y, x + 1] - fields[..., y, x - 1]) / 2
        if case == "vortex"
        else fields[..., y, x]
    )


def _increment(case: str, members: Array) -> Array:
    """The EnSRF's, in units of half the innovation: the errors are equal, so the gain is a half."""
    predicted, prior = _observe(case, members), members.reshape(len(members), -1)
    value, variance = predicted.mean() + predicted.std(), predicted.var(ddof=1)
    problem = Problem.of(prior, [value], [variance], None, predicted[:, None], None, None)
    posterior = analyse_once(problem, "ensrf", EnSRF(), None, 0)
    return (posterior - prior).mean(axis=0).reshape(_X.shape) / (predicted.std() / 2)


def _static_ensemble() -> Array:
    """Bumps of both signs on a lattice: their covariance is Gaussian, the same everywhere."""
    x, y = (grid[::2, ::2].reshape(-1, 1, 1) for grid in (_X, _Y))
    bumps = np.exp(-((_X - x) ** 2 + (_Y - y) ** 2) / _STATIC_LENGTH**2)
    return np.concatenate([bumps, -bumps])


def _increments(runs: Runs) -> pd.DataFrame:
    frames, static = [], {case: _increment(case, _static_ensemble()) for case in _OBSERVED_AT}
    for seed in runs.seeds(10):
        noise = stream(seed, 0, "whitaker-1").standard_normal((_MEMBERS, 3))
        ensembles = {
            "vortex": np.array([_vortex(*each) for each in noise * (0.5, 0.5, 60) + (0, 0, 400)]),
            "front": np.array([_front(*each) for each in noise * (2, 0.03, 0.3) + (0, 0, 5)]),
        }
        for case, members in ensembles.items():
            fields = {"x": _X, "y": _Y, "background": members.mean(axis=0)}
            fields |= {"static": static[case], "ensemble": _increment(case, members)}
            columns = {name: field.ravel() for name, field in fields.items()}
            frames.append(pd.DataFrame(columns).assign(seed=seed, case=case))
    return pd.concat(frames, ignore_index=True)


def _draw_increments(data: pd.DataFrame) -> Any:
    figure, axes = panels(2, 3, (3.7, 3.1))
    data = where(data, {"seed": data["seed"].min()})
    titles = {
        "background": "background",
        "static": "static increment",
        "ensemble": "ensemble increment",
    }
    for row, (case, rows) in zip(axes.reshape(2, 3), data.groupby("case", sort=False), strict=True):
        for axis, (name, title) in zip(row, titles.items(), strict=True):
            field = rows[name].to_numpy().reshape(_X.shape)
            limit = np.abs(field).max()
            image = axis.pcolormesh(
                _X, _Y, field, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
            )
            figure.colorbar(
                image,
                ax=axis,
                shrink=0.8,
                label="streamfunction" if case == "vortex" else "temperature",
            )
            axis.contour(
                _X,
                _Y,
                rows["background"].to_numpy().reshape(_X.shape),
                5,
                colors="0.4",
                linewidths=0.5,
            )
            if case == "vortex":
                along_y, along_x = (slope[::4, ::4] for slope in np.gradient(field))
                axis.quiver(
                    _X[::4, ::4], _Y[::4, ::4], -along_y, along_x, scale=12 * np.abs(along_x).max()
                )
            axis.plot(*_OBSERVED_AT[case], "ko", markeredgecolor="w", markersize=8)
            axis.set(
                title=f"{case}: {title}",
                aspect="equal",
                xlabel="x (grid points)",
                ylabel="y (grid points)",
            )
    return figure


def _increment_claims(data: pd.DataFrame) -> Iterator[Claim]:
    """The static increments are as wide as we made them, so nothing is claimed of them."""
    vortex = where(data, {"case": "vortex", "y": 0})
    inner, outer = (by_seed(where(vortex, {"x": x}), value="ensemble") for x in (-7, -9))
    claim = "The ensemble spins up the whole vortex: the far side's wind ÷ half the innovation"
    yield within(claim, "§1", (outer - inner) / 2, (0.9, 1.1))
    front = by_seed(where(data, {"case": "front", "x": 20}), None, "ensemble", "max")
    claim = "It shifts the whole front: the increment 20 points away ÷ half the innovation"
    yield within(claim, "§1", front, over(0.5))


def _covariances(runs: Runs) -> pd.DataFrame:
    distance, frames = np.arange(-100.0, 101), []
    exact = np.exp(-((distance[:, None] - distance) ** 2) / (2 * 10**2))
    taper = GaspariCohn(length=70).weight(np.abs(distance) / 70)
    for seed in runs.seeds(20):
        members = stream(seed, 0, "whitaker-2").multivariate_normal(
            0 * distance, exact, 50, method="eigh", check_valid="ignore"
        )
        sample = np.cov(members.T)[100]
        columns = {"exact": exact[100], "sample": sample, "localized": sample * taper}
        frames.append(pd.DataFrame(columns).assign(seed=seed, distance=distance, taper=taper))
    return pd.concat(frames, ignore_index=True)


def _draw_covariances(data: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5, 3.8), sharey=True)
    data = where(data, {"seed": data["seed"].min()})
    axes[0].plot(data["distance"], data["taper"], "k--", label="taper")
    for axis, name in zip(axes, ("sample", "localized"), strict=True):
        axis.plot(data["distance"], data["exact"], color=COLOURS[1], label="exact")
        axis.plot(data["distance"], data[name], color=COLOURS[0], label=name)
        axis.set(xlabel="distance (grid points)", ylabel="covariance")
        axis.legend(fontsize=9)
    return figure


def _covariance_claims(data: pd.DataFrame) -> Iterator[Claim]:
    squares = data[["localized", "sample"]].sub(data["exact"], axis=0) ** 2
    errors = squares.groupby(data["seed"]).mean() ** 0.5
    claim = "Localization lowers the covariance's rms error"
    yield lower(claim, "§2.2", errors["localized"], errors["sample"])


FIGURES = [
    PaperFigure(
        "whitaker-1",
        "One observation's increment, static against flow-dependent",
        no_sweeps,
        _increments,
        _draw_increments,
        _increment_claims,
        "200 members",
    ),
    PaperFigure(
        "whitaker-2",
        "A 50-member covariance before and after localization",
        no_sweeps,
        _covariances,
        _draw_covariances,
        _covariance_claims,
        "50 members",
    ),
]
