"""Tables with a row for each observation: what it is, where it lies, and what was expected."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from enkfrun.experiment.operator import position_names
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.network import Record
from enkfrun.interfaces.observations import Batch, Moment
from enkfrun.interfaces.sites import Sites
from enkfrun.scores.distributions import compared
from enkfrun.scores.watcher import Watcher

_VALUES_AT_ONCE = 100_000
_STATUSES = ("withheld", "used", "rejected")
_ENDINGS = ("", "_spread", "_crps", "_rank")


class _Entry(NamedTuple):
    moment: Moment
    batch: Batch
    estimates: Sequence[Estimate | None]
    more: dict[str, Any]


class ObservationRows:
    """Collects rows, and writes them a block at a time. `stages` name the estimates of each."""

    def __init__(self, watcher: Watcher, table: str, stages: Sequence[str]) -> None:
        self._watcher, self._table, self._stages = watcher, table, stages
        self._experiment = experiment = watcher.experiment
        self._names = {each.name: each.source.setup.names for each in experiment.networks}
        examples = (self._described(n.name, n.example_sites()) for n in experiment.networks)
        self._columns = list(dict.fromkeys(name for each in examples for name in each))
        self._entries: list[_Entry] = []
        self._values = 0

    def add(
        self, moment: Moment, batch: Batch, estimates: Sequence[Estimate | None], **more: Any
    ) -> None:
        """`more` has further columns, each one value or one for each observation.

        A batch may hold the same sites at many times. The moment then has a time for each value.
        """
        self._entries.append(_Entry(moment, batch, estimates, more))
        self._values += len(batch.observations.values) * self._experiment.members
        if self._values > _VALUES_AT_ONCE:
            self.write()

    def write(self) -> None:
        entries, self._entries, self._values = self._entries, [], 0
        if not entries:
            return
        batches = [entry.batch for entry in entries]
        counts = [len(batch.observations.values) for batch in batches]

        def spelled_out(values: list[Any]) -> Array:
            if not any(isinstance(each, np.ndarray) for each in values):
                return np.repeat(values, counts)
            return np.concatenate(list(map(np.broadcast_to, values, counts)))

        columns = self._watcher.when(spelled_out([entry.moment.time for entry in entries]))
        columns["cycle"] = spelled_out([entry.moment.cycle for entry in entries])
        columns["scored"] = spelled_out([entry.moment.is_scored for entry in entries])
        columns |= self._places(batches)
        values = np.concatenate([batch.observations.values for batch in batches])
        turns = spelled_out([batch.turns for batch in batches])
        columns["value"] = values - turns
        columns["variance"] = np.concatenate([batch.observations.variances for batch in batches])
        for number, stage in enumerate(self._stages):
            described = _compared([entry.estimates[number] for entry in entries], values, counts)
            described[0] -= turns
            columns |= {stage + end: each for end, each in zip(_ENDINGS, described, strict=True)}
        codes = [
            b.is_used + (0 if b.is_rejected is None else b.is_rejected.astype(int)) for b in batches
        ]
        columns["status"] = _taken(np.array(_STATUSES), spelled_out(codes))
        columns |= {key: spelled_out([e.more[key] for e in entries]) for key in entries[0].more}
        self._watcher.sink.append(self._table, columns)

    def _places(self, batches: list[Batch]) -> dict[str, Any]:
        """Describe each set of sites once, and repeat that for the batches that share it."""
        places, rows, first = [], [], 0
        for (network, sites), run in groupby(batches, lambda b: (b.network, b.observations.sites)):
            unknown = dict.fromkeys(self._columns, np.full(len(sites), np.nan))
            places.append(unknown | self._described(network, sites))
            times = sum(len(batch.observations.values) for batch in run) // len(sites)
            rows.append(np.tile(np.arange(first, first := first + len(sites)), times))
        each = np.concatenate(rows)
        return {n: _taken(np.concatenate([own[n] for own in places]), each) for n in self._columns}

    def write_outside(self, more: dict[str, float]) -> None:
        """Add the rows of files that miss the grid."""
        timeline, layout = self._experiment.timeline, self._experiment.layout
        for network in self._experiment.networks:
            if not (isinstance(network.source, Record) and (rows := network.source.outside())):
                continue
            steps = rows["step"] + timeline.offsets[network.key]
            times = timeline.clock.start + steps * timeline.clock.dt
            kept = (times >= timeline.first_time) & (times <= timeline.last_time)
            rows = {_own_name(layout, name): column[kept] for name, column in rows.items()}
            cycles, count = timeline.cycles_at(steps[kept]), int(kept.sum())
            columns = self._watcher.when(times[kept]) | {"cycle": cycles}
            columns["scored"] = cycles >= self._experiment.settings.spinup
            known: dict[str, Any] = {
                "network": network.name,
                "variable": rows["field"],
                "site": -1,
                **rows,
            }
            known |= {"status": "outside", **more}
            estimated = [stage + end for stage in self._stages for end in _ENDINGS]
            for name in (*self._columns, "value", "variance", *estimated, "status", *more):
                columns[name] = _taken(
                    np.broadcast_to(known.get(name, np.nan), count), np.arange(count)
                )
            self._watcher.sink.append(self._table, columns)

    def _described(self, network: str, sites: Sites) -> dict[str, Array]:
        layout, labels = self._experiment.model_part.layout, dict(sites.labels)
        if "field" in labels:
            variables = labels.pop("field")
        elif layout.has_grids and "variable" not in labels:
            variables = np.array(list(layout.fields))[layout.field_of[sites.anchors]]
        else:
            numbers, names = labels.pop("variable", sites.anchors), self._names[network]
            variables = np.array(names)[numbers] if names else numbers.astype(str)
        if not labels and sites.operator is None:
            labels = _places_of(layout, sites)
        return {
            "network": np.full(len(sites), network),
            "variable": variables.astype(str),
            "site": sites.identities,
            **{_own_name(layout, name): column.astype(float) for name, column in labels.items()},
        }


def _taken(values: Array, rows: Array) -> Any:
    """Arrow repeats text far faster than it converts it."""
    return pa.array(values, pa.string()).take(rows) if values.dtype.kind == "U" else values[rows]


def _own_name(layout: Layout, name: str) -> str:
    return layout.axes[name].name if name in layout.axes else name


def _places_of(layout: Layout, sites: Sites) -> dict[str, Array]:
    """Return the positions of sites that lie on the state's own values."""
    if not layout.has_grids:
        if (geometry := layout.geometry) is None:
            return {}
        return dict(
            zip(position_names(geometry), sites.positions(geometry.coordinates).T, strict=True)
        )
    places: dict[str, Array] = {}
    for number, part in enumerate(layout.parts):
        own = layout.field_of[sites.anchors] == number
        cells = part.cells[sites.anchors[own] - layout.fields[part.name].start]
        for axis in part.grid.position_axes if part.grid else ():
            values = part.grid.broadcast(axis.values, axis.dims)  # type: ignore[union-attr]
            column = places.setdefault(axis.name, np.full(len(sites), np.nan))
            column[own] = values[np.unravel_index(cells, part.shape)]
    return places


def _compared(estimates: list[Estimate | None], values: Array, counts: list[int]) -> Array:
    """Return the mean, spread, CRPS and rank for each value. Like estimates are taken together."""
    described, first = np.full((4, len(values)), np.nan), 0
    pairs = zip(estimates, counts, strict=True)
    for _, run in groupby(pairs, lambda pair: pair[0] and id(pair[0].weights)):
        alike, sizes = zip(*run, strict=True)
        rows = slice(first, first := first + sum(sizes))
        if alike[0]:
            whole = alike[0].of(np.hstack([each.states for each in alike]))
            described[:, rows] = compared(whole, values[rows])
    return described
