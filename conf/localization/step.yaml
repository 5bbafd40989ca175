# A hard cut-off: the Heaviside taper (Whitaker and Hamill 2002, section 4).
_target_: enkfrun.localization.step.Step
length: ${preset.step_length}  # the first distance with weight zero, in grid points (km on the sphere)
by_field: {}  # other lengths for named fields, as in localization.by_field.theta=6000
vertical_length: null  # the same taper between levels, in their unit (hPa for gcm); null: none
_tune_:
  length:
    - {times: [0.15, 3]}
    - {distances: [1.1, 1.1]}
