# @package _global_
# The ensemble transform with a ridge on the covariance (Peña, Toth and Wei 2010, 3d).
defaults:
  - _solver
  - override /localization: none
  - override /inflation: none

filter:
  _target_: enkfrun.filters.etr.ETR
  ridge: 0.05  # λ
  ridge_is: fraction  # a fraction of the mean variance, or a variance
  transform: symmetric  # symmetric, or one_sided as the paper prints it
  recentre: false  # after a one_sided transform, which moves the mean, move it back
  anomalies: et  # et, or etkf for the ridged ETKF
  _tune_:
    ridge: {range: [0.001, 1], log: true}
