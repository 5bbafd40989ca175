# @package _global_
# Serial EnSRFs whose disagreement localizes them (Anderson 2007).
defaults:
  - override /localization: none

filter:
  _target_: enkfrun.filters.group.GroupFilter
  groups: 2  # equal parts of members
