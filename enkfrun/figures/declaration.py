"""The vocabulary that figures are declared in."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from enkfrun.config.overrides import key_of
from enkfrun.figures.claims import Claim
from enkfrun.results.reader import Result

SCALES = ("smoke", "desk", "paper")
Value = TypeVar("Value")
_SEEDS_APART = 1000
_OF_THE_METHOD = ("filter", "inflation", "localization", "digital_filter", "members")


def by_scale(scale: str, smoke: Value, desk: Value, paper: Value | None = None) -> Value:
    """Choose a value for the scale. Leave out `paper` where the desk size is the paper's own."""
    return {"smoke": smoke, "desk": desk, "paper": desk if paper is None else paper}[scale]


def swept(key: str, values: Iterable[Any]) -> str:
    return f"{key}={','.join(f'{v:.10g}' if isinstance(v, float) else str(v) for v in values)}"


def seeds_of(seed: int, count: int, scale: str) -> range:
    """The seeds of a figure's runs. No two values of --seed share one."""
    first = seed * _SEEDS_APART + 1
    return range(first, first + by_scale(scale, 1, count))


class Further(NamedTuple):
    """More truths than the picture has, for the cells that claims read. At paper scale only."""

    seeds: int
    """The number of truths in all, with the picture's."""
    grids: Sequence[Sequence[str]] = ((),)
    """Each replaces some of the sweep's overrides by fewer values. The default is every cell."""


class Sweep(NamedTuple):
    """A grid of runs. Figures that ask for the same overrides share the runs."""

    name: str
    overrides: list[str]
    seeds: int
    """The number of times that the whole grid is run, each time on other truths."""
    cycle_seconds: float
    """Roughly what a cycle costs on one core, for the forecast of the time."""
    further: Further | None = None

    def planned(self, seed: int, scale: str) -> list[str]:
        return [*self.overrides, swept("seed", seeds_of(seed, self.seeds, scale))]

    def further_plans(self, seed: int, scale: str) -> list[list[str]]:
        """The overrides of each grid that gets further truths."""
        if scale != "paper" or not self.further:
            return []
        seeds = swept("seed", seeds_of(seed, self.further.seeds, scale))
        return [
            list({key_of(text): text for text in (*self.overrides, *grid, seeds)}.values())
            for grid in self.further.grids
        ]

    def folder(self, shared: Path) -> Path:
        """Named after the first override, and a digest of the fixed settings but the method's.

        So a finer grid, or more seeds, find the cells that are done, and methods that are compared
        run together and compute a costly truth once.
        """
        setup = (text for text in self.overrides if not text.startswith(_OF_THE_METHOD))
        fixed = (key_of(text) if "," in text else text for text in setup)
        digest = hashlib.sha256(" ".join(fixed).encode()).hexdigest()[:8]
        return shared / f"{self.overrides[0].partition('=')[2]}-{digest}"


class Runs(NamedTuple):
    """What a figure's data are made from."""

    cells: pd.DataFrame
    """The settings and scores of each run, with the name of its sweep in `sweep`."""
    results: Mapping[str, Result]
    """Each sweep with all its tables. It is empty for a figure that needs only scores."""
    scale: str
    seed: int

    def seeds(self, count: int) -> range:
        """The seeds for a figure that draws its own samples."""
        return seeds_of(self.seed, count, self.scale)


@dataclass(frozen=True)
class PaperFigure:
    id: str
    title: str
    sweeps: Callable[[str], list[Sweep]]
    data: Callable[[Runs], pd.DataFrame]
    """Everything that the drawing and the claims use; it is saved as data.parquet."""
    draw: Callable[[pd.DataFrame], Any]
    claims: Callable[[pd.DataFrame], Iterable[Claim]]
    design: str
    """The size of the experiment at paper scale, in words."""
    desk_reduction: str = ""
    """How the picture at desk scale falls short of that, if it does."""
    needs_only_scores: bool = False
    """Whether `data` reads only the summaries of runs, so that stored scores can redraw it."""

    @property
    def is_demonstration(self) -> bool:
        """Whitaker's review gives no set-ups, so its figures are experiments of our own."""
        return self.id.startswith("whitaker-")


def no_sweeps(scale: str) -> list[Sweep]:
    return []
