"""An estimate's error against the truth, and its spread, for each field."""

import numpy as np

from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.layout import Layout
from enkfrun.numerics.scores import SCORES, score
from enkfrun.numerics.weighted import as_two_rows, mean_distance

_SPREAD, _RATIO = SCORES.index("spread"), SCORES.index("rms_ratio")


class FieldScores:
    def __init__(self, layout: Layout) -> None:
        self.weights = np.array(layout.weights, dtype=float)
        """They sum to 1 within each field."""
        for part in layout.fields.values():
            self.weights[part] /= self.weights[part].sum()
        self.edges = np.array([(part.start, part.stop) for part in layout.fields.values()])
        self.first = slice(*self.edges[0].tolist())
        """The field that `rmse` and the other plain scores are of."""
        self.count = len(SCORES) * len(self.edges)
        self._origin = np.zeros(layout.size)

    def write(
        self, estimate: Estimate, truth: Array | None, table: Array, row: int, at: int
    ) -> float:
        """Write SCORES for each field into table[row, at:], and return the first field's RMSE.

        With no truth only the spread is a score, and what is returned is the size of the state.
        """
        target = self._origin if truth is None else truth
        states, chances, hidden = estimate.states, estimate.weights, estimate.hidden_variance
        rows = states if chances is None else as_two_rows(states, chances)
        error = score(rows, target, self.edges, self.weights, table, row, at)
        if chances is None and type(hidden) is float:
            return error
        scores = table[row, at : at + self.count].reshape(-1, len(SCORES))
        for each, (first, last) in zip(scores, self.edges.tolist(), strict=True):
            if chances is not None:
                distance = mean_distance(states, chances, target, self.weights, first, last)
                each[_RATIO] = each[0] / distance
            else:
                more = self.weights[first:last] @ np.asarray(hidden)[first:last]
                each[_SPREAD] = np.sqrt(each[_SPREAD] ** 2 + more)
        return error

    def of(self, estimate: Estimate, truth: Array | None) -> Array:
        """Return SCORES for the first field."""
        table = np.empty((1, self.count))
        self.write(estimate, truth, table, 0, 0)
        return table[0, : len(SCORES)]
