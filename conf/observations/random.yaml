# Sites at random places in one field, which the seed chooses.
defaults: [_network, _self_]
_target_: enkfrun.observations.random.RandomPlaces
count: ${preset.count}  # observations at each time
field: null  # the field that they observe; null: the first
moving: false  # choose new places at every time
