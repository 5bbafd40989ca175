# @package _global_
# No assimilation: the baseline that every filter has to beat.
defaults:
  - override /localization: none
  - override /inflation: none

filter:
  _target_: enkfrun.filters.free.Free
