"""From a figure's runs to a table of cells, and from cells to a measurement for each seed."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from enkfrun.config.plan import make_plan
from enkfrun.experiment.lyapunov import growth_rates
from enkfrun.figures.declaration import Runs
from enkfrun.results.intervals import with_penalty

LENGTH, R = "localization.length", "inflation.r"


def summaries(runs: Runs, score: str = "rmse") -> pd.DataFrame:
    """A row per cell and seed. Its `loss` is the score, or infinite where the run diverged."""
    return with_loss(runs.cells, score)


def pictured(cells: pd.DataFrame) -> pd.DataFrame:
    """The whole grid, on the truths that the picture shows."""
    return cells[cells["in_picture"]]


def repeated(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells that were run on every truth, so that all truths can be judged alike."""
    return cells[cells["is_repeated"]]


def with_loss(cells: pd.DataFrame, score: str) -> pd.DataFrame:
    return cells.copy().assign(loss=cells[score].where(cells["status"] == "ok").fillna(np.inf))


def tables(runs: Runs, name: str, keys: Iterable[str] = ()) -> pd.DataFrame:
    """One table of every cell, with `sweep`, `seed` and some of the cell's settings."""
    frames = [
        result.table(name)
        .merge(result.summary[["run", "seed", *keys]], on="run")
        .assign(sweep=sweep)
        for sweep, result in runs.results.items()
    ]
    return pd.concat(frames, ignore_index=True)


def doubling_times(runs: Runs, overrides: list[str], seeds: int) -> pd.DataFrame:
    """The time in which small errors double, as `enkfrun lyapunov` finds it."""
    setups = {
        seed: make_plan([*overrides, f"seed={seed}"]).cells[0].build() for seed in runs.seeds(seeds)
    }
    times = [np.log(2) / growth_rates(setup).mean() for setup in setups.values()]
    return pd.DataFrame({"kind": "doubling time", "seed": list(setups), "value": times})


def where(cells: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    for key, value in settings.items():
        cells = cells[cells[key] == value]
    return cells


def of(cells: pd.DataFrame, *sweeps: str) -> pd.DataFrame:
    return cells[cells["sweep"].isin(sweeps)]


def converged(cells: pd.DataFrame) -> pd.DataFrame:
    return cells[cells["status"] == "ok"]


def best(cells: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Each seed's best cell, for each value of the keys: the papers' way to tune."""
    return cells.sort_values("loss", kind="stable").drop_duplicates(["seed", *keys]).sort_index()


def held_out(cells: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """For each seed, the cell that did best on the other seeds. `best` flatters short runs."""
    finite = cells.assign(loss=with_penalty(cells["loss"].to_numpy(float)))
    on_others = finite.groupby([*keys, "sweep", "cell"])["loss"].transform("sum") - finite["loss"]
    return cells.loc[best(cells.assign(loss=on_others), *keys).index]


def by_seed(
    rows: pd.DataFrame, case: str | None = None, value: str = "loss", how: str = "min"
) -> Any:
    """The least loss of each seed's rows, unless told otherwise; with a column for each case."""
    if case is None:
        return rows.groupby("seed")[value].agg(how)
    table = rows.groupby(["seed", case], sort=False)[value].agg(how).unstack(sort=False)
    return table.rename_axis(columns=None if case == "sweep" else case.rpartition(".")[2])


def converging(cells: pd.DataFrame) -> pd.DataFrame:
    """How many cells converge, for each seed and sweep."""
    return by_seed(cells.assign(is_ok=cells["status"] == "ok"), "sweep", "is_ok", "sum")


def least_inflation(cells: pd.DataFrame, case: str) -> pd.DataFrame:
    """The least inflation that converges, in percent. If none does, one more than the largest."""
    needed = cells[R].where(cells["status"] == "ok", cells[R].max() + 0.01)
    return by_seed(cells.assign(needed=100 * (needed - 1)), case, "needed")


def side_by_side(cells: pd.DataFrame, keys: list[str], score: str = "rmse") -> pd.DataFrame:
    """A column per sweep and a row per seed and value of the keys; infinite where it diverged."""
    return with_loss(cells, score).pivot(index=["seed", *keys], columns="sweep", values="loss")


def percent(outcomes: pd.Series) -> pd.Series:
    return 100 * outcomes.groupby("seed").mean()
