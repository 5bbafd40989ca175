# No inflation.
_target_: enkfrun.inflation.base.NoInflation
