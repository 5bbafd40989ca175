"""Rewrite the lake of docs/tutorial-maps.md: its grid, its samples and its picture."""

import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

ROOT = Path(__file__).parents[2]
X, Y = np.meshgrid(np.arange(60) + 0.5, np.arange(36) + 0.5)
USUAL_RELEASE, BUOYS, WEEKS = 1.0, 30, 12
LEAKS = ((17, 22, 2.0), (44, 11, 1.5))
"""The x and y of each place where the bed releases more than is usual, and how much more."""


def water() -> np.ndarray:
    """A lobed ellipse with an island."""
    east, north = (X - 30) / 25, (Y - 18) / 14.5
    bearing = np.arctan2(north, east)
    shore = 1 + 0.1 * np.sin(3 * bearing + 1) + 0.06 * np.cos(5 * bearing)
    return (np.hypot(east, north) < shore) & (np.hypot(X - 33, 1.4 * (Y - 21)) > 3.6)


def true_release() -> np.ndarray:
    leaks = [more * np.exp(-((X - x) ** 2 + (Y - y) ** 2) / (2 * 4.5**2)) for x, y, more in LEAKS]
    return np.where(water(), 0.7 + sum(leaks), np.nan)


def first_guess() -> xr.Dataset:
    flat = np.where(water(), 1, np.nan).astype("f4")
    fields = {
        "phosphate": (("y", "x"), 20 * flat, {"units": "mg m-3"}),
        "release": (("y", "x"), USUAL_RELEASE * flat, {"units": "mg m-3 day-1"}),
    }
    axes = {"x": ("x", X[0], {"units": "km"}), "y": ("y", Y[:, 0], {"units": "km"})}
    return xr.Dataset(fields, axes)


def samples() -> pd.DataFrame:
    """Each week, every buoy measures the true phosphate with an error of variance 0.5."""
    step, rng = runpy.run_path(str(ROOT / "examples/lake.py"))["step"], np.random.default_rng(0)
    places = np.column_stack([X[water()], Y[water()]])
    buoys = places[:1]
    while len(buoys) < BUOYS:  # Of a few random places, take the farthest from the other buoys.
        offered = rng.choice(places, 12)
        gaps = np.linalg.norm(offered[:, None] - buoys, axis=2).min(axis=1)
        buoys = np.vstack([buoys, offered[gaps.argmax()]])
    columns, rows = buoys.astype(int).T
    state, tables = {"phosphate": np.where(water(), 15.0, np.nan)[None]}, []
    for day in range(1, 7 * WEEKS + 1):
        state = step(state, 1, true_release())
        if day % 7 == 0:
            values = state["phosphate"][0, rows, columns] + rng.normal(0, np.sqrt(0.5), BUOYS)
            date = pd.Timestamp("2025-05-01") + pd.Timedelta(days=day)
            table = {"date": date, "x": buoys[:, 0], "y": buoys[:, 1], "phosphate": values.round(1)}
            tables.append(pd.DataFrame(table))
    return pd.concat(tables)


def draw(folder: str) -> None:
    config = ["--config-path", str(ROOT / "examples"), "--config-name", "lake"]
    for words in ([*config, "output=lake"], ["plot", "lake", "--field", "release"]):
        subprocess.run([sys.executable, "-m", "enkfrun", *words], cwd=folder, check=True)
    shutil.copy(Path(folder, "lake/plot.png"), ROOT / "docs/pictures/lake.png")


if __name__ == "__main__":
    first_guess().to_netcdf(ROOT / "examples/lake.nc", format="NETCDF3_CLASSIC")
    samples().to_csv(ROOT / "examples/lake.csv", index=False, lineterminator="\n")
    with tempfile.TemporaryDirectory() as scratch:
        draw(scratch)
