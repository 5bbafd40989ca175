# @package _global_
# Lorenz-96 from the climate, unlocalized, posterior inflation, 300,000 cycles (Sakov and Oke 2008a, 3b).
defaults:
  - override /model: l96
  - override /filter: etkf
  - override /localization: none

members: 38
divergence:
  mean: 1.0
preset:
  cycles: 299000
  initial_spread: null
  r: 1.02
  stage: posterior
