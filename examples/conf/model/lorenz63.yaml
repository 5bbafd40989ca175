# @package _global_
# Lorenz-63 with its own set-up: enkfrun --config-dir examples/conf model=lorenz63
defaults: [custom, _self_]

model:
  step: ../lorenz63.py:step
  initial: [1, 1, 20]
  dt: 0.01
preset:
  cycles: 400
  spinup: 20
  every: 25
  r: 1.1
