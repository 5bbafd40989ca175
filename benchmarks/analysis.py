"""`enkfrun analyse` of a made-up ocean, as a whole command, against other ways to do the same.

The ocean has 48 members of three masked fields, and 20,000 observations of its surface. The length
is 2,000 km. `python -m benchmarks.analysis --help` lists the choices, EnKF-C among them.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import Rows, command, interleaved
from benchmarks.plain_analysis import FIELDS, LENGTH, RADIUS, unit_vectors

_ENKF_C_SETTINGS = {
    "enkf": "MODE = EnKF;SCHEME = ETKF;MODEL = model.prm;GRID = grid.prm;OBSTYPES = types.prm;"
    "OBS = obs.prm;TIME = 0 days since 2000-01-01;ENSDIR = ens;ENSSIZE = {members};"
    f"LOCRAD = {LENGTH};STRIDE = 1;SOBSTRIDE = 0;FIELDBUFFERSIZE = 32",
    "model": "NAME = ocean;" + ";".join(f"VAR = {name}" for name in FIELDS),
    "grid": "NAME = grid;VTYPE = z;DATA = grid.nc;XVARNAME = lon;YVARNAME = lat;ZVARNAME = depth;"
    "DEPTHVARNAME = floor;NUMLEVELSVARNAME = levels",
    "types": "NAME = SST;ISSURFACE = 1;VAR = temp;HFUNCTION = standard",
    "obs": "PRODUCT = made;TYPE = SST;READER = scattered;PARAMETER VARNAME = value;"
    "PARAMETER ZVALUE = 0;FILE = obs.nc",
}


def write_ocean(folder: Path, longitudes: int, levels: int) -> None:
    """Write prior/member_NN.nc and observations.csv. Each state is a sum of random waves."""
    rng, step = np.random.default_rng(0), 360 / longitudes
    axes = {
        "depth": ("depth", np.geomspace(5, 1500, levels), {"units": "m", "positive": "down"}),
        "lat": ("lat", np.arange(-78, 78.01, step), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(0, 360, step), {"units": "degrees_east"}),
    }
    grid = xr.Dataset(coords=axes)
    points = unit_vectors(*np.meshgrid(grid["lat"], grid["lon"], indexing="ij")).astype("f4")

    def waves(length: float) -> xr.DataArray:
        numbers = rng.normal(0, RADIUS / length, (3, 50)).astype("f4")
        phases = points @ numbers + rng.uniform(0, 7, 50).astype("f4")
        return xr.DataArray(np.sin(phases).sum(axis=-1) / 5, dims=("lat", "lon"))

    floor, depth = 1000 * (waves(3000) + 0.85), grid["depth"]

    def state() -> xr.Dataset:
        top, turn = waves(700), depth / 1000
        change = (np.cos(turn) * top + np.sin(turn) * waves(700)).where(depth < floor)
        fields = 15 + change, 35 + (change + waves(700)) / 10, top.where(floor > 5) / 10
        return grid.assign(dict(zip(FIELDS, fields, strict=True)), floor=floor)

    (folder / "prior").mkdir(parents=True)
    for number in range(1, 49):
        encoding = {name: {"dtype": "f4", "_FillValue": -1e20} for name in FIELDS}
        state().to_netcdf(folder / f"prior/member_{number:02}.nc", encoding=encoding)
    table = pd.DataFrame(rng.uniform([-75, 0], [75, 358], (60_000, 2)), columns=["lat", "lon"])
    true = state()["temp"][0].interp(lat=("n", table["lat"]), lon=("n", table["lon"])).to_numpy()
    table = table.assign(variable="temp", depth=5, value=rng.normal(true, 0.5), std=0.5)
    table.dropna()[:20_000].to_csv(folder / "observations.csv", index=False)


def enkf_c(programs: Path, case: Path, folder: Path) -> Callable[[], float]:
    """Lay the case out as EnKF-C wants it, and return a measure of its three programs."""
    members = sorted(case.glob("prior/*.nc"))
    (folder / "ens").mkdir()
    for number, path in enumerate(members, 1):
        for name in FIELDS:
            (folder / f"ens/mem{number:03}_{name}.nc").symlink_to(path)
    first = xr.load_dataset(members[0])
    levels = first["temp"].count("depth").astype("i4")
    grid = {"levels": levels, "floor": first["floor"].where(levels > 0, 0)}
    xr.Dataset(grid, {"depth": first["depth"]}).to_netcdf(folder / "grid.nc")
    table = pd.read_csv(case / "observations.csv")
    table = table.assign(lon=table["lon"] % 360, error_std=table["std"], time=0.0)
    seen = table[["lon", "lat", "value", "error_std", "time"]].to_xarray()
    seen["time"].attrs["units"] = "days since 2000-01-01"
    seen.to_netcdf(folder / "obs.nc")
    for name, text in _ENKF_C_SETTINGS.items():
        lines = text.format(members=len(members)).split(";")
        (folder / f"{name}.prm").write_text("\n".join(lines) + "\n")

    def measure() -> float:
        for path in [*folder.glob("ens/*.analysis"), *folder.glob("observations.nc")]:
            path.unlink()
        steps = ("prep", "calc", "update")
        return sum(_seconds([programs / f"enkf_{step}", "enkf.prm"], folder) for step in steps)

    return measure


def _seconds(arguments: list[object], folder: Path | None = None) -> float:
    started = time.perf_counter()
    subprocess.run(list(map(str, arguments)), cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def _line(case: Path, workers: int) -> list[str]:
    given = f"{case}/prior/*.nc", f"observations.path={case}/observations.csv"
    return ["analyse", *given, f"localization.length={LENGTH}", f"workers={workers}"]


def against_others(case: Path, programs: Path | None, rounds: int) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        plain = [sys.executable, "-m", "benchmarks.plain_analysis", case, scratch]
        name, other = "a plain NumPy loop over the columns", partial(_seconds, plain)
        if programs:
            name, other = "EnKF-C", enkf_c(programs, case, Path(scratch))
        own = partial(_seconds, [sys.executable, "-m", "enkfrun", *_line(case, 1)], Path(scratch))
        own()  # It compiles the kernels.
        ours, theirs = interleaved(own, other, rounds=rounds)
    yield _row(f"one thread, against {name}", ours, theirs)


def on_two_cores(case: Path, rounds: int) -> Rows:
    peaks = []

    def measure(workers: int) -> float:
        seconds, peak = command(shlex.join(_line(case, workers)))
        peaks.append(peak)
        return seconds

    two, one = interleaved(partial(measure, 2), partial(measure, 1), rounds=rounds)
    size = sum(path.stat().st_size for path in case.glob("prior/*.nc")) / 1e9
    title = f"{size:.1f} GB of files in {max(peaks):.0f} MB of memory: two threads, against one"
    yield _row(title, two, one)


def _row(title: str, ours: float, theirs: float) -> dict[str, object]:
    seconds = {"ours, s": f"{ours:.1f}", "the other, s": f"{theirs:.1f}"}
    return {"case": title, **seconds, "times as fast": f"{theirs / ours:.2f}"}


def rows(
    programs: Path | None = None, case: Path | None = None, large: bool = False, rounds: int = 3
) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        if case is None:
            write_ocean(case := Path(scratch), *((720, 30) if large else (180, 10)))
        yield from on_two_cores(case, rounds) if large else against_others(case, programs, rounds)


if __name__ == "__main__":
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    parser, folder = argparse.ArgumentParser(description=__doc__), lambda text: Path(text).resolve()
    parser.add_argument("programs", nargs="?", type=folder, help="the folder of EnKF-C's binaries")
    parser.add_argument("--case", type=folder, help="a folder with files like the made-up ones")
    parser.add_argument("--large", action="store_true", help="2.6 GB, on one thread and on two")
    parser.add_argument("--rounds", type=int, default=3)
    for row in rows(**vars(parser.parse_args())):
        print(row)
