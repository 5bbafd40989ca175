"""When analyses take place, and the recent past that they may use or revise."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from enkfrun.interfaces.annotations import States
from enkfrun.interfaces.dynamics import Dynamics
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.observations import Moment, Observations


@dataclass(frozen=True)
class WindowPlan:
    """What a filter asks of the scheduler. The default is an analysis at each observation time."""

    times: float = 1
    """How many observation times each analysis takes together. With 0 there is no analysis."""
    reruns: int = 0
    """How many of the cycles that were already analysed it keeps, to run the model again from the
    oldest. With 0 it never runs the model again."""
    keeps_track: bool = True
    """False for a method that fits a whole record afterwards. Its forecasts are not judged."""

    @property
    def needs_past(self) -> bool:
        return self.times > 1 or self.reruns > 0


class Frame(NamedTuple):
    """A past moment, and the best estimate so far of the state then."""

    moment: Moment
    estimate: Estimate

    @property
    def states(self) -> States:
        return self.estimate.states


class Window:
    """The one scheduler. It gives each accepted observation to exactly one analysis.

    `frames` are the moments before `now`, oldest first. The initial estimate's is cycle −1.
    """

    def __init__(
        self, plan: WindowPlan, lag: float, last_cycle: int, dynamics: Dynamics, origin: Moment
    ) -> None:
        """`lag` is how many later cycles smooth each frame. `last_cycle` is the last observed."""
        self.plan, self.lag, self.last_cycle, self._dynamics = plan, lag, last_cycle, dynamics
        self._keeps_frames = bool(lag) or plan.needs_past
        self.frames: deque[Frame] = deque()
        self.now, self.last_analysed = origin, -1
        self.waiting: list[Observations] = []
        """The observations of each time since the last analysis."""
        self.is_due = False
        """Whether `now` has an analysis."""

    def enter(self, moment: Moment) -> bool:
        """Begin a moment, and return whether it has an analysis."""
        self.now = moment
        if moment.observations and self.plan.times:
            self.waiting.append(moment.observations)
        is_full = len(self.waiting) >= self.plan.times or moment.cycle == self.last_cycle
        self.is_due = is_full and bool(self.waiting)
        return self.is_due

    def leave(self, estimate: Estimate) -> list[Frame]:
        """End the moment, and return the smoothed frames that no later analysis will change."""
        if self.is_due:
            self.last_analysed, self.waiting = self.now.cycle, []
        if not self._keeps_frames:
            return []
        self.frames.append(Frame(self.now, estimate.copy()))
        first = self.now.cycle - self.lag if self.lag else self.last_analysed - self.plan.reruns
        return self.release(estimate, first + 1)

    def release(self, present: Estimate, first_kept: float) -> list[Frame]:
        """Drop the frames before the cycle `first_kept`, and return those that were smoothed."""
        released = []
        while self.frames and self.frames[0].moment.cycle < first_kept:
            frame = self.frames.popleft()
            if self.lag or self.plan.reruns:
                # A particle's weight is that of its whole path.
                frame.estimate.weights = present.weights
                self._dynamics.bound(frame.states)
                if frame.moment.is_smoothed:
                    released.append(frame)
        return released

    def next_start(self, present: States) -> States:
        """Return the ensemble to inflate. For the IEnKS, it is that at the next window's start."""
        if self.plan.reruns <= 1:
            return present
        first = self.now.cycle + 1 - self.plan.reruns
        return next((f.states for f in self.frames if f.moment.cycle >= first), present)

    def moments(self) -> list[Moment]:
        """Return the moments after the first frame, `now` included."""
        return [*(frame.moment for frame in self.frames), self.now][1:]

    def rerun(self, states: States) -> Iterator[Moment]:
        """Run the model in place from the first frame's time, and pause at each later moment."""
        for moment in self.moments():
            if moment.steps:
                self._dynamics.run(states, moment.steps, moment.previous_time)
            yield moment
