"""A small masked lake as members' files, and its analysis one column at a time."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from oracles import gaspari_cohn

import enkfrun

X, Y, DEPTH = np.arange(9.0), 2 * np.arange(6.0), np.array([1.0, 5, 20])
WET = DEPTH[:, None, None] < 30 - 5 * np.hypot(X - 4, Y[:, None] - 5)
LENGTH = 6


def members(count=7, seed=0):
    rng = np.random.default_rng(seed)
    a, b, c = rng.standard_normal((3, count, 1, 1, 1))
    smooth = a + b * np.sin(X / 2) + c * np.cos(Y[:, None] / 3 + DEPTH[:, None, None] / 9)
    noisy = 0.2 * rng.standard_normal((2, *smooth.shape)) + smooth
    grid = ("member", "depth", "y", "x")
    return xr.Dataset(
        {
            "temp": (grid, np.where(WET, 10 + noisy[0], np.nan), {"units": "degC"}),
            "level": (("member", "y", "x"), np.where(WET[0], noisy[1][:, 0], np.nan)),
            "bed": (("y", "x"), WET.sum(axis=0) * 1.5),
            "step": ((), np.int32(12)),
        },
        {"depth": ("depth", DEPTH, {"units": "m", "positive": "down"}), "y": Y, "x": X},
        {"title": "lake"},
    )


def table(count=12):
    rng = np.random.default_rng(1)
    places = {"x": np.sort(rng.uniform(2, 6, count)), "y": rng.uniform(2, 8, count), "depth": 1.0}
    errors = rng.uniform(0.3, 0.6, count)
    return pd.DataFrame(
        {"variable": "temp", **places, "value": rng.normal(10, 1, count), "std": errors}
    )


def write(prior=None, folder="prior", **options):
    prior = members() if prior is None else prior
    Path(folder).mkdir(exist_ok=True)
    for number in range(prior.sizes["member"]):
        prior.isel(member=number).to_netcdf(f"{folder}/m{number}.nc", **options)
    return prior


def read(folder):
    each = [xr.load_dataset(path) for path in sorted(Path(folder).glob("m*.nc"))]
    return xr.concat(each, "member", data_vars=["temp", "level"])


def of_files(output="out", observations=None, **settings):
    observations = table() if observations is None else observations
    return enkfrun.analyse(
        "prior/m*.nc", observations, output=output, **{"length": LENGTH} | settings
    )


def predicted(prior, rows):
    at = {name: xr.DataArray(rows[name].to_numpy()) for name in "xy"}
    return prior["temp"].isel(depth=0).interp(at).to_numpy()


def taper_at(rows, x, y, length=LENGTH):
    return gaspari_cohn(np.hypot(rows["x"] - x, rows["y"] - y).to_numpy(), length)


def kalman(prior, rows, name="temp", length=LENGTH, vertical=np.inf, state=None):
    """Each cell's Kalman mean and variance, with the errors' variances divided by the taper."""
    state = prior.mean("member") if state is None else state
    seen, innovations = predicted(prior, rows), rows["value"].to_numpy() - predicted(state, rows)
    mean, variance = np.full((2, *prior[name].shape[1:]), np.nan)
    cells, first_guess = prior[name].to_numpy(), state[name].to_numpy()
    for cell in map(tuple, np.argwhere(np.isfinite(cells[0]))):
        taper = taper_at(rows, X[cell[-1]], Y[cell[-2]], length)
        taper = taper * (gaspari_cohn(DEPTH[cell[0]] - 1, vertical) if len(cell) == 3 else 1)
        near = taper > 1e-13
        joint = np.atleast_2d(np.cov(np.vstack([cells[:, *cell], seen[:, near].T])))
        errors = np.diag(rows["std"].to_numpy()[near] ** 2 / taper[near])
        gain = np.linalg.solve(joint[1:, 1:] + errors, joint[0, 1:])
        mean[cell] = first_guess[cell] + gain @ innovations[near]
        variance[cell] = joint[0, 0] - gain @ joint[0, 1:]
    return mean, variance
