"""The moments of a run: the observation times that it takes, and the forecast beyond them."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from enkfrun.experiment.networks import ObservingNetwork
from enkfrun.experiment.settings import Settings
from enkfrun.interfaces.annotations import Array
from enkfrun.interfaces.clock import Clock, require_one_zone
from enkfrun.interfaces.errors import InputError
from enkfrun.interfaces.network import Network, Record
from enkfrun.interfaces.observations import Moment, Schedule

_ON_A_STEP = 1e-3


class Timeline(Schedule):
    """A cycle is a time at which any network reports. Times are counted in model steps."""

    def __init__(
        self,
        networks: Sequence[ObservingNetwork],
        settings: Settings,
        has_truth: bool,
        filter_smooths: bool,
    ) -> None:
        self._networks, self._spinup, self.has_truth = networks, settings.spinup, has_truth
        self.variance = networks[0].source.variance
        records = {n.key: n.source for n in networks if isinstance(n.source, Record)}
        setup = networks[0].source.setup
        if records:
            self.clock, self.offsets = _common_clock(records)
        else:
            self.clock, self.offsets = Clock.of(setup.model.dt, settings.start, setup.time_unit), {}

        self._first_step = self._step_of_initial_ensemble(settings.initial.time)
        last_step = self._last_step(settings.end)
        if len(networks) == 1:
            source = networks[0].source
            steps, self.usual_steps = source.observation_steps(), source.usual_steps()
        else:
            steps = self._merged(last_step, settings)
            self.usual_steps = int(min(np.diff(steps), default=1))
        skipped = 0 if settings.initial.time is None else bisect_right(steps, self._first_step)
        available = (len(steps) if last_step is None else bisect_right(steps, last_step)) - skipped
        self.observed_cycles = self._count(settings, available, is_endless=not records)
        self._skipped, observed = steps[:skipped], steps[skipped : skipped + self.observed_cycles]
        beyond = (
            [] if last_step is None else self._forecast_steps(observed, last_step, bool(records))
        )
        self.steps = self._cycle_steps = [*observed, *beyond] if beyond else observed
        """The step of each moment."""
        self.total_cycles = len(self.steps)
        if not self.total_cycles:
            raise InputError(
                "No observation is later than the initial ensemble. To forecast, give end."
            )

        self._empty_rows: set[int] = set()
        looks_between = settings.smoother.lag or filter_smooths or last_step is not None
        if records and looks_between and not settings.digital_filter.steps:
            first = self._first_step + (settings.initial.time is not None)
            rows = (s + self.offsets[key] for key, r in records.items() for s in r.empty_steps())
            self._empty_rows = {step for step in rows if first <= step <= self.steps[-1]}
            self.steps = sorted({*self.steps, *self._empty_rows})

    def _merged(self, last_step: int | None, settings: Settings) -> list[int]:
        """Return the times of all networks, as far as the run can need them."""
        sources = [network.source for network in self._networks]
        recorded = [
            np.add(network.source.observation_steps(), self.offsets[network.key])
            for network in self._networks
            if network.key in self.offsets
        ]
        rates = [source.every for source in sources if isinstance(source, Network)]
        if last_step is None and rates and (settings.cycles or not recorded):
            last_step = self._first_step + min(rates) * (settings.spinup + (settings.cycles or 0))
        elif last_step is None:
            last_step = max(steps[-1] for steps in recorded)
        simulated = [np.arange(0, last_step + 1, every) for every in rates]
        return np.unique(np.concatenate([*recorded, *simulated])).tolist()

    def _step_of_initial_ensemble(self, time: float | None) -> int:
        step = 0 if time is None else (time - self.clock.start) / self.clock.dt
        if step < 0 or abs(step - round(step)) > _ON_A_STEP:
            raise InputError(
                f"initial.time={time:g} must be a whole number of steps after the start. "
                "To go on from a run, keep its start and model.dt."
            )
        return round(step)

    def _last_step(self, end: float | str | None) -> int | None:
        if end is None:
            return None
        last = math.floor(self.clock.steps_to("end", end) + _ON_A_STEP)
        if last < self._first_step:
            raise InputError(f"end={end} is before the start, {self.clock.show(self.first_time)}.")
        return last

    def _count(self, settings: Settings, available: int, is_endless: bool) -> int:
        if settings.cycles is None and is_endless and settings.end is None:
            raise InputError("cycles=null needs observations=file, or an end. Give the cycles.")
        if settings.spinup + (settings.cycles or bool(settings.spinup)) > available:
            key = "cycles" if settings.cycles else "spinup"
            raise InputError(
                f"{key}={getattr(settings, key)} asks for more than the {available} observation "
                "times that there are. Lower it."
            )
        return settings.spinup + settings.cycles if settings.cycles else available

    def _forecast_steps(self, observed: Sequence[int], last: int, reaches_end: bool) -> list[int]:
        begun = observed[-1] if observed else self._first_step
        steps = list(range(begun + self.usual_steps, last + 1, self.usual_steps))
        return steps + [last] * (reaches_end and max([begun, *steps]) < last)

    @property
    def first_time(self) -> float:
        return self.clock.time(self._first_step)

    @property
    def last_time(self) -> float:
        return self.clock.time(self.steps[-1])

    @property
    def interval(self) -> float:
        """The usual time between analyses."""
        return self.usual_steps * self.clock.dt

    @property
    def truth_steps(self) -> list[int]:
        """The steps at which a truth is observed or scored, those before `initial.time` too."""
        return [*self._skipped, *self._cycle_steps]

    @property
    def truth_stride(self) -> int:
        """How many steps the truth takes at once. Among `networks` that is one, so that not even
        the rounding of the truth depends on which of them there are."""
        return 1 if self._networks[0].own_streams else self.usual_steps

    @cached_property
    def most_at_once(self) -> int:  # type: ignore[override]
        return sum(network.source.most_at_once() for network in self._networks)

    @cached_property
    def observed_variables(self) -> Array:  # type: ignore[override]
        return np.concatenate(
            [
                each.example_sites().anchors if each.operator else each.source.observed_variables()
                for each in self._networks
            ]
        )

    @cached_property
    def always_sees_all(self) -> bool:  # type: ignore[override]
        network, *others = self._networks
        source, extras = network.source, network.extras
        if not isinstance(source, Network) or source.moves or source.gross_error:
            return False
        is_whole = not (others or network.operator or extras.withhold)
        return is_whole and len(np.unique(self.observed_variables)) == source.setup.size

    def cycles_at(self, steps: Array) -> Array:
        """Return the number of the last cycle at or before each step, or −1."""
        return np.searchsorted(self._cycle_steps, steps, "right") - 1

    def origin(self) -> Moment:
        """Return the moment of the initial ensemble."""
        is_apart = self.steps[0] > self._first_step
        return Moment(-1, self.first_time, self.first_time, 0, is_smoothed=is_apart)

    def moment(self, number: int) -> Moment:
        """Return a moment, as yet without its truth and its observations."""
        start, dt, step, cycle = self.clock.start, self.clock.dt, self.steps[number], number
        before = self.steps[number - 1] if number else self._first_step
        moment = Moment(cycle, start + step * dt, start + before * dt, step - before)
        if self._empty_rows:
            cycle = moment.cycle = bisect_right(self._cycle_steps, step) - 1
            moment.is_gap = cycle < 0 or self._cycle_steps[cycle] != step
        if cycle >= self.observed_cycles:
            moment.is_smoothed = step in self._empty_rows
        else:
            moment.is_scored = cycle >= self._spinup and not moment.is_gap
        return moment


def _common_clock(records: dict[str, Record]) -> tuple[Clock, dict[str, int]]:
    """Return the clock that starts first, and the step on it at which each record's starts."""
    clocks = {key: record.record_clock() for key, record in records.items()}
    require_one_zone(*clocks.values())
    if len({(clock.origin is None, clock.unit) for clock in clocks.values()}) > 1:
        raise InputError(
            f"The times of {' and '.join(clocks)} are not of one kind. Use dates in all of the "
            "files or numbers in all, and give model.time_unit."
        )
    first = min(clocks.values(), key=lambda c: c.start if c.origin is None else c.origin)
    offsets = {}
    for key, clock in clocks.items():
        start = clock.start if clock.origin is None else first.times(np.array([clock.origin]))[0]
        offsets[key] = round(step := (start - first.start) / first.dt)
        if abs(step - offsets[key]) > _ON_A_STEP:
            raise InputError(
                f"The times of {key} lie between the model's steps from {first.show(first.start)}. "
                f"Use a shorter model.dt, or give start and {key}.nearest_step=true."
            )
    return first, offsets
