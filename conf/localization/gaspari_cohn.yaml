# The compact, Gaussian-like taper of Gaspari and Cohn (1999, eq. 4.10).
_target_: enkfrun.localization.gaspari_cohn.GaspariCohn
length: ${preset.cutoff}  # where it reaches zero, in grid points (km on the sphere)
by_field: {}  # other lengths for named fields, as in localization.by_field.theta=6000
vertical_length: null  # the same taper between levels, in their unit (hPa for gcm); null: none
_tune_:
  length:
    - {times: [0.15, 3]}
    - {distances: [1.5, 4]}
