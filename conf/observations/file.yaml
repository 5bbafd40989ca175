# @package _global_
# Your own table (CSV, TSV or Parquet) with the columns time, variable, value and, if known, variance.
observations:
  _target_: enkfrun.observations.file.FromFile
  path: ???  # the file
  variance: ${preset.variance}  # for rows that give none
  assumed_variance: null  # told to the filter in place of every row's; null: the rows' own
  gross_error: null  # reject departures beyond this many standard deviations; null: keep all

cycles: null
spinup: 0
initial:
  spread: null
