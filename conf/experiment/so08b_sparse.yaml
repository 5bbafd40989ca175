# @package _global_
# Lorenz-96 with 10 observations of variance 0.3 every second step (Sakov and Oke 2008b, Fig. 6).
defaults:
  - override /model: l96
  - override /filter: denkf
  - override /localization: none
  - override /observations: sparse

members: 40
realizations: 50
divergence:
  mean: null
  peak: 10.0
preset:
  cycles: 151
  spinup: 100
  initial_spread: null
  r: 1.06
  stage: posterior
  count: 10
  variance: 0.3
  every: 2
