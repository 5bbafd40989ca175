# The keys of additive noise.
scale: ${preset.noise}  # the factor on the draws; for white noise, its standard deviation
source: ${preset.noise_source}  # white, climate, model_error (one-cycle errors against the truth's model) or file
path: null  # for source=file: a table of samples × variables
scale_is: deviation  # deviation, or variance
stage: posterior  # prior or posterior
