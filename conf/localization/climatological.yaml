# The time-mean weights of an earlier filter=group run (Anderson 2007).
_target_: enkfrun.localization.climatological.Climatological
path: ???  # that run's folder, or a table with the columns observed, variable and weight
