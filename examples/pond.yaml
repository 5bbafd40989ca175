# Two populations and their rates, from counts. docs/tutorial-own-data.md explains each setting.
defaults:
  - config
  - override model: custom
  - override observations: file
  - override inflation: none
  - _self_

model:
  tendency: pond.py:tendency
  names: [algae, grazers]
  initial: [60, 10]
  spread: [15, 3]
  lower: 0
  time_unit: day
  dt: 1
  parameters: {growth: 0.08, death: 0.11}
observations:
  path: pond.csv
  relative_error: 0.1
estimate:
  growth: {spread: 0.03}
  death: {spread: 0.03}
smoother:
  lag: all
end: "2025-10-15"
members: 100
