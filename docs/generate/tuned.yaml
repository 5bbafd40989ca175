# The candidates for tuned=true. Each section is a model, with the scored cycles of the trials and of
# the final check, which are fewer for costly filters. In each row one key has several values, from
# the boldest to the most cautious. tuned.py says how one of them is chosen.
- model: l96
  trial: 2000
  check: 50000
  rows:
    ensrf: members=10 localization.length=20 inflation.r=1.015,1.025,1.035,1.05
    etkf: members=30 inflation.r=1.01,1.02,1.03,1.05
    enkf: members=20 localization.length=16 inflation.r=1.02,1.035,1.05,1.08
    enkf_serial: members=20 localization.length=16 inflation.r=1.02,1.035,1.05,1.08
    denkf: members=10 localization.length=20 inflation.r=1.01,1.02,1.03,1.05
    letkf: members=10 localization.length=18 inflation.r=1.015,1.025,1.035,1.05
    seik: members=30 inflation.r=1.02,1.03,1.045,1.07
    enkf_n: members=30 localization=none filter.trust=3,2,1.4,1
    oi: ""
    var3d_climate: filter.scale=0.01,0.014,0.02,0.03
    kalman: inflation.r=1.03,1.045,1.06,1.09
- model: l96
  trial: 1000
  check: 8000
  rows:
    double_enkf: members=40 localization.length=16 inflation=multiplicative inflation.r=1,1.01,1.025,1.05
    double_ensrf: members=20 localization.length=16 inflation=multiplicative inflation.r=1,1.01,1.025,1.05
    ensrf_batch: members=10 localization.length=20 inflation.r=1.015,1.025,1.035,1.05
    group: members=40 filter.groups=4 inflation.r=1.01,1.02,1.03,1.05
    ienks: members=25 localization=none filter.passes=3 inflation.r=1.01,1.02,1.03,1.05
    rhf: members=40 localization.length=24 inflation.r=1.005,1.015,1.03,1.05
    var3d: filter.nmc_scale=0.02,0.035,0.05,0.08
- model: l96
  trial: 600
  check: 3000
  rows:
    etkf_uncycled: members=40 filter.noise=0.03,0.06,0.12,0.25
    etr: members=30 filter.ridge=0.03,0.07,0.15,0.3,0.6
    hybrid: members=30 filter.weight=0.02,0.05,0.1,0.3
    esmda: members=30 filter.window=2 filter.passes=2 inflation=multiplicative inflation.r=1.02,1.04,1.06,1.1
    getkf: members=10 localization.length=20 inflation.r=1.015,1.025,1.035,1.05
    lnetf: members=40 localization.length=16 inflation.r=1.03 filter.widening=1.3,1.6,2,2.6
    envar: members=10 localization.length=20 filter.weight=0.005 inflation.r=1.01,1.02,1.035,1.05
- model: l96
  trial: 400
  check: 1500
  rows:
    var4d: filter.nmc_scale=0.015,0.03,0.05,0.1
    var4d_hybrid: members=10 localization.length=20 filter.weight=0.02 inflation.r=1.01,1.03,1.06
- model: l63
  trial: 1000
  check: 5000
  rows:
    ensrf: &few members=10 inflation.r=1.02,1.05,1.1,1.2
    etkf: *few
    denkf: *few
    letkf: *few
    seik: *few
    enkf: &many members=40 inflation.r=1.01,1.04,1.1,1.2
    enkf_serial: *many
    rhf: *many
    enkf_n: members=10 filter.rotate=true filter.trust=2,1.4,1,0.7
    oi: ""
    var3d_climate: filter.scale=0.05,0.1,0.2,0.4
    kalman: inflation.r=1.3,1.6,1.9,2.4
- model: l63
  trial: 500
  check: 1500
  rows:
    ensrf_batch: *few
    getkf: *few
    double_enkf: members=40 inflation=multiplicative inflation.r=1,1.03,1.1,1.2
    double_ensrf: members=20 inflation=multiplicative inflation.r=1,1.03,1.1,1.2
    group: members=40 inflation.r=1.02,1.05,1.1,1.2
    ienks: members=10 filter.rotate=true inflation.r=1.01,1.02,1.05,1.1
    esmda: members=10 filter.window=1 filter.passes=4 inflation=multiplicative inflation.r=1.02,1.05,1.1,1.2
    particle: members=800 filter.regularization=0.6,0.9,1.3,2
    lnetf: members=100 inflation.r=1.1 filter.widening=1,1.4,2,3
    var3d: filter.nmc_scale=0.01,0.03,0.1,0.3
    etr: members=10 filter.ridge=0.03,0.1,0.3,1
    etkf_uncycled: members=10 filter.noise=0.1,0.2,0.4,0.8
    hybrid: members=10 filter.weight=0.01,0.03,0.1,0.3
    envar: members=10 inflation.r=1.05 filter.weight=0.005,0.02,0.05,0.2
- model: l63
  trial: 200
  check: 600
  rows:
    var4d: filter.window=1 filter.nmc_scale=0.003,0.01,0.03,0.1
    var4d_hybrid: members=10 filter.window=1 inflation.r=1.05 filter.weight=0.005,0.02,0.1
- model: ks
  trial: 400
  check: 1500
  rows:
    ensrf: &local members=10 localization.length=60 inflation.r=1.02,1.04,1.07
    letkf: *local
    denkf: *local
    etkf: members=24 inflation.r=1.015,1.03,1.05
    seik: members=24 inflation.r=1.03,1.05,1.08
    enkf: &perturbed members=20 localization.length=50 inflation.r=1.03,1.06,1.1
    enkf_serial: *perturbed
    enkf_n: members=20 localization=none filter.trust=2,1.4,1
    oi: ""
    var3d_climate: filter.scale=0.03,0.1,0.3
- model: l05
  trial: 100
  check: 200
  seeds: 3
  rows:
    ensrf: members=10 localization.length=120 inflation.r=1.03,1.06,1.1
    letkf: members=10 localization.length=120 inflation.r=1.06
    denkf: members=10 localization.length=120 inflation.r=1.06
- model: l96_two_scale
  trial: 200
  check: 500
  rows:
    ensrf: &slow members=20 inflation.r=1.05,1.1,1.2,1.3
    etkf: *slow
    denkf: *slow
    enkf: members=40 inflation.r=1.05,1.1,1.2,1.3
# The models below are costly, or need no tuning, so the papers' settings are only checked.
- model: la
  check: 21
  seeds: 3
  limit: 0.1
  rows:
    ensrf: members=55
    etkf: members=55
    denkf: members=55
- model: qg
  check: 30
  seeds: 2
  rows:
    ensrf: &ocean members=25 localization.length=15 inflation.r=1.06
    denkf: *ocean
    letkf: *ocean
- model: gcm
  check: 30
  seeds: 2
  limit: 1.0
  rows:
    ensrf: members=20 localization.length=9500 inflation.r=1.05
    enkf_serial: members=20 localization.length=7500 inflation.r=1.1
