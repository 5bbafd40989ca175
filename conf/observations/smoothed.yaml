# Evenly spaced Gaussian averages, like radiances (Whitaker, Developments, 2.2).
defaults: [_network, _self_]
_target_: enkfrun.observations.smoothed.Smoothed
count: ${preset.count}  # observations
width: ${preset.width}  # the standard deviation of the weights, in grid points (km on the sphere)
