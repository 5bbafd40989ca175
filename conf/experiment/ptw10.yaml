# @package _global_
# Lorenz-96 with 21 variables and F = 5.1, four batches of 480 cycles (Peña, Toth and Wei 2010, 2).
defaults:
  - override /model: l96
  - override /filter: etr
  - override /localization: none
  - override /inflation: none

model:
  size: 21
  forcing: 5.1
members: 12
realizations: 4
divergence:
  mean: null
preset:
  cycles: 480
  spinup: 0
  initial_spread: 1.0
  cutoff: 10
  noise: 0.05
