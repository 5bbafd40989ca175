"""The interface of everything that a run measures or saves on request. It changes nothing."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Batch, Moment

Conversion = Callable[[Iterator[Any], Path], None]
"""Writes a file, given a table as a series of Arrow tables."""


class Sink(NamedTuple):
    append: Callable[..., None]
    """append(name, columns) adds rows to the table of that name."""
    convert: Callable[[str, str, Conversion], None]
    """convert(name, file, conversion) has that table written in another format than Parquet."""


class Watcher:
    """Lives for a whole run, and sees each realization's estimate at every stage."""

    columns: tuple[str, ...] = ()
    """The columns that it adds to the series."""
    sees_gaps = False
    sees_stretches = False
    """It needs only what `stretch` is given, so routine cycles can run in compiled code."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink

    def begin(self, experiment: Experiment, estimate: Estimate) -> None:
        self.experiment = experiment

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        """`row` is this cycle's place for `columns`."""

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        """Every cycle has this stage. Where there was no analysis, it is the forecast."""

    def smoothed(self, moment: Moment, estimate: Estimate) -> None:
        """See a past estimate that no later observation will change."""

    def stretch(self, moments: Moment, batch: Batch, predicted: Array) -> None:
        """See many cycles at once. `moments` has arrays, with an entry for each observation.

        `predicted` is H of the forecast and of the analysis, as (2, members, observations).
        """

    def end(self) -> None:
        """The realization is over."""

    def finish(self) -> dict[str, float]:
        """All realizations are over. Return the columns that it adds to the summary."""
        return {}

    def when(self, times: Array) -> dict[str, Array]:
        """Return the first columns of a table: the realization, the time and any date."""
        columns = {"realization": np.full(len(times), self.experiment.realization), "time": times}
        dates = self.experiment.timeline.clock.dates(times)
        return columns if dates is None else columns | {"date": dates}

    def is_saved(self, moment: Moment) -> bool:
        return max(moment.cycle, 0) % self.experiment.settings.save.every == 0
