# The taper exp(−d²/2r0²), cut off at 5 r0 (Sakov and Oke 2008b, 4.3).
_target_: enkfrun.localization.gaussian.Gaussian
length: ${preset.gaussian_length}  # r0, in grid points (km on the sphere)
by_field: {}  # other lengths for named fields, as in localization.by_field.theta=6000
vertical_length: null  # the same taper between levels, in their unit (hPa for gcm); null: none
_tune_:
  length:
    - {times: [0.15, 3]}
    - {distances: [0.4, 1]}
