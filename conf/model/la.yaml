# @package _global_
# Linear advection on a ring; lengths in grid points, time in steps (Sakov and Oke 2008a, 3a).
defaults:
  - override /observations: sparse
  - override /inflation: none

model:
  _target_: enkfrun.models.advection.LinearAdvection
  size: 1000  # variables
  waves: 25  # sines in each random state

members: 55
divergence:
  mean: null
preset:
  cycles: 21
  spinup: 180
  cutoff: 200
  gaussian_length: 55
  step_length: 80
  r: 1.01
  stage: posterior
  noise: 0.003
  noise_source: climate
  variance: 0.01
  every: 5
  count: 4
  width: 10
