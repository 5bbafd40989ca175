# The rows of docs/comparison.md. Each is a sweep; its best cell is shown. A section's first row is
# its baseline.
- title: Inflation, with a perfect model
  text: Lorenz-96, 10 members.
  common: cycles=20000
  rows:
    constant: inflation.r=1.02,1.03,1.04,1.06
    none: inflation=none
    RTPS: inflation=rtps inflation.alpha=0.1,0.2,0.3,0.4
    RTPP: inflation=rtpp inflation.alpha=0.3,0.4,0.5,0.6,0.7
    additive, white: inflation=additive inflation.scale=0.03,0.04,0.05,0.07
    additive, from the climate: inflation=additive inflation.source=climate inflation.scale=0.01,0.015,0.02,0.03
    adaptive, with its defaults: inflation=adaptive
- title: Model error, with a wrong forcing
  text: The truth has F = 9 and the ensemble F = 8. Lorenz-96, 10 members.
  common: cycles=20000 truth.forcing=9 localization.length=12
  rows:
    constant inflation: inflation.r=1.1,1.15,1.2,1.25,1.3,1.4
    adaptive, with its defaults: inflation=adaptive
    adaptive, with DART's usual values: inflation=adaptive inflation.sd=0.6 inflation.damping=0.9
    RTPS: inflation=rtps inflation.alpha=0.6,0.7,0.8,0.9
    additive, white: inflation=additive inflation.scale=0.1,0.15,0.2,0.3
    additive, from model errors: inflation=additive inflation.source=model_error inflation.scale=10,20,40,80
    a larger assumed variance: inflation.r=1.1,1.2,1.3 observations.assumed_variance=1.5,2
    SPPT: inflation.r=1.03,1.1 model_error=sppt model_error.amplitude=0.1,0.2,0.3,0.5
    multi-model: inflation.r=1.03,1.1 model_error=multi_model model_error.amplitude=0.1,0.2,0.3,0.5
- title: Localization
  text: Lorenz-96, 10 members, except that the group filter has four groups of 10.
  common: cycles=10000 inflation.r=1.01,1.02,1.04,1.06,1.1
  rows:
    Gaspari–Cohn: localization.length=18,24
    none: localization=none
    sampling-error correction: localization=sampling_error
    the same, times a taper: localization=sampling_error localization.length=24,40
    flow-adaptive: localization=flow_adaptive localization.smoothing=0,1,2
    group: filter=group filter.groups=4 members=40
    climatological, from a group run: localization=climatological localization.path=outputs/comparison/group
- title: Localization in model space
  text: Every variable's Gaussian average, 2 points wide, is observed. Lorenz-96, 10 members.
  common: >-
    cycles=5000 observations=smoothed observations.count=40 observations.variance=0.1
    localization.length=12,18,24,30 inflation.r=1.02,1.04,1.06,1.1
  rows:
    observation space, serial: filter=ensrf
    observation space, LETKF: filter=letkf
    model space: filter=getkf
- title: Hybrids
  text: Lorenz-96 with only 5 members.
  common: cycles=4000 members=5 localization.length=8,12,16 inflation.stage=posterior
  rows:
    ensemble alone: filter=getkf inflation.r=1.03,1.06,1.1
    with a static covariance: filter=envar filter.weight=0.01,0.05 inflation.r=1.03,1.06
    the same, over 3 times: filter=envar filter.weight=0.01,0.05 filter.window=3 inflation.r=1.1,1.2,1.3
- title: Model error in the GCM
  text: A T42 truth, 20 members, 60 days after 40. Every row also has RTPS.
  common: experiment=whitaker spinup=80 cycles=120
  rows:
    additive, from model errors: inflation.alpha=0.6 inflation.scale=0.5,1,2
    RTPS alone: inflation=rtps inflation.alpha=0.6,0.8,0.95
    SPPT: inflation=rtps inflation.alpha=0.6 model_error=sppt model_error.amplitude=0.25,0.5,1
    SKEB: inflation=rtps inflation.alpha=0.6 model_error=skeb model_error.amplitude=0.25,0.5,1,2
    multi-model: inflation=rtps inflation.alpha=0.6 model_error=multi_model model_error.amplitude=0.5,0.8
- title: Lengths by field and by level
  text: The GCM, 10 members, 60 days after 40.
  common: model=gcm members=10 spinup=80 cycles=120 inflation=rtps inflation.alpha=0.4
  rows:
    one length: localization.length=4000,5000,6500
    another for θ: localization.length=5000 localization.by_field.theta=3500,6500
    a taper between levels: localization.length=5000 localization.vertical_length=1500,3000
- title: Balance, with a T42 truth
  text: The GCM, 60 days after 40. The score is the rms of ∂D/∂t in day⁻².
  score: gravity_noise
  common: experiment=whitaker spinup=80 cycles=120 inflation.alpha=0.6
  rows:
    no filter: digital_filter.steps=0
    digital filter: digital_filter.steps=5
- title: Balance, with a perfect model
  text: >-
    Here the filter does not help the RMSE: it damps the ensemble but not the truth, which makes it
    a model error.
  score: gravity_noise
  common: model=gcm spinup=80 cycles=120 localization.length=5000
  rows:
    no filter: digital_filter.steps=0
    digital filter: digital_filter.steps=5
- title: Readings of Peña, Toth and Wei
  text: >-
    Where the paper is ambiguous, with 12 members and every parameter at its 0.05. The first row of
    each method is the default.
  score: mae
  common: experiment=ptw10
  rows:
    3D-Var: filter=var3d
    3D-Var, NMC rebuilt from its analyses: filter=var3d filter.nmc_rebuilds=3
    ETKFa: filter=etkf inflation=additive
    ETKFa, σ as a variance: filter=etkf inflation=additive inflation.scale_is=variance
    ETKFn: filter=etkf_uncycled filter.noise=0.05
    ETKFn, σ as a variance: filter=etkf_uncycled filter.noise=0.05 filter.noise_is=variance
    hybrid: filter=hybrid
    hybrid, one-sided transform: filter=hybrid filter.transform=one_sided
    ETR: filter=etr
    ETR, one-sided transform: filter=etr filter.transform=one_sided
    ETR, λ as a variance: filter=etr filter.ridge_is=variance
