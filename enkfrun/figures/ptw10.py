"""Peña, Toth and Wei (2010): five ways to keep a small ensemble from diverging."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.figures.declaration import (
    Claim,
    PaperFigure,
    Results,
    Sweep,
    alike,
    below,
    best,
    by_scale,
    mostly,
    near,
    of,
    side_by_side,
    summaries,
    swept,
    tables,
    where,
)
from enkfrun.numerics.ensemble import covariance_of
from enkfrun.plots.style import COLOURS, panels
from enkfrun.plots.sweep import draw_curves

_METHODS = {
    "ETKFa": (["filter=etkf", "inflation=additive"], "inflation.scale"),
    "ETKFn": (["filter=etkf_uncycled"], "filter.noise"),
    "hybrid": (["filter=hybrid"], "filter.weight"),
    "ETR": (["filter=etr"], "filter.ridge"),
    "ridged ETKF": (["filter=etr", "filter.anomalies=etkf"], "filter.ridge"),
}
"""Each method's overrides, and its noise parameter."""
_FOUR = list(_METHODS)[:4]
_RANKING = ["ETR", "hybrid", "ETKFa", "NMC"]


def _sweeps(common: list[str], values: dict[str, list[float]], sizes: list[int]) -> list[Sweep]:
    common = ["experiment=ptw10", *common]
    ensembles = [
        Sweep(
            name,
            [*common, *_METHODS[name][0], swept(_METHODS[name][1], each), swept("members", sizes)],
            6e-4,
        )
        for name, each in values.items()
    ]
    return [Sweep("NMC", [*common, "filter=var3d"], 4e-4), *ensembles]


def _length(scale: str) -> list[str]:
    return by_scale(scale, ["cycles=20", "realizations=1"], [])


def _snapshot(scale: str) -> list[Sweep]:
    common = ["cycles=4", "realizations=1", "save.states=ensemble"]
    values = {"ETKFa": [0.25], "ETKFn": [0.25], "hybrid": [0.05], "ETR": [0.05]}
    nmc, *rest = _sweeps(common, values, [20])
    plain = Sweep("ETKF", ["experiment=ptw10", *common, "filter=etkf", "members=20"], 1e-4)
    return [
        nmc._replace(overrides=[text.replace("=ensemble", "=mean") for text in nmc.overrides]),
        plain,
        *rest,
    ]


def _covariances(results: Results, scale: str) -> pd.DataFrame:
    """The covariance that analysed the mean, its eigenvalues, and the cycled ensemble's."""
    frames = []
    for name, result in results.items():
        members = np.stack(
            where(result.table("states"), {"cycle": 3, "stage": "forecast"})["state"]
        )
        own = covariance_of(members) if len(members) > 1 else np.zeros((members.shape[1],) * 2)
        used = np.stack(result.table("covariance")["values"]) if result.has("covariance") else own
        spectra = {
            key: np.linalg.eigvalsh(matrix)[::-1] for key, matrix in (("used", used), ("own", own))
        }
        frames.append(pd.DataFrame({"sweep": name, "covariance": list(used), **spectra}))
    return pd.concat(frames, ignore_index=True)


def _draw_covariances(data: pd.DataFrame) -> Any:
    figure, axes = panels(2, 6, (2.6, 2.7))
    for top, bottom, (name, rows) in zip(
        axes[:6], axes[6:], data.groupby("sweep", sort=False), strict=True
    ):
        matrix = np.stack(rows["covariance"])
        image = top.imshow(
            matrix, cmap="RdBu_r", vmin=-matrix.max(), vmax=matrix.max(), origin="lower"
        )
        figure.colorbar(image, ax=top, shrink=0.7)
        top.set(title=name, xlabel="grid point")
        modes = np.arange(1, len(rows) + 1)
        bottom.bar(
            modes, rows["used"], fill=False, edgecolor="k", linewidth=0.6, label="used for the mean"
        )
        bottom.bar(modes, rows["own"], color=COLOURS[0], width=0.5, label="cycled ensemble")
        bottom.set(xlabel="eigenvalue number", yscale="log", ylim=(1e-3, 3))
    axes[6].set_ylabel("eigenvalue of Pf")
    axes[7].legend(fontsize=7)
    return figure


def _covariance_claims(data: pd.DataFrame) -> Iterator[Claim]:
    last = {
        name: rows["used"].iloc[-2] / rows["used"].iloc[0] for name, rows in data.groupby("sweep")
    }
    yield below(
        "The plain ETKF's 20th eigenvalue is zero (relative to the first)", abs(last["ETKF"]), 1e-10
    )
    for name in ("NMC", "hybrid", "ETR", "ETKFa"):
        yield below(f"{name}: the 20th eigenvalue is not zero", 1e-10, last[name])
    traces = data.groupby("sweep")["used"].sum()
    yield below("Noise raises the trace: ETKF against ETKFa", traces["ETKF"], traces["ETKFa"])
    spectra = {name: rows["used"].to_numpy() for name, rows in data.groupby("sweep")}
    change = {name: math.dist(spectra[name], spectra["ETKF"]) for name in ("ETR", "ETKFa")}
    yield below(
        "The ETR changes the ETKF's spectrum less than ETKFa does", change["ETR"], change["ETKFa"]
    )


def _tuning(scale: str) -> list[Sweep]:
    values = by_scale(
        scale, [0.05, 0.1], [0.0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6]
    )
    return _sweeps([*_length(scale), "save.every=10"], dict.fromkeys(_METHODS, values), [12, 15, 9])


def _with_parameter(results: Results, scale: str) -> pd.DataFrame:
    cells = summaries(results, scale)
    keys = list({key: None for _, key in _METHODS.values()})
    return cells.assign(parameter=cells[keys].max(axis=1))


def _draw_tuning(cells: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5.4, 4.2), sharey=True)
    shown = where(cells, {"members": 12})[
        lambda table: table["sweep"].isin(_FOUR) & (table["parameter"] <= 0.3)
    ]
    for axis, score, title in zip(
        axes, ("mae", "mae_median"), ("(a) mean", "(b) median"), strict=True
    ):
        axis.axhline(of(cells, "NMC")[score].iloc[0], color="k", linestyle=":", label="NMC")
        draw_curves(axis, shown, "parameter", score, "sweep")
        axis.set(
            title=title,
            xlabel="noise parameter: σ, α or λ",
            ylabel="absolute analysis error",
            ylim=(0, 0.5),
        )
    return figure


def _ranking(claim: str, errors: Any) -> Claim:
    values = [errors[name] for name in _RANKING]
    return Claim(
        claim,
        " < ".join(_RANKING),
        ", ".join(f"{value:.3g}" for value in values),
        bool((np.diff(values) > 0).all()),
    )


def _tuning_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    control = of(cells, "NMC")["mae"].iloc[0]
    sized = {size: where(cells, {"members": size}) for size in (12, 15, 9)}
    tuned = {
        size: {name: best(of(rows, name), "mae") for name in _METHODS}
        for size, rows in sized.items()
    }
    errors = {
        size: {name: row["mae"] for name, row in rows.items()} | {"NMC": control}
        for size, rows in tuned.items()
    }
    for size in (12, 15):
        yield _ranking(f"{size} members, each method tuned: MAE", errors[size])
    twelve = side_by_side(sized[12], ["parameter"], "mae")
    yield mostly(
        "ETKFn beats ETKFa at equal noise of 0.1 and more",
        (twelve["ETKFn"] < twelve["ETKFa"]).loc[0.1:],
        1,
    )
    yield below("ETKFn beats ETKFa, both tuned", errors[12]["ETKFn"], errors[12]["ETKFa"])
    yield below("The hybrid beats ETKFn, both tuned", errors[12]["hybrid"], errors[12]["ETKFn"])
    yield mostly(
        "Methods whose error rises again with too much noise",
        twelve[_FOUR].iloc[-1] > twelve[_FOUR].min(),
        1,
    )
    if 0 in twelve.index:
        yield alike(
            "With no noise the methods coincide: lowest and highest MAE",
            twelve.loc[0, _FOUR].min(),
            twelve.loc[0, _FOUR].max(),
            0.1,
        )
    yield below(
        "A ridged ETKF is no significant gain on ETKFa (10% would be)",
        0.9 * errors[12]["ETKFa"],
        errors[12]["ridged ETKF"],
    )
    yield alike(
        "15 members perform like 12: the ETR's MAE", errors[15]["ETR"], errors[12]["ETR"], 0.15
    )
    yield near("9 members: the hybrid's best α", 0.2, tuned[9]["hybrid"]["parameter"], 0.1)
    yield near("9 members: the ETR's best λ", 0.45, tuned[9]["ETR"]["parameter"], 0.15)
    yield mostly(
        "9 members: methods at least as good as NMC",
        pd.Series([errors[9][name] <= control for name in _FOUR]),
        1,
    )


def _verification(scale: str) -> list[Sweep]:
    return _sweeps(
        [*_length(scale), "save.every=10", "save.forecasts=12"],
        {name: [0.05] for name in _FOUR},
        [12],
    )


def _by_lead(results: Results, scale: str) -> pd.DataFrame:
    forecasts = tables(results, "forecasts")
    return forecasts.assign(hours=(forecasts["lead"] * 6 / 0.05).round())


def _draw_forecasts(forecasts: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (6.4, 4.4))
    draw_curves(axis, forecasts, "hours", "mae", "sweep")
    axis.set(xlabel="lead (hours)", xticks=range(0, 73, 12))
    axis.set_ylim(bottom=0)
    return figure


def _forecast_claims(forecasts: pd.DataFrame) -> Iterator[Claim]:
    errors = forecasts.pivot(index="hours", columns="sweep", values="mae")
    for hours in (0, 72):
        yield _ranking(f"MAE at {hours} hours", errors.loc[hours])
    yield mostly(
        "Leads with that ranking", (errors[_RANKING].diff(axis=1).iloc[:, 1:] > 0).all(axis=1), 1
    )
    yield mostly("Leads where the hybrid beats ETKFn", errors["hybrid"] < errors["ETKFn"], 1)
    yield mostly("Leads where ETKFn beats NMC", errors["ETKFn"] < errors["NMC"], 1)


FIGURES = [
    PaperFigure(
        "ptw10-2",
        "Each method's Pf at the fourth cycle, with 20 members",
        _snapshot,
        _draw_covariances,
        _covariance_claims,
        _covariances,
    ),
    PaperFigure(
        "ptw10-3",
        "Analysis error by the amount of noise, with 12 members",
        _tuning,
        _draw_tuning,
        _tuning_claims,
        _with_parameter,
    ),
    PaperFigure(
        "ptw10-4",
        "Forecast error by lead, with every parameter at 0.05",
        _verification,
        _draw_forecasts,
        _forecast_claims,
        _by_lead,
    ),
]
