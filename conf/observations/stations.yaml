# 46 geodesic stations, each with θ and the winds of both levels (Whitaker and Hamill 2002, Fig. 5).
defaults: [_network, _self_]
_target_: enkfrun.observations.stations.Stations
