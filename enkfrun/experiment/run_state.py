"""All that changes while a realization runs. A checkpoint is this, and the scores so far."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from enkfrun.experiment.dynamics import ModelDynamics
from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.feed import Feed
from enkfrun.experiment.pairings import smooths_in_linear_time
from enkfrun.experiment.screening import Screen
from enkfrun.experiment.smoother import Smoother
from enkfrun.experiment.start import initial_estimate
from enkfrun.interfaces.component import Component
from enkfrun.interfaces.estimate import Estimate
from enkfrun.interfaces.network import Record
from enkfrun.interfaces.observations import Moment
from enkfrun.interfaces.window import Window


@dataclass(kw_only=True, eq=False)
class RunState:
    experiment: Experiment
    estimate: Estimate
    window: Window
    smoother: Smoother
    feed: Feed
    screen: Screen
    dynamics: ModelDynamics
    components: dict[str, Component[Any]]
    """With their random streams, and whatever they keep in their attributes."""
    notices: set[str]
    moments_done: int = 0

    @classmethod
    def begin(cls, experiment: Experiment) -> "RunState":
        """Start the components, the truth and the estimate. An experiment can begin only once."""
        window = start_components(experiment)
        feed, is_local = Feed(experiment), experiment.localization.is_active
        estimate = initial_estimate(experiment, feed.nature.first if feed.nature else None)
        window.leave(estimate)
        return cls(
            experiment=experiment,
            estimate=estimate,
            window=window,
            smoother=Smoother(window, smooths_in_linear_time(experiment), is_local),
            feed=feed,
            screen=Screen(experiment, feed),
            dynamics=experiment.dynamics,
            components=experiment.components,
            notices=experiment.model.setup.notices,
        )

    @property
    def is_over(self) -> bool:
        return self.moments_done == len(self.experiment.timeline.steps)

    def next_moment(self) -> Moment:
        self.moments_done += 1
        return self.feed.moment(self.moments_done - 1)

    def moments(self) -> Iterator[Moment]:
        while not self.is_over:
            yield self.next_moment()

    def counts(self) -> dict[str, int]:
        """Return this realization's totals, for the summary."""
        sources, counts = [network.source for network in self.experiment.networks], dict[str, int]()
        for record in (source for source in sources if isinstance(source, Record)):
            counts |= {name: counts.get(name, 0) + n for name, n in record.counts().items()}
        if any(source.gross_error for source in sources):
            counts["observations_rejected"] = self.screen.rejected
        if self.dynamics.bounds:
            counts["bounds_acted"] = self.dynamics.bounds_acted
        return counts


def start_components(experiment: Experiment) -> Window:
    """Give each component its random stream, and the filter its window."""
    filter_, timeline, lag = (
        experiment.filter,
        experiment.timeline,
        experiment.settings.smoother.lag,
    )
    filter_.setup.window = Window(
        filter_.window_plan,
        math.inf if lag == "all" else lag,
        timeline.observed_cycles - 1,
        experiment.dynamics,
        timeline.origin(),
    )
    purposes = {each.key: f"observations{each.own_streams}" for each in experiment.networks}
    for section, component in experiment.components.items():
        component.rng = experiment.stream(purposes.get(section, section))
    for component in experiment.components.values():
        component.start()
    if filter_.setup.localization is not experiment.localization:
        filter_.setup.localization.start()
    return filter_.setup.window
