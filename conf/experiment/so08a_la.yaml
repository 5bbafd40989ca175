# @package _global_
# Advection, 50 realizations, scored over t = 900 to 1000 (Sakov and Oke 2008a, 3a).
defaults:
  - override /model: la
  - override /filter: etkf

realizations: 50
