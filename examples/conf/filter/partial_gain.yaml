# The DEnKF with an adjustable share of the gain.
_target_: partial_gain.PartialGain
share: 0.5  # of the gain, for the anomalies
