# @package _global_
# Your own table of observations: CSV, Excel, Parquet, NetCDF or DART's obs_seq.
observations:
  _target_: enkfrun.observations.file.FromFile
  path: ???  # the file
  variance: ${preset.variance}  # for rows that give none
  assumed_variance: null  # told to the filter in place of every row's; null: the rows' own
  gross_error: null  # reject departures beyond this many standard deviations; null: keep all
  columns: {}  # a heading or number for time, variable, value, variance, std, a variable or an axis
  rows: {}  # keep only the rows with this value under this heading, as in observations.rows.site=A
  missing: null  # values that mean "no value", as in [-9999]; []: there are none
  sheet: null  # of a workbook that has several tables
  day_first: null  # whether 01/02/2024 is in February; null: the column must show it
  nearest_step: false  # move a time between model steps to the nearest; false: refuse it
  step_seconds: null  # the seconds in one model step, where times are lengths of time
  shift: 0.0  # added to every time, in the model's unit: 1 for a day's total dated at its start
  allow_outside: false  # go on even if most positions miss the grid, as with a global file

cycles: null
spinup: 0
initial:
  spread: null
