"""Observations from the user's own file. There is no truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from enkfrun.inputs.files import TableFile, called
from enkfrun.interfaces import progress
from enkfrun.interfaces.abilities import Spherical
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.layout import Layout
from enkfrun.interfaces.network import ObservationSetup, Record, RelativeError
from enkfrun.interfaces.observations import Observations
from enkfrun.interfaces.sites import Sites
from enkfrun.observations._positions import left_out, locate, on_hemisphere

if TYPE_CHECKING:
    from enkfrun.inputs.observations.read import ObservationRows
    from enkfrun.inputs.observations.reading import Observable
    from enkfrun.inputs.times import Timing


_OF_TIMES = ("shift", "nearest_step", "step_seconds", "time_format", "time_zone", "day_first")


@dataclass(kw_only=True)
class FromFile(TableFile, Record):
    """There is one cycle for each time in the file."""

    nearest_step: bool = False
    allow_repeats: bool = False
    allow_outside: bool = False

    takes_operator = True
    _last_sites: tuple[list[bytes], Sites] | None = field(default=None, init=False, repr=False)

    def _read_as(
        self, observable: "Observable", timing: "Timing | None", errors_are_set: bool
    ) -> "ObservationRows":
        from enkfrun.inputs.observations.read import read_observations
        from enkfrun.inputs.observations.reading import Reading

        screened = self.gross_error is not None
        reading = Reading(
            observable, timing, self.nearest_step, self.allow_repeats, errors_are_set, screened
        )
        return read_observations(TableFile.of(self.key, vars(self)), reading)

    def at_one_time(
        self,
        layout: Layout,
        variance_is_given: bool = False,
        relative_error: RelativeError | None = None,
    ) -> tuple[Observations, dict[str, Array]]:
        """Return all the file's observations, for a single analysis, and the rows left outside."""
        from enkfrun.inputs.observations.reading import Observable

        idle = [key for key in _OF_TIMES if getattr(self, key)]
        if idle or "time" in self.columns:
            key = idle[0] if idle else "columns.time"
            raise InputError(f"A single analysis has no times. Leave out {self.key}.{key}.")
        errors_are_set = bool(variance_is_given or relative_error or self.assumed_variance)
        rows = self._read_as(Observable.of(layout), None, errors_are_set)
        if rows.realization[-1]:
            raise InputError(
                f"{called(self.path)} holds several realizations. "
                f"Choose one, as in {self.key}.rows.realization=0."
            )
        self._report(rows, errors_are_set, relative_error)
        variances = self._variances_of(rows, relative_error)
        if rows.positions is None:
            return Observations(rows.value, variances, _unplaced_sites(rows, slice(None))), {}
        sites, inside = locate(rows, layout, self.allow_outside, self.key)
        outside = left_out(rows, variances, layout, ~inside)
        return Observations(rows.value[inside], variances[inside], sites), outside

    @cached_property
    def _layout(self) -> Layout | None:
        """The model's fields, if a table can observe them by position."""
        setup = self.setup
        return setup.layout if setup.layout.has_grids and not setup.has_operator else None

    @cached_property
    def _read(self) -> "ObservationRows":
        from enkfrun.inputs.observations.reading import Axis, Observable
        from enkfrun.inputs.times import Timing

        setup, model = self.setup, self.setup.model
        if len(set(setup.names)) < len(setup.names):
            twice = next(name for name in setup.names if setup.names.count(name) > 1)
            raise InputError(f"{self.key}.names lists {twice} twice. Rename one of them.")
        observable = Observable(setup.size, setup.names)
        if isinstance(model, Spherical) and not setup.has_operator:
            axes = Axis(("latitude", "lat")), Axis(("longitude", "lon"))
            observable = Observable(setup.size, setup.names, tuple(setup.layout.fields), axes)
        elif self._layout:
            observable = Observable.of(self._layout, setup.names)
        timing = Timing(model.dt, setup.start, setup.time_unit)
        return self._read_as(observable, timing, self._errors_are_set)

    @cached_property
    def _located(self) -> tuple[Sites | None, Array]:
        """The sites of the rows that lie on the model's grids, and the numbers of those rows."""
        rows = self._read
        if rows.positions is None or not self._layout or isinstance(self.setup.model, Spherical):
            return None, np.arange(len(rows.value))
        sites, inside = locate(rows, self._layout, self.allow_outside, self.key)
        return sites, np.flatnonzero(inside)

    @property
    def _errors_are_set(self) -> bool:
        setup = self.setup
        return bool(setup.variance_is_given or setup.relative_error or self.assumed_variance)

    @property
    def numerics_revision(self) -> int:
        return self._read.revision

    @property
    def _realization(self) -> int:
        return min(self.setup.realization, self._read.realization[-1])

    @cached_property
    def _edges(self) -> Array:
        """Among the rows inside, the first of each of this realization's times, and the end."""
        rows, inside, number = self._read, self._located[1], self._realization
        first, last = np.searchsorted(rows.realization[inside], [number, number + 1])
        changes = np.flatnonzero(np.diff(rows.step[inside[first:last]])) + first + 1
        return np.array([first, *changes, last])

    def record_clock(self) -> Clock:
        assert self._read.clock
        return self._read.clock

    def observation_steps(self) -> Sequence[int]:
        return self._read.step[self._located[1][self._edges[:-1]]].tolist()

    def empty_steps(self) -> Sequence[int]:
        """The rising model steps at which the file has rows, and nothing to assimilate."""
        steps = np.append(self._read.empty_steps, self.outside().get("step", []))
        return np.setdiff1d(steps, self.observation_steps()).astype(int).tolist()

    def outside(self) -> dict[str, Array]:
        """The step, field, position, value and variance of the rows that miss the grid."""
        rows, inside = self._read, self._located[1]
        if not self._layout or len(inside) == len(rows.value):
            return {}
        missed = rows.realization == self._realization
        missed[inside] = False
        return {"step": rows.step[missed]} | left_out(rows, self._variances, self._layout, missed)

    def usual_steps(self) -> int:
        gaps = np.diff(self.observation_steps(), prepend=0)
        return int(gaps[gaps > 0].min()) if gaps.any() else 1

    def most_at_once(self) -> int:
        return int(np.diff(self._edges).max())

    def observed_variables(self) -> Array:
        return np.unique(self._sites(slice(None)).anchors)

    def check(self, setup: ObservationSetup) -> None:
        held = self._read.realization[-1] + 1
        if held not in (1, setup.realizations):
            raise InputError(
                f"{called(self.path)} holds {held} realizations. Add realizations={held}."
            )
        self._report(self._read, self._errors_are_set, setup.relative_error)
        if self._read.positions is not None:
            self._sites(slice(None))

    def _report(
        self, rows: "ObservationRows", errors_are_set: bool, relative: RelativeError | None
    ) -> None:
        """Tell the user how the file was read, and where its errors come from."""
        if rows.account:
            progress.inform(rows.account)
        for notice in rows.notices:
            progress.notice(notice)
        lacking, name = int(np.isnan(rows.variance).sum()), rows.title
        if relative and relative.of_forecast and lacking < len(rows.value):
            raise InputError(
                f"{self.key}.relative_to=forecast would replace the errors that {name} gives. "
                "Remove the one or the other."
            )
        if lacking and not errors_are_set:
            progress.notice(
                f"{name} gives no error for {lacking:,} values, so their variance is taken as "
                f"{self.variance:g}. Set {self.key}.variance or {self.key}.relative_error."
            )
        elif not lacking and relative:
            progress.notice(f"{self.key}.relative_error is not used: {name} gives every error.")

    def counts(self) -> dict[str, int]:
        rows, (sites, inside) = self._read, self._located
        counts = {"observations_missing": rows.missing}
        if sites is not None:
            counts["observations_outside"] = len(rows.value) - len(inside)
        return dict.fromkeys(counts, 0) if self.setup.realization else counts

    @cached_property
    def _variances(self) -> Array:
        return self._variances_of(self._read, self.setup.relative_error)

    def _variances_of(self, rows: "ObservationRows", relative: RelativeError | None) -> Array:
        if self.assumed_variance:
            return np.full(len(rows.value), self.assumed_variance)
        otherwise: Array | float = self.variance
        if relative:
            # A zero gets the error of the smallest other value of its variable.
            kinds = rows.variable.astype(np.intp)
            smallest = np.full(kinds.max() + 1, np.inf)
            np.minimum.at(smallest, kinds, np.where(rows.value, np.abs(rows.value), np.inf))
            floors = np.where(np.isinf(smallest), self.variance**0.5, relative.share * smallest)
            otherwise = relative.variances(rows.value, floors[kinds])
        return np.where(np.isnan(rows.variance), otherwise, rows.variance)

    def observations_at(self, number: int) -> Observations:
        rows, among = self._read, slice(self._edges[number], self._edges[number + 1])
        now = self._located[1][among]
        where = [rows.variable, *(rows.positions or {}).values(), *rows.sums.values()]
        key = [column[now].tobytes() for column in where]
        if self._last_sites is None or self._last_sites[0] != key:
            self._last_sites = key, self._sites(among)
        return Observations(rows.value[now], self._variances[now], self._last_sites[1])

    def _sites(self, among: slice) -> Sites:
        """Return the sites of some of the rows that are inside."""
        rows, (sites, _) = self._read, self._located
        if sites is not None:
            return sites.take(np.arange(*among.indices(len(sites))))
        if rows.positions is not None:
            return cast(Spherical, self.setup.model).sites_at(*on_hemisphere(rows, among))
        if rows.variable.dtype.kind == "f":
            return self._on_ring(rows.variable[among])
        return _unplaced_sites(rows, among)

    def _on_ring(self, positions: Array) -> Sites:
        """Linear interpolation between neighbouring variables, as in DART's Lorenz-96."""
        size, geometry = self.setup.size, self.setup.model.geometry
        below, share = positions.astype(np.intp), positions[:, None] % 1
        neighbours = np.column_stack([below, (below + 1) % size])
        coordinates = None
        if geometry is not None and not self.setup.has_operator:
            spacing = geometry.coordinates[min(1, size - 1)] - geometry.coordinates[0]
            coordinates = geometry.coordinates[below] + share * spacing
        labels = {"ring_position": positions / size}
        return Sites(neighbours, np.hstack([1 - share, share]), coordinates, labels=labels)


def _unplaced_sites(rows: "ObservationRows", among: slice) -> Sites:
    sums: dict[str, Any] = {name: column[among] for name, column in rows.sums.items()}
    return Sites(**sums) if sums else Sites.of(rows.variable[among])
