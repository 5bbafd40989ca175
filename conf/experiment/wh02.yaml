# @package _global_
# Lorenz-96, 10 members, prior inflation, 50,000 cycles (Whitaker and Hamill 2002, section 4).
defaults:
  - override /model: l96

members: 10
divergence:
  mean: 1.0
