"""The cycling driver. Every run of every filter on every model is this loop."""

from collections.abc import Iterable

from enkfrun.experiment.method import Method
from enkfrun.experiment.run_state import RunState
from enkfrun.interfaces.observations import Moment
from enkfrun.scores.series import Scorer


def cycle(run: RunState, moments: Iterable[Moment], scorer: Scorer) -> None:
    """Update the run's estimate at each moment. The scorer raises `Diverged` to stop early."""
    method, estimate, window = Method(run), run.estimate, run.window

    for moment in moments:
        method.forecast(estimate, moment)
        moment = run.screen.accept(estimate, moment)
        has_analysis = window.enter(moment)
        inflation = method.inflate_forecast(estimate) if has_analysis else 1.0
        scorer.forecast(moment, estimate)

        observations = moment.observations
        predicted = observations.sites.observe(estimate.states) if observations else None
        scorer.innovations(moment, estimate, predicted)
        if has_analysis:
            method.analyse(estimate, predicted)
            inflation *= method.inflate_analysis(estimate)
        scorer.analysis(moment, estimate, inflation)

        # Only a smoother has past estimates to score.
        for frame in window.leave(estimate):
            scorer.smoothed(frame)

    for frame in run.smoother.finish(estimate):
        scorer.smoothed(frame)
