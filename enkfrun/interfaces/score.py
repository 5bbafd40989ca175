"""A score of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Score:
    """A function that gives one number for each analysis, and the direction that is better.

    The function asks by name for any of `ensemble` (the analysis), `forecast`, `truth`,
    `observations` and `t`, none of which it can change. A plain function works too: it is a score
    of which less is better.

    >>> import enkfrun
    >>> def hits(ensemble, truth):
    ...     return ((ensemble.min(axis=0) < truth) & (truth < ensemble.max(axis=0))).mean()
    >>> result = enkfrun.run(scores={"hits": enkfrun.Score(hits, maximize=True)}, cycles=200)
    >>> bool(result.summary["hits"][0] > 0.7)
    True
    """

    function: Callable[..., float]
    maximize: bool = False

    def __call__(self, **arguments: Any) -> float:
        return self.function(**arguments)
