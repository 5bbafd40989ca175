# @package _global_
# Lorenz-96, two ensembles of 10, no inflation (Whitaker and Hamill 2002, appendix).
defaults:
  - override /model: l96
  - override /filter: double_ensrf

members: 20
divergence:
  mean: 1.0
preset:
  cutoff: 20
