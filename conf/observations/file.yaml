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
  quality: {}  # keep only the rows with these flags under this heading, as in observations.quality.qc=[1,2]
  header: null  # the line of the headings, from 1; null: find it
  separator: null  # between cells: one character, or comma, semicolon, tab or space; null: find it
  decimal: null  # the decimal mark: point or comma; null: the file must show it
  time_format: null  # strptime's codes, for the columns of columns.time joined by spaces; null: a usual form
  time_zone: null  # of times that name none: +02:00, Europe/Berlin, or the heading of a column of zones
  missing: null  # values that mean "no value", as in [-9999]; []: there are none
  sheet: null  # of a workbook that has several tables
  day_first: null  # whether 01/02/2024 is in February; null: the column must show it
  nearest_step: false  # move a time between model steps to the nearest; false: refuse it
  step_seconds: null  # the seconds in one model step, where times are lengths of time
  shift: 0.0  # added to every time, in the model's unit: 1 for a day's total dated at its start
  allow_repeats: false  # go on even if an unused column tells apart the rows of one time
  allow_outside: false  # go on even if most positions miss the grid, as with a global file

cycles: null
spinup: 0
initial:
  spread: null
