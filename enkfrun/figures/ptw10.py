"""Peña, Toth and Wei (2010): five ways to keep a small ensemble from diverging.

Each seed repeats the paper's four batches. A few batches lose the truth and most do not, so methods
are tuned on other seeds than the one that scores them.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.figures.claims import (
    AS_GOOD,
    NO_RULE,
    SAME,
    Claim,
    Words,
    differs,
    lower,
    over,
    readings,
    under,
    within,
)
from enkfrun.figures.declaration import Further, PaperFigure, Runs, Sweep, by_scale, swept
from enkfrun.figures.drawing import add_legend, draw_methods, style_of
from enkfrun.figures.tables import (
    best,
    by_seed,
    held_out,
    of,
    percent,
    summaries,
    tables,
    where,
    with_loss,
)
from enkfrun.numerics.ensemble import covariance_of
from enkfrun.plots.style import panels

_METHODS = {
    "ETKFa": (["filter=etkf", "inflation=additive"], "inflation.scale"),
    "ETKFn": (["filter=etkf_uncycled"], "filter.noise"),
    "hybrid": (["filter=hybrid"], "filter.weight"),
    "ETR": (["filter=etr"], "filter.ridge"),
    "ridged ETKF": (["filter=etr", "filter.anomalies=etkf"], "filter.ridge"),
    "recentred ETR": (
        ["filter=etr", "filter.transform=one_sided", "filter.recentre=true"],
        "filter.ridge",
    ),
}
"""Each method's overrides, and its noise parameter."""
_FOUR, _NOISY = list(_METHODS)[:4], ["ETKFa", "ETKFn"]
_DEVIATION, _VARIANCE = "σ as a standard deviation", "σ as a variance"
"""The paper calls σ a variance, but writes it as a standard deviation is written."""
_PLAIN = {"the symmetric transform": "symmetric", "the one-sided transform": "one_sided"}
_HEAVY = "hybrid of 0.2"


def _sweep(name: str, common: list[str], values: list[float], seeds: int) -> Sweep:
    overrides, key = _METHODS[name]
    return Sweep(name, ["experiment=ptw10", *common, *overrides, swept(key, values)], seeds, 6e-4)


def _control(common: list[str], seeds: int) -> Sweep:
    return Sweep("NMC", ["experiment=ptw10", *common, "filter=var3d"], seeds, 4e-4)


def _length(scale: str) -> list[str]:
    return [*by_scale(scale, ["cycles=20", "realizations=1"], []), "save.every=120"]


def _snapshot(scale: str) -> list[Sweep]:
    once, seeds = ["cycles=4", "realizations=1"], 40
    common = [*once, "save.states=ensemble", "members=20"]
    values = {"ETKFa": 0.25, "ETKFn": 0.25, "hybrid": 0.05, "ETR": 0.05}
    return [
        _control([*once, "save.states=mean"], seeds),
        Sweep("ETKF", ["experiment=ptw10", *common, "filter=etkf"], seeds, 1e-4),
        *(_sweep(name, common, [value], seeds) for name, value in values.items()),
        _sweep("hybrid", common, [0.2], seeds)._replace(name=_HEAVY),
    ]


def _covariances(runs: Runs) -> pd.DataFrame:
    """The covariance that analysed the mean, its eigenvalues, and the cycled ensemble's."""
    frames = []
    for name, result in runs.results.items():
        forecasts = where(result.table("states"), {"cycle": 3, "stage": "forecast"})
        for run, seed in result.summary[["run", "seed"]].itertuples(index=False):
            members = np.stack(where(forecasts, {"run": run})["state"])
            used = own = covariance_of(members) if len(members) > 1 else np.zeros((21, 21))
            if result.has("covariance"):
                used = np.stack(where(result.table("covariance"), {"run": run})["values"])
            spectra = {"used": np.linalg.eigvalsh(used)[::-1], "own": np.linalg.eigvalsh(own)[::-1]}
            rows = {"sweep": name, "seed": seed, "mode": range(1, 22), "covariance": list(used)}
            frames.append(pd.DataFrame(rows | spectra))
    return pd.concat(frames, ignore_index=True)


def _draw_covariances(data: pd.DataFrame) -> Any:
    figure, axes = panels(4, 3, (3.4, 2.5), height_ratios=[3, 2, 3, 2])
    first = where(data[data["sweep"] != _HEAVY], {"seed": data["seed"].min()})
    tops, bottoms = axes.reshape(2, 2, 3).transpose(1, 0, 2).reshape(2, 6)
    limit = np.stack(first["covariance"]).max()
    for top, bottom, (name, rows) in zip(
        tops, bottoms, first.groupby("sweep", sort=False), strict=True
    ):
        image = top.imshow(
            np.stack(rows["covariance"]),
            "RdBu_r",
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=(0.5, 21.5) * 2,
        )
        top.set(
            title=name,
            xlabel="grid point",
            ylabel="grid point",
            xticks=[1, 11, 21],
            yticks=[1, 11, 21],
        )
        bottom.bar(rows["mode"], rows["own"], color=style_of(str(name))["color"])
        bottom.plot(rows["mode"], rows["used"], "ko", markersize=3.5, fillstyle="none")
        bottom.set(
            xlabel="mode",
            ylabel="eigenvalue",
            yscale="log",
            ylim=(1e-3, 2),
            xticks=[1, 5, 10, 15, 20],
        )
    figure.colorbar(image, ax=axes, label="covariance", shrink=0.4)
    figure.supxlabel(
        "Circles: the covariance that updates the mean. Bars: the cycled ensemble's.", size=10
    )
    return figure


def _covariance_claims(data: pd.DataFrame) -> Iterator[Claim]:
    def correlation(rows: pd.DataFrame, distances: range) -> float:
        matrix = np.stack(rows["covariance"])
        along = [np.roll(matrix, distance, axis=1).diagonal().mean() for distance in distances]
        return float(np.abs(along).mean() / matrix.diagonal().mean())

    static = of(data, "NMC").groupby("seed")[["covariance"]]
    claim = "The NMC matrix is smooth: the correlation of neighbours"
    yield within(claim, "§5a", static.apply(correlation, range(1, 2)), NO_RULE)
    claim = "The NMC matrix drops to zero far from the diagonal: the correlation at 6 to 10 points"
    yield within(claim, "§5a", static.apply(correlation, range(6, 11)), under(0.1))
    spectra = {name: by_seed(of(data, name), "mode", "used") for name in data["sweep"].unique()}
    plain = spectra["ETKF"]
    claim = "The ETKF's eigenvalues drop sharply: the least ratio of neighbours among the first ten"
    drops = (plain / plain.shift(axis=1)).loc[:, 2:10].min(axis=1)
    yield within(claim, "§5a", drops, under(0.5), paper="from the 4th to the 5th")
    change = pd.DataFrame(
        {name: ((each - plain) ** 2).sum(axis=1) ** 0.5 for name, each in spectra.items()}
    )
    # The caption gives no α. These are the two values that the paper names elsewhere.
    hybrids = {"α = 0.05": "hybrid", "α = 0.2": _HEAVY}
    yield readings(
        "The ETR changes the ETKF's spectrum less than ETKFa and the hybrid do",
        {k: lower("", "§5a", change["ETR"], change[["ETKFa", v]]) for k, v in hybrids.items()},
    )


def _tuning(scale: str) -> list[Sweep]:
    values = {12: [0.0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3], 9: [0.025, 0.05, 0.1, 0.2, 0.45, 0.7]}
    sweeps = [_control(_length(scale), 10)]
    for size, each in values.items():
        for name in [*_FOUR, "ridged ETKF" if size == 12 else "recentred ETR"]:
            sweep = _sweep(
                name, [*_length(scale), f"members={size}"], by_scale(scale, [0.1], each), 10
            )
            sweeps.append(sweep._replace(name=f"{name}/{size}"))
    # The climate's standard deviation is about 2.4, so an error of 2 means that the truth is lost.
    plain = ["experiment=ptw10", *_length(scale), "filter=etkf", "members=20", "divergence.peak=2"]
    sweeps.append(Sweep("ETKF", [*plain, swept("filter.transform", _PLAIN.values())], 10, 1e-4))
    return [sweep._replace(further=Further(24)) for sweep in sweeps]


def _with_parameter(runs: Runs) -> pd.DataFrame:
    cells = summaries(runs, "mae")
    names = cells["sweep"].str.partition("/")[0]
    cells = cells.assign(sweep=names, parameter=np.nan)
    for name, (_, key) in _METHODS.items():
        cells.loc[names == name, "parameter"] = cells[key]
    return cells


def _draw_tuning(cells: pd.DataFrame) -> Any:
    figure, axes = panels(2, 2, (5, 3.6), sharex=True, sharey=True)
    truths = {
        "four batches, as in the paper": where(cells, {"seed": cells["seed"].min()}),
        f"averaged over {cells['seed'].nunique()} such sets": cells,
    }
    for pair, (words, rows) in zip(axes.reshape(2, 2), truths.items(), strict=True):
        shown = of(where(rows, {"members": 12}), *_FOUR)
        for axis, score, title in zip(pair, ("mae", "mae_median"), ("mean", "median"), strict=True):
            draw_methods(axis, shown, "parameter", score)
            level = of(rows, "NMC")[score].mean()
            axis.axhline(level, color=style_of("NMC")["color"], linestyle="--", label="NMC")
            axis.set(title=f"{title}: {words}", ylim=(0, 0.6))
        pair[0].set_ylabel("absolute error (model units)")
    for axis in axes[2:]:
        axis.set_xlabel("noise parameter: σ, α or λ")
    add_legend(figure, 7)
    return figure


def _tuning_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    plain = of(cells, "ETKF").set_index("seed")
    lost = {
        reading: percent(where(plain, {"filter.transform": form})["status"] != "ok")
        for reading, form in _PLAIN.items()
    }
    often = Words(over(50), over(25))
    yield readings(
        "The plain ETKF often diverges: sets of four batches that lose the truth, with 20 members",
        {reading: within("", "§3b", share, often, "%") for reading, share in lost.items()},
    )
    control = by_seed(of(cells, "NMC"))
    twelve, nine = (of(where(cells, {"members": size}), *_METHODS) for size in (12, 9))
    yield from _claims_of_twelve(twelve, control)
    yield from _claims_of_nine(nine, twelve, control)


def _claims_of_twelve(cells: pd.DataFrame, control: pd.Series) -> Iterator[Claim]:
    """Section 5b compares the curves at equal noise. It says "when tuned" of the ETR alone."""
    tuned = by_seed(held_out(cells, "sweep"), "sweep")
    yield lower("When all are tuned, the ETR beats the rest", "§5b", tuned["ETR"], tuned[_FOUR[:3]])
    noisy = cells[cells["parameter"] > 0]
    hybrid, additive, uncycled = (by_seed(of(noisy, n), "parameter") for n in ("hybrid", *_NOISY))
    wins = 100 * ((hybrid < additive) & (hybrid < uncycled)).mean(axis=1)
    claim = "The hybrid beats ETKFa and ETKFn over a wide range: the share of the values tried"
    yield within(claim, "§5b", wins, Words(over(50), over(25)), "%")
    # The paper excepts "very small" σ. Its Fig. 4 has 0.05, which as a variance is near 0.2².
    least = {_DEVIATION: 0.05, _VARIANCE: 0.2}
    yield readings(
        "ETKFn beats ETKFa at equal σ, unless σ is very small",
        {k: lower("", "§5b", uncycled.loc[:, v:], additive.loc[:, v:]) for k, v in least.items()},
    )
    yield lower("ETKFa beats NMC at its best σ", "§5b", tuned["ETKFa"], control)
    etr = of(cells, "ETR").assign(excess=lambda rows: rows["loss"] / rows["mae_median"])
    small, large = etr[etr["parameter"] <= 0.025], etr[etr["parameter"] > 0.025]
    yield lower(
        "The ETR has smaller outliers above λ = 0.025 than up to it: mean ÷ median",
        "§5b",
        *(by_seed(rows, None, "excess", "mean") for rows in (large, small)),
    )
    claim = "A ridged ETKF is no significant gain on ETKFa"
    yield differs(claim, "§6", tuned["ridged ETKF"], tuned["ETKFa"], Words(over(-10), over(-20)))


def _claims_of_nine(
    cells: pd.DataFrame, twelve: pd.DataFrame, control: pd.Series
) -> Iterator[Claim]:
    less, more = (
        by_seed(best(rows[rows["parameter"].between(0.025, 0.2)], "sweep"), "sweep", "parameter")
        for rows in (twelve, cells)
    )
    claim = "The hybrid and the ETR need less noise with 12 members than with 9"
    yield lower(claim, "§5c", less[["hybrid", "ETR"]], more[["hybrid", "ETR"]])
    tuned = by_seed(held_out(cells, "sweep"), "sweep")

    def as_good_as_tuned(name: str, value: float, claim: str = "") -> Claim:
        there = by_seed(where(of(cells, name), {"parameter": value}))
        return differs(claim, "§5c", there, tuned[name], AS_GOOD.strict)

    yield as_good_as_tuned("hybrid", 0.2, "9 members: the hybrid with α = 0.2 is as good as tuned")
    forms = {"the symmetric transform": "ETR", "the one-sided one, recentred": "recentred ETR"}
    yield readings(
        "9 members: the ETR with λ = 0.45 is as good as tuned",
        {reading: as_good_as_tuned(name, 0.45) for reading, name in forms.items()},
    )
    claim = "9 members: all four methods still beat or equal NMC"
    yield differs(claim, "§5c", tuned[_FOUR], control, AS_GOOD)


def _verification(scale: str) -> list[Sweep]:
    common, seeds = [*_length(scale), "save.forecasts=12"], by_scale(scale, 1, 20, 40)
    more = {
        "15": (_FOUR, [*common, "members=15"], 0.05),
        "variance": (_NOISY, common, math.sqrt(0.05)),
    }
    return [
        _control(common, seeds),
        *(_sweep(name, common, [0.05], seeds) for name in _FOUR),
        *(
            _sweep(name, overrides, [value], seeds)._replace(name=f"{name}/{case}")
            for case, (names, overrides, value) in more.items()
            for name in names
        ),
    ]


def _by_lead(runs: Runs) -> pd.DataFrame:
    forecasts = tables(runs, "forecasts", ["status"])
    hours = (forecasts["lead"] * 6 / 0.05).round().astype(int)
    return with_loss(forecasts.assign(hour=hours), "mae")


def _draw_forecasts(forecasts: pd.DataFrame) -> Any:
    figure, axes = panels(1, 2, (5, 4.4), sharey=True)
    shown = of(forecasts, "NMC", *_FOUR)
    truths = {
        "four batches, as in the paper": where(shown, {"seed": shown["seed"].min()}),
        f"averaged over {shown['seed'].nunique()} such sets": shown,
    }
    for axis, (words, rows) in zip(axes, truths.items(), strict=True):
        draw_methods(axis, rows, "hour", "mae")
        axis.set(title=words, xlabel="lead (hours)", xticks=range(0, 73, 12))
    axes[0].set_ylabel("mean absolute error (model units)")
    axes[0].set_ylim(bottom=0)
    add_legend(figure, 6)
    return figure


def _forecast_claims(forecasts: pd.DataFrame) -> Iterator[Claim]:
    errors = by_seed(forecasts, "sweep", how="mean")

    def under_case(case: str) -> pd.DataFrame:
        own = errors.filter(like=f"/{case}")
        return errors[_FOUR].assign(**{name.partition("/")[0]: own[name] for name in own})

    claim = "On average over the leads, the ETR beats the hybrid"
    yield lower(claim, "§5c", errors["ETR"], errors["hybrid"])
    sigmas = {_DEVIATION: errors[_FOUR], _VARIANCE: under_case("variance")}
    yield readings(
        "The hybrid beats ETKFa and ETKFn",
        {k: lower("", "§5c", each["hybrid"], each[_NOISY]) for k, each in sigmas.items()},
    )
    yield readings(
        "All four methods beat NMC",
        {k: lower("", "§5c", each, errors["NMC"]) for k, each in sigmas.items()},
    )
    # The sentence before this one in the paper is about "performance patterns".
    fifteen = under_case("15")
    yield readings(
        "The forecasts of 15 members are very similar to those of 12",
        {
            "in that the ETR is the best": lower("", "§5c", fifteen["ETR"], fifteen[_FOUR[:3]]),
            "in their errors": differs("", "§5c", fifteen, errors[_FOUR], SAME),
        },
    )


FIGURES = [
    PaperFigure(
        "ptw10-2",
        "Each method's Pf at the fourth cycle, with 20 members",
        _snapshot,
        _covariances,
        _draw_covariances,
        _covariance_claims,
        "one run of four cycles",
    ),
    PaperFigure(
        "ptw10-3",
        "Analysis error by the amount of noise, with 12 members",
        _tuning,
        _with_parameter,
        _draw_tuning,
        _tuning_claims,
        "four batches of 480 cycles, which count as one truth. The claims read up to 24",
        needs_only_scores=True,
    ),
    PaperFigure(
        "ptw10-4",
        "Forecast error by lead, with every parameter at 0.05",
        _verification,
        _by_lead,
        _draw_forecasts,
        _forecast_claims,
        "four batches of 480 forecasts, which count as one truth",
    ),
]
