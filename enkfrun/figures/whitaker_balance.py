"""Whitaker, Developments in Ensemble Data Assimilation, 3.1: localization and balance on the GCM.

The review gives no experiment, so this one is ours. The model is perfect, so that the analysis is
the only source of imbalance.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from enkfrun.figures.claims import NO_RULE, Claim, differs, lower
from enkfrun.figures.declaration import PaperFigure, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_means
from enkfrun.figures.tables import LENGTH, by_seed, of, summaries, where
from enkfrun.plots.style import line_style, panels

_NOISE = "gravity_noise"
_LENGTHS = (2000, 3500, 6000)
_PLAIN, _BALANCED, _FILTERED = "winds tapered", "ψ and χ tapered", "winds tapered, digital filter"
_METHODS = {_PLAIN: [], _BALANCED: ["localization=balanced"], _FILTERED: ["digital_filter.steps=5"]}


def _sweeps(scale: str) -> list[Sweep]:
    size = by_scale(
        scale,
        ["model.samples=25", "members=4", "spinup=1", "cycles=1"],
        ["members=12", "spinup=24", "cycles=30"],
        ["members=20", "spinup=120", "cycles=240"],
    )
    lengths, seeds = swept(LENGTH, _LENGTHS[: by_scale(scale, 1, None)]), by_scale(scale, 1, 4, 8)
    common = ["model=gcm", "initial.spread=0.5", "divergence.mean=null", lengths, *size]
    return [Sweep(name, [*common, *method], seeds, 0.08) for name, method in _METHODS.items()]


def _noise(cells: pd.DataFrame, name: str, length: int) -> pd.Series:
    return by_seed(where(of(cells, name), {LENGTH: length}), value=_NOISE)


def _draw(cells: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5, 4.2))
    # The weather's own ∂D/∂t differs between truths, and cancels from this ratio.
    longest = _noise(cells, _PLAIN, cells[LENGTH].max())
    cells = cells.assign(ratio=cells[_NOISE] / cells["seed"].map(longest))
    labels = {"ratio": "noise (rms ∂D/∂t), relative to plain 6,000 km", "rmse": "RMSE of θ (K)"}
    for axis, (score, label) in zip(axes, labels.items(), strict=True):
        for number, name in enumerate(_METHODS):
            draw_means(axis, of(cells, name), LENGTH, score, name, **line_style(number))
        axis.set(xlabel="where the taper reaches zero (km)", ylabel=label, xticks=_LENGTHS)
    add_legend(figure)
    return figure


def _claims(cells: pd.DataFrame) -> Iterator[Claim]:
    short, long = _LENGTHS[0], _LENGTHS[-1]
    plain = _noise(cells, _PLAIN, short)
    claim = f"Milder localization makes less noise: {long:,} km against {short:,} km, in day⁻²"
    yield lower(claim, "§3.1", _noise(cells, _PLAIN, long), plain)
    claim = f"The digital filter lowers the noise at {short:,} km"
    yield lower(claim, "§3.1", _noise(cells, _FILTERED, short), plain)
    # The review says only that Kepert designed a balanced scheme, and ours is not his.
    claim = f"The noise at {short:,} km with ψ and χ tapered, against that with the winds tapered"
    yield differs(claim, "§3.1", _noise(cells, _BALANCED, short), plain, NO_RULE)


FIGURES = [
    PaperFigure(
        "whitaker-balance",
        "GCM: the gravity waves that localization makes, and two remedies",
        _sweeps,
        summaries,
        _draw,
        _claims,
        "8 truths with 20 members for 180 days",
        "4 truths with 12 members for 27 days, not 8 with 20 for 180",
        needs_only_scores=True,
    )
]
