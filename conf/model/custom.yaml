# @package _global_
# Your own NumPy function, on a (members, variables) array or on named fields.
model:
  _target_: enkfrun.models.custom.CustomModel
  step: null  # FILE:FUNCTION of (states, dt) that returns the states one step later
  tendency: null  # or FILE:FUNCTION of (states) that returns their rates of change, for Runge–Kutta
  initial: null  # the prior's mean, and a twin run's truth, at the start: a list such as [1,1,20], or a .npy file
  fields: null  # or a NetCDF file whose arrays are the state and its prior's mean; the function then takes and returns a dict of them
  names: null  # a name for each variable; with fields, the arrays that make up the state (by default, all but the parameters)
  dt: ???  # the step, in your time unit
  spread: 1.0  # the standard deviation of the initial members: one number, one for each variable, or by name
  correlation_length: null  # L: the initial spread and the noise correlate as exp(−d²/2L²), in km on the sphere; one number, or by field
  vertical_correlation_length: null  # the same along a vertical axis; null: with correlation_length, all levels of a column move together
  parameters: {}  # values that the function asks for by name, as in model.parameters.alpha=0.5; also a list, a .npy file, or a NetCDF file with an array of that name
  inputs: null  # a table over time, whose columns the function asks for by name; or a mapping of its path and how it is written, as in model.inputs.time_zone=UTC
  files: []  # further files that the function reads, such as weights; editing one makes another run
  interpolate: false  # interpolate the inputs linearly; false: hold each row until the next
  per_member: false  # the function takes one state vector, and the members are spread over workers
  coordinates: null  # each variable's position, a number or a list of them; localization needs it
  period: 0.0  # the length after which the coordinates wrap, or one for each axis; 0: they do not

preset:
  noise: 0.1
