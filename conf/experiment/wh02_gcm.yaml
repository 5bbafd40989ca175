# @package _global_
# The GCM, 20 members, 46 stations, 180 days (Whitaker and Hamill 2002, section 5).
defaults:
  - override /model: gcm

divergence:
  mean: 1.0
