# The top-level settings. Later groups win over earlier ones, and what you type wins over all.
defaults:
  - _self_
  - localization: none
  - inflation: multiplicative
  - observations: all
  - model_error: none
  - model: l96
  - filter: ensrf
  - experiment: null

members: 10  # ensemble size; the total of a double or group filter
tuned: false  # take the members, inflation and taper that were measured to suit this filter and model; what you type wins
cycles: ${preset.cycles}  # scored analysis cycles
spinup: ${preset.spinup}  # unscored cycles before them
seed: 0  # truth, observation noise, initial ensemble and filter noise are separate streams of it
realizations: 1  # independent repeats, pooled in the summary
output: null  # the folder of a run or sweep; null: a new one under outputs/
workers: null  # processes of a sweep, or threads of one large run; null: every core
checkpoint_seconds: auto  # between checkpoints; auto: a minute, or more if they take over 1% of the time; null: none
start: null  # the time or date at which the initial ensemble is valid; null: 0, or a file's first date
end: null  # the run's last time or date; after the last observation it is a forecast; null: that observation
estimate: {}  # parameters to learn: estimate.NAME.spread, and optionally .log, .drift, .lower, .upper and, for a field, .correlation_length
truth: {}  # model keys that differ for the nature run, as in truth.forcing=8.5; or truth.model, another option of model; or truth.path, a stored run
networks: {}  # several sources of observations, in place of observations: networks.NAME.kind, and that option's keys
scores: {}  # your own scores, as scores.NAME=FILE:FUNCTION
initial:
  path: null  # a table (CSV, Parquet, .npy) of members × variables: the initial ensemble; on a grid, also a pattern of NetCDF files
  spread: ${preset.initial_spread}  # start this far from the truth, with white noise; null: from the model's climate
  time: null  # when initial.path is valid, if after the start; a final.parquet brings its own
  sheet: null  # of a workbook that has several tables
  header: null  # the line of the table's headings, from 1; null: find it
  separator: null  # between its cells: one character, or comma, semicolon, tab or space; null: find it
  decimal: null  # its decimal mark: point or comma; null: the file must show it
  quality: {}  # keep only the members with these flags under this heading, as in initial.quality.ok=[1]
  missing: null  # []: a usual fill value such as -9999 is a real one
smoother:
  lag: 0  # correct the past with the observations of this many later cycles, or all; 0: off
save:
  states: none  # none, mean or ensemble: states.parquet
  observations: false  # observations.parquet
  every: 1  # keep each n-th cycle of the series and the states; the scores use all
  forecasts: 0  # verify forecasts from each analysis, out to this many cycles: forecasts.parquet
  ranks: false  # rank histograms of the truth and of the mean: ranks.parquet; true, or a list of variables
  spectrum: false  # singular values of the forecast anomalies: spectrum.parquet
  best_fit: false  # add the least error that a combination of the members could have
  crps: false  # add the continuous ranked probability score
  estimates: null  # each variable's mean and band: estimates.parquet; null: with estimate, or for a small state on a file
  final: false  # the last analysis, for initial.path of a later run: final.parquet
  fields: null  # each field's mean and spread on its grid: fields.nc; null: with model.fields, or with save.states
  departures: null  # each observation with its forecast and analysis: departures.parquet; null: with a file of moderate size, or with observations that are only scored
  impact: 0  # add to the departures each observation's effect on the forecast error this many cycles later; 0: off
divergence:
  mean: auto  # diverged if the mean RMSE is above this; auto: the error with no filter; null: off
  peak: null  # diverged if the RMSE is ever above this
digital_filter:
  steps: 0  # half-width in model steps of a digital filter after each analysis; 0: off
  cutoff: null  # the shortest period that it keeps, in model steps; null: its whole width, and at least 4

# Values that suit the model. A model or an experiment sets them, and the options of the other
# groups refer to them, so that a change of taper or network keeps a sensible default.
preset:
  cycles: 1000
  spinup: 100
  initial_spread: null
  cutoff: ???
  gaussian_length: ???
  step_length: ???
  r: 1.03
  stage: prior
  noise: ???
  noise_source: white
  var3d_scale: 0.05
  nmc_noise: white
  variance: 1.0
  every: 1
  count: ???
  width: ???
  pattern_length: ???
  pattern_time: ???
  widening: 1.0
  parameter: ???
