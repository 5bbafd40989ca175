# Damp each regression according to its sample correlation; serial filters only (Anderson 2012).
_target_: enkfrun.localization.sampling_error.SamplingError
length: null  # of a taper to multiply by, in grid points (km on the sphere); null: no taper
taper: gaspari_cohn  # gaspari_cohn, gaussian or step
