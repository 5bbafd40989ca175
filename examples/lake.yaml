# Where a lake's bed releases phosphate, from samples. docs/tutorial-maps.md explains each setting.
defaults:
  - config
  - override model: custom
  - override observations: file
  - override localization: gaspari_cohn
  - override inflation: none
  - _self_

model:
  step: lake.py:step
  fields: lake.nc
  names: [phosphate]
  spread: 8
  correlation_length: 5
  lower: 0
  time_unit: day
  dt: 1
  parameters: {release: lake.nc}
estimate:
  release: {spread: 0.7, correlation_length: 5}
observations:
  path: lake.csv
  variance: 0.5
localization:
  length: 30
start: "2025-05-01"
members: 80
