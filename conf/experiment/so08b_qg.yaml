# @package _global_
# The QG ocean, 25 members, 300 observations on tracks, 10 realizations (Sakov and Oke 2008b, 4.3).
defaults:
  - override /model: qg

realizations: 10
model:
  samples: 2000
