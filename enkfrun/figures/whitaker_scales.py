"""Whitaker, Developments in Ensemble Data Assimilation, Fig. 3: one taper on two scales.

The review shows an operational ensemble. This is the GCM's analogue.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.figures.claims import MUCH_LESS, Claim, Words, differs, lower, over, within
from enkfrun.figures.declaration import PaperFigure, Runs, Sweep, by_scale
from enkfrun.figures.drawing import hemisphere
from enkfrun.figures.tables import by_seed, tables, where
from enkfrun.interfaces.geometry import Geometry, on_sphere
from enkfrun.localization.gaspari_cohn import GaspariCohn
from enkfrun.models.gcm.dynamics import GRID_FIELDS
from enkfrun.models.gcm.sphere import RADIUS, Sphere
from enkfrun.plots.style import panels

_COMPACT, _BROAD = "θ at 45°N, with model error", "θ at 10°N, with a perfect model"
_LATITUDES = {_COMPACT: 45, _BROAD: 10}
_CUTOFF, _LONGITUDES = 7500, (0, 90, 180, 270)


def _spun_up(scale: str) -> list[Sweep]:
    """Model error makes errors of small scale. Without it, they are a few hemispheric patterns."""
    setups = {_COMPACT: ("experiment=whitaker", 30), _BROAD: ("model=gcm", 80)}
    smoke = ["model=gcm", "model.samples=25", "members=6", "spinup=1", "save.every=1"]
    last = ["cycles=1", "divergence.mean=null", "save.states=ensemble"]
    sweeps = []
    for case, (setup, cycles) in setups.items():
        desk = [setup, "members=80", f"spinup={cycles}", f"save.every={cycles}"]
        sweeps.append(Sweep(case, [*by_scale(scale, smoke, desk), *last], 5, 0.25))
    return sweeps


def _covariances(runs: Runs) -> pd.DataFrame:
    """Half the members make the picture. The other half tell its signal from its noise."""
    states, sphere, frames = tables(runs, "states"), Sphere(31), []
    last = where(states[states["cycle"] > 0], {"stage": "forecast"})
    latitude, longitude = (
        grid.ravel() for grid in np.meshgrid(sphere.latitudes, sphere.longitudes, indexing="ij")
    )
    points = on_sphere(latitude, longitude, RADIUS / 1e3)
    for (case, seed), members in last.groupby(["sweep", "seed"], sort=False):
        fields = np.stack(members["state"]).reshape(2, len(members) // 2, len(GRID_FIELDS), -1)
        theta = fields[:, :, GRID_FIELDS.index("theta")]
        halves = theta - theta.mean(axis=1, keepdims=True)
        for east in _LONGITUDES:
            at = np.hypot(latitude - _LATITUDES[case], longitude - east).argmin()
            km = Geometry(points, radius=RADIUS / 1e3).distances(points[[at]], points)[0]
            sample, independent = (halves[..., [at]] * halves).mean(axis=1) / halves[..., at].var()
            taper = GaspariCohn(length=_CUTOFF).weight(km / _CUTOFF)
            place = {"latitude": latitude, "longitude": longitude, "km": km}
            values = {"sample": sample, "localized": sample * taper, "independent": independent}
            frames.append(pd.DataFrame({"seed": seed, "case": case, "east": east} | place | values))
    return pd.concat(frames, ignore_index=True)


def _draw(data: pd.DataFrame) -> Any:
    figure, axes = panels(2, 2, (4.8, 4.3), subplot_kw={"projection": "polar"})
    shown = where(data, {"seed": data["seed"].min(), "east": 270})
    for pair, (case, rows) in zip(
        axes.reshape(2, 2), shown.groupby("case", sort=False), strict=True
    ):
        centre = rows.loc[rows["km"].idxmin()]
        titles = {"sample": case, "localized": f"the same, tapered to 0 at {_CUTOFF:,} km"}
        for axis, (name, title) in zip(pair, titles.items(), strict=True):
            filled = hemisphere(axis, rows.assign(value=rows[name]), np.linspace(-1.5, 1.5, 16))
            axis.plot(np.radians(centre["longitude"]), 90 - centre["latitude"], "w+", markersize=9)
            axis.set_title(title, size=11)
    label = "covariance with the cross ÷ its variance, from 40 members"
    figure.colorbar(filled, ax=axes, label=label, shrink=0.6, ticks=np.linspace(-1.5, 1.5, 7))
    return figure


def _claims(data: pd.DataFrame) -> Iterator[Claim]:
    area = np.cos(np.radians(data["latitude"]))

    def total(values: pd.Series) -> pd.DataFrame:
        return by_seed(data.assign(part=area * values), "case", "part", "sum")

    # Noise is uncorrelated between the halves, so their product has only the signal in it.
    kept = (
        100
        * total(data["localized"] * data["independent"])
        / total(data["sample"] * data["independent"])
    )
    tapered, raw = (
        total((data[name] - data["independent"]) ** 2) ** 0.5 for name in ("localized", "sample")
    )
    claim = "The taper removes noise from the compact case: distance from an independent sample"
    yield lower(claim, "§3.1", tapered[_COMPACT], raw[_COMPACT])
    claim = "The taper preserves the signal of the compact case"
    yield within(claim, "§3.1", kept[_COMPACT], Words(over(75), over(50)), "%")
    claim = "It keeps much less of the signal of the broad case, in percent"
    yield differs(claim, "§3.1", kept[_BROAD], kept[_COMPACT], MUCH_LESS)


FIGURES = [
    PaperFigure(
        "whitaker-3",
        "A GCM analogue: one taper on covariances of two scales",
        _spun_up,
        _covariances,
        _draw,
        _claims,
        "80 members, after 15 days with model error and 40 without",
    )
]
