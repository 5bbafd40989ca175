"""Whitaker and Hamill (2002), section 2b: one scalar analysis with Pb = R = 1, a million times."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from enkfrun.figures.claims import SAME, Claim, differs, near, over, within
from enkfrun.figures.declaration import PaperFigure, Runs, by_scale, no_sweeps
from enkfrun.figures.drawing import add_legend, draw_means, style_of
from enkfrun.figures.tables import by_seed, of, percent, where
from enkfrun.filters.enkf import EnKF
from enkfrun.interfaces import progress
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.numerics.streams import stream
from enkfrun.plots.style import panels

EXACT, _SEEDS, _PLACE = 0.5, 10, "§2b"
_DESIGN = "a million trials, in ten sets"
_NO_PO, _DOUBLE = "EnKF-noPO", "double EnKF"


def _sample(members: int, trials: int, rng: Generator) -> tuple[Array, Array]:
    """The sample's Pb, and its covariance with perturbations of zero mean and unit variance."""
    prior, noise = (
        draws - draws.mean(axis=0) for draws in rng.standard_normal((2, members, trials))
    )
    noise /= noise.std(axis=0, ddof=1)
    return prior.var(axis=0, ddof=1), (prior * noise).sum(axis=0) / (members - 1)


def _terms(prior: Array, cross: Array, gain_from: Array) -> tuple[Array, Array]:
    """ζ1 + ζ2 and ζ3 of eq. 8."""
    gain = gain_from / (gain_from + 1)
    return (1 - gain) ** 2 * prior + gain**2, 2 * gain * (1 - gain) * cross


def _trials(runs: Runs) -> pd.DataFrame:
    frames, count = [], by_scale(runs.scale, 4000, 100_000)
    for seed in runs.seeds(_SEEDS):
        rng = stream(seed, 0, "wh02-1")
        prior, cross = _sample(5, count, rng)
        smooth, noise = _terms(prior, cross, prior)
        trials = {"prior": prior, "no_po": smooth, "zeta3": noise, "enkf": smooth + noise}
        pham = pd.Series(_pham_trials(count // 10, rng))
        frames.append(pd.DataFrame(trials).assign(pham=pham, seed=seed))
    return pd.concat(frames, ignore_index=True)


def _pham_trials(count: int, rng: Generator) -> Array:
    """Pa from filter=enkf itself, with perturbations=pham. A call for each trial, so fewer."""
    enkf = EnKF(perturbations="pham")
    enkf.rng = rng
    observations = Observations(np.zeros(1), np.ones(1), Sites.of(np.arange(1)))
    ensembles = rng.standard_normal((count, 5, 1))
    for ensemble in ensembles:
        enkf.make_room(ensemble, 1)
        enkf.analyse_globally(ensemble, ensemble.copy(), observations)
    return ensembles.var(axis=1, ddof=1)[:, 0]


def _draw_distributions(trials: pd.DataFrame) -> Any:
    figure, (left, middle, right) = panels(1, 3, (3.7, 3.6))
    edges, (no_po, enkf) = np.linspace(0, 2, 101), (style_of(n)["color"] for n in (_NO_PO, "EnKF"))

    def density(axis: Any, values: pd.Series, **style: Any) -> None:
        axis.stairs(np.histogram(values, edges)[0] / (len(trials) * 0.02), edges, **style)

    density(left, trials["prior"], color="0.5", label="Pb")
    density(left, trials["no_po"], color=no_po, label=f"Pa, {_NO_PO}")
    density(left, trials["enkf"], color=enkf, label="Pa, EnKF")
    left.axvline(EXACT, color="k", label="exact Pa")
    left.axvline(trials["enkf"].mean(), color="k", linestyle=":", label="mean Pa")
    left.set(xlabel="variance", ylabel="probability density", title="(a)")
    middle.plot(trials["no_po"][:4000], trials["zeta3"][:4000], ".", markersize=1.5, color=enkf)
    middle.set(xlabel="Pa without the noise term, ζ1 + ζ2", ylabel="noise term, ζ3", title="(b)")
    density(right, trials["no_po"], color=no_po, label="ζ1 + ζ2")
    density(right, trials["enkf"], color=enkf, label="ζ1 + ζ2 + ζ3")
    for shade, value in (("0.1", 0.15), ("0.6", 0.55)):
        chosen = trials.loc[(trials["no_po"] - value).abs() < 0.05, "enkf"]
        density(right, chosen, fill=True, alpha=0.6, color=shade, label=f"from ζ1 + ζ2 ≈ {value}")
    right.set(xlabel="variance", ylabel="probability density", title="(c)", xlim=(0, 1.8))
    left.legend(fontsize=9)
    right.legend(fontsize=9)
    return figure


def _distribution_claims(trials: pd.DataFrame) -> Iterator[Claim]:
    trials = trials.set_index("seed")
    yield near(
        "The mean of Pa, whose exact value is 0.5",
        _PLACE,
        by_seed(trials, None, "enkf", "mean"),
        0.44,
        0.01,
    )
    sizes = (trials[["enkf", "no_po", "pham"]] - EXACT).abs().groupby("seed").mean()
    for name, text, error, under in (("enkf", "EnKF", 0.24, 62), ("no_po", _NO_PO, 0.14, 59)):
        low = percent(trials[name] < EXACT)
        yield near(f"{text}: the mean absolute error of Pa", _PLACE, sizes[name], error, 0.01)
        yield near(f"{text}: percent of trials that underestimate Pa", _PLACE, low, under, 1)
    claim = f"With Pham's perturbations the noise term vanishes: the error equals that of {_NO_PO}"
    yield differs(claim, _PLACE, sizes["pham"], sizes["no_po"], SAME)


def _errors(runs: Runs) -> pd.DataFrame:
    rows, seeds, count = [], runs.seeds(_SEEDS), by_scale(runs.scale, 4000, 100_000)
    for done, seed in enumerate(seeds, 1):
        rng = stream(seed, 0, "wh02-2")
        for members in range(3, 21):
            (prior, cross), (other, _) = (_sample(members, count, rng) for _ in range(2))
            smooth, noise = _terms(prior, cross, prior)
            estimates = {
                "EnKF": smooth + noise,
                _NO_PO: smooth,
                _DOUBLE: np.add(*_terms(prior, cross, other)),
            }
            rows += [
                (name, seed, members, np.abs(pa - EXACT).mean(), pa.mean())
                for name, pa in estimates.items()
            ]
        progress.update("Scalar trials", done, len(seeds))
    return pd.DataFrame(rows, columns=["sweep", "seed", "members", "error", "mean"])


def _draw_errors(errors: pd.DataFrame) -> Any:
    figure, (axis,) = panels(1, 1, (7, 4.6))
    for name in ("EnKF", _NO_PO):
        draw_means(axis, of(errors, name), "members", "error", name, bars=False)
    style = style_of(_DOUBLE) | {"linestyle": "--", "fillstyle": "none"}
    draw_means(axis, of(errors, _DOUBLE), "members", "error", f"{_DOUBLE} of 2n", False, **style)
    level = where(of(errors, _NO_PO), {"members": 5})["error"].mean()
    axis.axhline(level, color="k", linestyle=":", label=f"{_NO_PO} of 5")
    axis.set(xlabel="members, n", ylabel="mean absolute error of Pa", xticks=range(4, 21, 2))
    add_legend(figure)
    return figure


def _error_claims(errors: pd.DataFrame) -> Iterator[Claim]:
    enkf, no_po, double = (
        by_seed(of(errors, name), "members", "error") for name in ("EnKF", _NO_PO, _DOUBLE)
    )
    matching = enkf.apply(lambda row: np.interp(-no_po[5][row.name], -row, row.index), axis=1)
    yield near("EnKF members that match 5 without perturbed observations", _PLACE, matching, 13, 1)
    # The remark is about a plot, whose sizes the text does not give. It names these two.
    claim = "A double EnKF of 2n members errs very like an EnKF of n, at n = 5 and 13"
    yield differs(claim, _PLACE, double[[5, 13]], enkf[[5, 13]], SAME)
    means = by_seed(of(errors, _DOUBLE), "members", "mean")
    yield within("The double EnKF overestimates Pa", _PLACE, means, over(EXACT))


FIGURES = [
    PaperFigure(
        "wh02-1",
        "Distributions of the analysis variance of 5 members",
        no_sweeps,
        _trials,
        _draw_distributions,
        _distribution_claims,
        _DESIGN,
    ),
    PaperFigure(
        "wh02-2",
        "Error of the analysis variance by ensemble size",
        no_sweeps,
        _errors,
        _draw_errors,
        _error_claims,
        _DESIGN,
    ),
]
