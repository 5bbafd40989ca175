# @package _global_
# The T31 GCM against a T42 truth, with RTPS and additive model error (Whitaker, Developments, 3.2).
defaults:
  - override /model: gcm
  - override /inflation: rtps_additive

truth:
  truncation: 42
preset:
  cutoff: 6000
  noise: 1.0
  noise_source: model_error
