# Prior inflation for each variable, estimated from the innovations (Anderson 2009).
_target_: enkfrun.inflation.adaptive.Adaptive
sd: 0.6  # the fixed standard deviation of the factor on variance; 0 holds it at 1
damping: 0.9  # how much of the factor's excess over 1 survives each cycle
