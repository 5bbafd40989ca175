"""fields.nc: the mean and the spread of each field on its grid, at each time and stage."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import SECONDS, show_date
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment
from enkfrun.scores.estimates import described, in_own_units
from enkfrun.scores.watcher import Sink, Watcher


def saves_fields(experiment: Experiment) -> bool:
    save = experiment.settings.save
    by_default = experiment.model_part.takes_fields or save.states != "none"
    return experiment.layout.has_grids and (by_default if save.fields is None else save.fields)


class SavedFields(Watcher):
    """The values wait in a table, which a checkpoint can secure, until the run is over."""

    sees_gaps = True

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink)
        self._times: set[float] = set()

    def forecast(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        self._add(moment, "forecast", estimate)
        if moment.truth is not None and self.is_saved(moment):
            truth = np.pad(
                moment.truth,
                (0, estimate.states.shape[1] - len(moment.truth)),
                constant_values=np.nan,
            )
            self._append(moment, "", truth=in_own_units(self.experiment, truth[None])[0])

    def analysis(self, moment: Moment, estimate: Estimate, row: Array) -> None:
        if moment.cycle < self.experiment.timeline.observed_cycles:
            self._add(moment, "analysis", estimate)

    def smoothed(self, moment: Moment, estimate: Estimate) -> None:
        self._add(moment, "smoothed", estimate)

    def _add(self, moment: Moment, stage: str, estimate: Estimate) -> None:
        if self.is_saved(moment):
            mean, spread = described(self.experiment, [estimate], 0, with_band=False)[:, 0]
            self._append(moment, stage, mean=mean, spread=spread)

    def _append(self, moment: Moment, stage: str, **statistics: Array) -> None:
        self._times.add(moment.time)
        count, size = len(statistics), self.experiment.layout.size
        columns = {
            "realization": np.full(count, self.experiment.realization),
            "time": np.full(count, moment.time),
            "stage": np.full(count, stage),
            "statistic": np.array(list(statistics)),
            "values": np.array([each[:size] for each in statistics.values()], dtype=np.float32),
        }
        self.sink.append("fields", columns)

    def finish(self) -> dict[str, float]:
        from enkfrun.grids.fields_file import FIELDS_FILE

        self.sink.convert("fields", FIELDS_FILE, self._write)
        return {}

    def _write(self, tables: Iterator[Any], path: Path) -> None:
        from enkfrun.grids.fields_file import FieldsFile

        experiment, times = self.experiment, np.array(sorted(self._times))
        numbers, attributes = _cf_times(experiment, times)
        with FieldsFile(
            path,
            experiment.layout,
            numbers,
            ["forecast", "analysis", *["smoothed"] * experiment.smooths],
            time_attributes=attributes,
            statistics=["mean", "spread", *["truth"] * experiment.timeline.has_truth],
            realizations=experiment.settings.realizations,
        ) as file:
            for table in tables:
                values = (
                    table["values"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
                )
                for row, each in zip(table.drop_columns("values").to_pylist(), values, strict=True):
                    time = int(times.searchsorted(row["time"]))
                    file.write(row["statistic"], each, time, row["stage"], row["realization"])


def _cf_times(experiment: Experiment, times: Array) -> tuple[Array, dict[str, str]]:
    clock = experiment.timeline.clock
    if clock.origin is None or (dates := clock.dates(times)) is None:
        return times, {}
    unit = clock.unit if SECONDS.get(str(clock.unit), np.inf) <= SECONDS["day"] else "day"
    numbers = (dates - clock.origin) / np.timedelta64(1, "s") / SECONDS[str(unit)]
    return numbers, {"units": f"{unit}s since {show_date(clock.origin)}"}
