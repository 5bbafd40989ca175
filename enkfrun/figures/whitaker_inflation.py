"""Whitaker, Developments in Ensemble Data Assimilation, 3.2: kinds of inflation on the GCM.

The review gives no set-up, so this one is ours.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from enkfrun.figures.claims import Claim, lower
from enkfrun.figures.declaration import PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.tables import by_seed, held_out, summaries, where
from enkfrun.plots.style import COLOURS, panels

_PERFECT, _SMALL, _LARGE = (
    "perfect model, 10 members",
    "T42 truth, 10 members",
    "T42 truth, 40 members",
)
_CASES = {
    _PERFECT: ["model=gcm", "members=10", "localization.length=5000"],
    _SMALL: ["experiment=whitaker", "members=10", "localization.length=5000"],
    _LARGE: ["experiment=whitaker", "members=40", "localization.length=8000"],
}
_BOTH = "RTPS + additive"
_OPTIONS = {
    "constant": "multiplicative",
    "RTPP": "rtpp",
    "RTPS": "rtps",
    "additive": "additive",
    _BOTH: "rtps_additive",
}
_SYMBOLS = {"r": "r", "alpha": "α", "scale": "scale"}
_TRIED: dict[tuple[str, str], list[dict[str, list[float]]]] = {
    (_PERFECT, "RTPS"): [{"alpha": [0.3, 0.45, 0.6]}],
    (_PERFECT, "additive"): [{"scale": [0.012, 0.03, 0.07]}],
    (_PERFECT, _BOTH): [
        {"alpha": [0.2, 0.4, 0.6], "scale": [0.004]},
        {"alpha": [0.4], "scale": [0.001, 0.012]},
    ],
    (_SMALL, "constant"): [{"r": [1.25, 1.45, 1.8]}],
    (_SMALL, "RTPP"): [{"alpha": [0.65, 0.8, 0.9]}],
    (_SMALL, "RTPS"): [{"alpha": [0.6, 0.8, 0.95]}],
    (_SMALL, "additive"): [{"scale": [0.9, 2.0, 4.0]}],
    (_SMALL, _BOTH): [
        {"alpha": [0.45, 0.7, 0.9], "scale": [0.6]},
        {"alpha": [0.7], "scale": [0.2, 1.4]},
    ],
    (_LARGE, "RTPS"): [{"alpha": [0.7, 0.88, 1.0]}],
    (_LARGE, "additive"): [{"scale": [0.7, 1.4, 3.0]}],
    (_LARGE, _BOTH): [
        {"alpha": [0.1, 0.4, 0.7], "scale": [1.2]},
        {"alpha": [0.4], "scale": [0.4, 2.6]},
    ],
}
"""Values around each optimum. Two parameters are varied in a cross."""


def _sweeps(scale: str) -> list[Sweep]:
    length = by_scale(
        scale,
        ["model.samples=25", "members=6", "spinup=1", "cycles=1"],
        ["spinup=60", "cycles=60"],
        ["spinup=120", "cycles=240"],
    )
    sweeps = []
    for (case, method), grids in _TRIED.items():
        setup = _CASES[case]
        if scale == "smoke":
            # A T42 truth takes a while even for one cycle, so here a cheap one stands in for it.
            setup = [setup[0], *["truth.truncation=21", "truth.samples=5"] * (case != _PERFECT)]
            grids = [{key: values[:1] for key, values in grids[0].items()}]
        for number, grid in enumerate(grids):
            values = [swept(f"inflation.{key}", each) for key, each in grid.items()]
            overrides = [
                *setup,
                *length,
                "divergence.mean=null",
                f"inflation={_OPTIONS[method]}",
                *values,
            ]
            sweeps.append(
                Sweep(f"{case}/{method}/{number}", overrides, by_scale(scale, 1, 3, 8), 0.04)
            )
    return sweeps


def _labelled(runs: Runs) -> pd.DataFrame:
    cells = summaries(runs)
    cells[["case", "method"]] = cells["sweep"].str.split("/", expand=True)[[0, 1]]
    values = [
        ", ".join(
            f"{_SYMBOLS[key]} = {row[f'inflation.{key}']:g}"
            for key in _TRIED[row["case"], row["method"]][0]
        )
        for _, row in cells.iterrows()
    ]
    return cells.assign(values=values)


def _draw(cells: pd.DataFrame) -> Any:
    figure, axes = panels(1, len(_CASES), (3.9, 5.6))
    for axis, (case, rows) in zip(axes, cells.groupby("case", sort=False), strict=True):
        place, ticks = 0, {}
        for method, own in rows.groupby("method", sort=False):
            colour, errors = COLOURS[list(_OPTIONS).index(str(method))], by_seed(own, "values")
            for values in sorted(errors):
                place += 1
                is_best = values == errors.mean().idxmin()
                axis.plot(errors[values], [place] * len(errors), "|", color=colour)
                face = colour if is_best else "w"
                axis.plot(errors[values].mean(), place, "o", color=colour, markerfacecolor=face)
                ticks[place] = values
            top = place - len(errors.columns) + 0.3
            axis.text(
                0.98,
                top,
                method,
                color=colour,
                ha="right",
                va="center",
                transform=axis.get_yaxis_transform(),
            )
            place += 1
        least = rows["loss"].min()
        axis.set_yticks(list(ticks), list(ticks.values()), size=9)
        axis.set(xlabel="RMSE of θ (K)", xlim=(0.85 * least, 2.8 * least), ylim=(place, -0.5))
        axis.set_title(case, size=11)
        axis.grid(alpha=0.3)
    figure.supxlabel(
        "Ticks: each truth. Circles: their mean, filled for the best. Some lie beyond the axis.",
        size=10,
    )
    return figure


def _claims(cells: pd.DataFrame) -> Iterator[Claim]:
    perfect, small, large = (
        by_seed(held_out(where(cells, {"case": case}), "method"), "method").rename_axis(
            columns=None
        )
        for case in _CASES
    )
    yield lower("With truncation error, RTPS beats RTPP", "§3.2", small["RTPS"], small["RTPP"])
    yield lower("Both beat constant inflation", "§3.2", small[["RTPS", "RTPP"]], small["constant"])
    for claim, errors, winner in (
        ("With model and sampling error, RTPS + additive beats either alone", small, _BOTH),
        ("With a perfect model, RTPS alone is the best", perfect, "RTPS"),
        ("With model error and 40 members, additive alone is the best", large, "additive"),
    ):
        rest = errors[["RTPS", "additive", _BOTH]].drop(columns=winner)
        yield lower(claim, "§3.2", errors[winner], rest)


FIGURES = [
    PaperFigure(
        "whitaker-inflation",
        "GCM: five inflations, with and without truncation error",
        _sweeps,
        _labelled,
        _draw,
        _claims,
        "8 truths of 120 scored days",
        "3 truths of 30 scored days, not 8 of 120",
        needs_only_scores=True,
    )
]
