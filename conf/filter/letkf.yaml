# The local ETKF: one transform for each place (Hunt et al. 2007).
_target_: enkfrun.filters.letkf.LETKF
