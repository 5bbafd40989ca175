"""What the forecast says of the observations: angles' turns, relative errors and gross errors."""

from dataclasses import replace

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.feed import Feed
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Batch, Moment
from enkfrun.interfaces.sites import nearest_turn


class Screen:
    def __init__(self, experiment: Experiment, feed: Feed) -> None:
        self._experiment, self._feed, self._periods = experiment, feed, experiment.dynamics.periods
        self._rules = {
            each.name: (each.source.gross_error, each.relative if of_forecast else None)
            for each in experiment.networks
            if (of_forecast := each.extras.relative_to == "forecast") or each.source.gross_error
        }
        self.is_idle = not self._rules and self._periods is None
        self.rejected = 0

    def accept(self, estimate: Estimate, moment: Moment) -> Moment:
        """Return the moment with only those observations to assimilate that pass."""
        if self.is_idle:
            return moment
        batches, truth = [self._screened(estimate, batch) for batch in moment.batches], moment.truth
        if truth is not None and self._periods is not None:
            periods = np.pad(self._periods, (0, len(truth) - len(self._periods)))
            truth = nearest_turn(truth, estimate.moments()[0][: len(truth)], periods)
        accepted = [
            seen if gross is None else seen.take(np.flatnonzero(~gross))
            for _, seen, is_used, gross, _ in batches
            if is_used and (gross is None or not gross.all())
        ]
        return replace(
            moment, truth=truth, batches=batches, observations=self._feed.joined(accepted)
        )

    def _screened(self, estimate: Estimate, batch: Batch) -> Batch:
        seen, (limit, relative) = batch.observations, self._rules.get(batch.network, (None, None))
        if not (limit or relative) and seen.sites.periods is None:
            return batch
        mean, variance = self._experiment.filter.expected_values(estimate, seen)
        if seen.sites.periods is not None:
            seen = replace(seen, values=nearest_turn(seen.values, mean, seen.sites.periods))
        if relative:
            # The expected square of an error that is a share of the unknown truth.
            size, otherwise = np.sqrt(mean**2 + variance), np.sqrt(seen.variances)
            seen = replace(seen, variances=relative.variances(size, otherwise))
        batch = batch._replace(observations=seen, turns=seen.values - batch.observations.values)
        if limit and batch.is_used:
            gross = np.abs(seen.values - mean) > limit * np.sqrt(variance + seen.variances)
            if gross.any():
                self.rejected += int(gross.sum())
                return batch._replace(is_rejected=gross)
        return batch
