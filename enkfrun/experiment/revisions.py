"""Which revision of its numerics each part of an experiment has.

A stored run goes stale when one of these is raised, since its numbers would now come out otherwise.
"""

from enkfrun.experiment.experiment import Experiment
from enkfrun.experiment.pairings import smooths_in_linear_time
from enkfrun.experiment.smoother import SHORTEST_BLOCK


def revisions_of(experiment: Experiment) -> dict[str, int]:
    timeline, balance = experiment.timeline, experiment.settings.digital_filter
    revisions = {key: part.numerics_revision for key, part in experiment.components.items()}
    if experiment.truth_part:
        revisions["model"] = max(
            revisions["model"], experiment.truth_part.component.numerics_revision
        )
    return revisions | {
        "scores": 1 if timeline.has_truth else 2,
        "smoother": 1
        + (smooths_in_linear_time(experiment) and len(timeline.steps) > SHORTEST_BLOCK),
        "digital_filter": 1 + (balance.steps == 1 and not balance.cutoff),
    }
