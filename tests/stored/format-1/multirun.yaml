overrides:
- model.size=6
- members=3
- localization.length=3
- spinup=1
- cycles=3
- inflation.r=1.02,1.04
- save.states=mean
- save.observations=true
- output=format-1
cells:
- ensrf-1dfda2376988fc05
- ensrf-ae4d4df1fe2ccee9
