"""Annotations shared by all components. The config layer enforces the bounds."""

from dataclasses import dataclass
from typing import Annotated, Any

from numpy.typing import NDArray

Array = NDArray[Any]
States = NDArray[Any]
"""C-ordered doubles of shape (members, variables)."""


@dataclass(frozen=True)
class Bound:
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    def admits(self, value: float) -> bool:
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
        )

    def __str__(self) -> str:
        limits = {"above": self.above, "of at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{words} {n:g}" for words, n in limits.items() if n is not None)


@dataclass(frozen=True)
class ReadsFile:
    """Marks a setting that names a file, whose contents then identify the run."""

    inside: str | None = None
    """If the setting names a folder, the file to read in it."""
    names_function: bool = False
    """The setting is FILE:FUNCTION."""
    is_pattern: bool = False
    """The setting may be a pattern such as prior/*.nc, which names several files."""


FROM_PYTHON = "python:"
"""Begins a setting that stands for a function given from Python, in place of FILE:FUNCTION."""

Positive = Annotated[float, Bound(above=0)]
NonNegative = Annotated[float, Bound(at_least=0)]
Fraction = Annotated[float, Bound(at_least=0, at_most=1)]
Count = Annotated[int, Bound(at_least=1)]
Natural = Annotated[int, Bound(at_least=0)]
InputFile = Annotated[str, ReadsFile()]
