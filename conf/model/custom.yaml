# @package _global_
# Your own NumPy function step(states, dt), on a (members, variables) array.
model:
  _target_: enkfrun.models.custom.CustomModel
  step: ???  # FILE:FUNCTION
  initial: ???  # the truth at time 0, such as [1,1,20]
  dt: ???  # the step, in your time unit
  spread: 1.0  # the standard deviation of the initial members about it
  coordinates: null  # each variable's position, a number or a list of them; localization needs it
  period: 0.0  # the length after which the coordinates wrap, or one for each axis; 0: they do not

preset:
  noise: 0.1
