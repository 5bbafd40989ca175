# @package _global_
# Lorenz-96 as in so08a, with the DEnKF (Sakov and Oke 2008b, 4.2).
defaults:
  - so08a
  - override /filter: denkf

members: 35
