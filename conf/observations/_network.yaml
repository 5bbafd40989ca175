# The keys that every simulated network has.
variance: ${preset.variance}  # of the observation errors, in the state's units squared
assumed_variance: null  # what the filter is told; null: the true variance
every: ${preset.every}  # model steps between analyses
power: 1.0  # observe sign(x)|x|^power; 1 is linear
correlation_length: 0.0  # errors within a field correlate as exp(−distance/this); 0: independent
gross_error: null  # reject departures beyond this many standard deviations; null: keep all
