"""Which watchers a run needs."""

from enkfrun.experiment.experiment import Experiment
from enkfrun.interfaces.abilities import Diagnosed
from enkfrun.interfaces.estimate import TwoHalves
from enkfrun.scores import departures, diagnostics, estimates, saved
from enkfrun.scores.fields import SavedFields, saves_fields
from enkfrun.scores.forecasts import Forecasts
from enkfrun.scores.own import OwnScores
from enkfrun.scores.watcher import Sink, Watcher


def watchers_of(experiment: Experiment, sink: Sink) -> list[Watcher]:
    save, has_estimates = experiment.settings.save, estimates.saves_estimates(experiment)
    # Estimates from a file are drawn with its observations, as the run understood them.
    is_pictured = (
        has_estimates and not experiment.timeline.has_truth and len(experiment.networks) == 1
    )
    wanted = {
        saved.SavedStates: save.states != "none",
        saved.SavedObservations: save.observations or is_pictured,
        SavedFields: saves_fields(experiment),
        departures.Departures: departures.saves_departures(experiment),
        estimates.Estimates: has_estimates,
        estimates.LastAnalysis: save.final or experiment.settings.estimate,
        diagnostics.Crps: save.crps,
        diagnostics.BestFit: save.best_fit,
        diagnostics.Halves: experiment.filter.estimate_kind is TwoHalves,
        diagnostics.Ranks: save.ranks,
        diagnostics.Spectrum: save.spectrum,
        diagnostics.ModelDiagnostics: isinstance(experiment.model, Diagnosed),
        diagnostics.FilterDiagnostics: experiment.filter.series_columns,
        OwnScores: experiment.scores,
        Forecasts: save.forecasts,
    }
    return [watcher(sink) for watcher, is_wanted in wanted.items() if is_wanted]
