# The settings of tuned=true, by model and filter. `make tuned` measures and writes them.
l96:
  denkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 inflation.r=1.02
    tried: inflation.r=1.01,1.02,1.03,1.05
    rmse: [0.2, 0.199, 0.202]
    seeds: 5
    cycles: 50000
  double_enkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=40 localization.length=16 inflation=multiplicative inflation.r=1.01
    tried: inflation.r=1,1.01,1.025,1.05
    rmse: [0.214, 0.211, 0.215]
    seeds: 5
    cycles: 8000
  double_ensrf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=16 inflation=multiplicative inflation.r=1.01
    tried: inflation.r=1,1.01,1.025,1.05
    rmse: [0.198, 0.197, 0.2]
    seeds: 5
    cycles: 8000
  enkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=16 inflation.r=1.035
    tried: inflation.r=1.02,1.035,1.05,1.08
    rmse: [0.217, 0.216, 0.218]
    seeds: 5
    cycles: 50000
  enkf_n:
    options: localization=none inflation=none
    settings: members=30 localization=none filter.trust=2
    tried: filter.trust=3,2,1.4,1
    rmse: [0.179, 0.178, 0.18]
    seeds: 5
    cycles: 50000
  enkf_serial:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=16 inflation.r=1.035
    tried: inflation.r=1.02,1.035,1.05,1.08
    rmse: [0.216, 0.215, 0.217]
    seeds: 5
    cycles: 50000
  ensrf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 inflation.r=1.025
    tried: inflation.r=1.015,1.025,1.035,1.05
    rmse: [0.198, 0.197, 0.198]
    seeds: 5
    cycles: 50000
  ensrf_batch:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 inflation.r=1.025
    tried: inflation.r=1.015,1.025,1.035,1.05
    rmse: [0.198, 0.196, 0.2]
    seeds: 5
    cycles: 8000
  envar:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 filter.weight=0.005 inflation.r=1.035
    tried: inflation.r=1.01,1.02,1.035,1.05
    rmse: [0.203, 0.199, 0.208]
    seeds: 5
    cycles: 3000
  esmda:
    options: localization=none inflation=multiplicative
    settings: members=30 filter.window=2 filter.passes=2 inflation=multiplicative inflation.r=1.04
    tried: inflation.r=1.02,1.04,1.06,1.1
    rmse: [0.186, 0.18, 0.19]
    seeds: 5
    cycles: 3000
  etkf:
    options: localization=none inflation=multiplicative
    settings: members=30 inflation.r=1.02
    tried: inflation.r=1.01,1.02,1.03,1.05
    rmse: [0.184, 0.183, 0.184]
    seeds: 5
    cycles: 50000
  etkf_uncycled:
    options: localization=none inflation=none
    settings: members=40 filter.noise=0.25
    tried: filter.noise=0.03,0.06,0.12,0.25
    rmse: [0.351, 0.344, 0.363]
    seeds: 5
    cycles: 3000
  etr:
    options: localization=none inflation=none
    settings: members=30 filter.ridge=0.07
    tried: filter.ridge=0.03,0.07,0.15,0.3,0.6
    rmse: [0.232, 0.226, 0.235]
    seeds: 5
    cycles: 3000
  getkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 inflation.r=1.035
    tried: inflation.r=1.015,1.025,1.035,1.05
    rmse: [0.203, 0.197, 0.207]
    seeds: 5
    cycles: 3000
  group:
    options: localization=none inflation=multiplicative
    settings: members=40 filter.groups=4 inflation.r=1.05
    tried: inflation.r=1.01,1.02,1.03,1.05
    rmse: [0.221, 0.22, 0.224]
    seeds: 5
    cycles: 8000
  hybrid:
    options: localization=none inflation=none
    settings: members=30 filter.weight=0.1
    tried: filter.weight=0.02,0.05,0.1,0.3
    rmse: [0.281, 0.264, 0.29]
    seeds: 5
    cycles: 3000
  ienks:
    options: localization=none inflation=multiplicative
    settings: members=25 localization=none filter.passes=3 inflation.r=1.02
    tried: inflation.r=1.01,1.02,1.03,1.05
    rmse: [0.178, 0.176, 0.179]
    seeds: 5
    cycles: 8000
  kalman:
    options: localization=none inflation=multiplicative
    settings: inflation.r=1.06
    tried: inflation.r=1.03,1.045,1.06,1.09
    rmse: [0.22, 0.22, 0.22]
    seeds: 5
    cycles: 50000
  letkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=18 inflation.r=1.025
    tried: inflation.r=1.015,1.025,1.035,1.05
    rmse: [0.198, 0.197, 0.199]
    seeds: 5
    cycles: 50000
  lnetf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=40 localization.length=16 inflation.r=1.03 filter.widening=1.6
    tried: filter.widening=1.3,1.6,2,2.6
    rmse: [0.226, 0.222, 0.229]
    seeds: 5
    cycles: 3000
  oi:
    options: localization=none inflation=none
    settings: ''
    tried: ''
    rmse: [0.949, 0.948, 0.95]
    seeds: 5
    cycles: 50000
  rhf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=40 localization.length=24 inflation.r=1.05
    tried: inflation.r=1.005,1.015,1.03,1.05
    rmse: [0.216, 0.215, 0.218]
    seeds: 5
    cycles: 8000
  seik:
    options: localization=none inflation=multiplicative
    settings: members=30 inflation.r=1.03
    tried: inflation.r=1.02,1.03,1.045,1.07
    rmse: [0.186, 0.186, 0.187]
    seeds: 5
    cycles: 50000
  var3d:
    options: localization=none inflation=none
    settings: filter.nmc_scale=0.05
    tried: filter.nmc_scale=0.02,0.035,0.05,0.08
    rmse: [0.435, 0.434, 0.438]
    seeds: 5
    cycles: 8000
  var3d_climate:
    options: localization=none inflation=none
    settings: filter.scale=0.02
    tried: filter.scale=0.01,0.014,0.02,0.03
    rmse: [0.413, 0.413, 0.414]
    seeds: 5
    cycles: 50000
  var4d:
    options: localization=none inflation=none
    settings: filter.nmc_scale=0.03
    tried: filter.nmc_scale=0.015,0.03,0.05,0.1
    rmse: [0.357, 0.35, 0.36]
    seeds: 5
    cycles: 1500
  var4d_hybrid:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=20 filter.weight=0.02 inflation.r=1.06
    tried: inflation.r=1.01,1.03,1.06
    rmse: [0.232, 0.224, 0.237]
    seeds: 5
    cycles: 1500
l63:
  denkf:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.98, 0.959, 1.01]
    seeds: 5
    cycles: 5000
  double_enkf:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation=multiplicative inflation.r=1.03
    tried: inflation.r=1,1.03,1.1,1.2
    rmse: [0.603, 0.575, 0.626]
    seeds: 5
    cycles: 1500
  double_ensrf:
    options: localization=none inflation=multiplicative
    settings: members=20 inflation=multiplicative inflation.r=1.03
    tried: inflation.r=1,1.03,1.1,1.2
    rmse: [0.631, 0.59, 0.681]
    seeds: 5
    cycles: 1500
  enkf:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation.r=1.04
    tried: inflation.r=1.01,1.04,1.1,1.2
    rmse: [0.565, 0.548, 0.58]
    seeds: 5
    cycles: 5000
  enkf_n:
    options: localization=none inflation=none
    settings: members=10 filter.rotate=true filter.trust=1
    tried: filter.trust=2,1.4,1,0.7
    rmse: [0.545, 0.534, 0.557]
    seeds: 5
    cycles: 5000
  enkf_serial:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation.r=1.04
    tried: inflation.r=1.01,1.04,1.1,1.2
    rmse: [0.571, 0.552, 0.585]
    seeds: 5
    cycles: 5000
  ensrf:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.628, 0.602, 0.654]
    seeds: 5
    cycles: 5000
  ensrf_batch:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.636, 0.605, 0.685]
    seeds: 5
    cycles: 1500
  envar:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.05 filter.weight=0.02
    tried: filter.weight=0.005,0.02,0.05,0.2
    rmse: [0.611, 0.574, 0.649]
    seeds: 5
    cycles: 1500
  etkf:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.2
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.628, 0.619, 0.642]
    seeds: 5
    cycles: 5000
  etkf_uncycled:
    options: localization=none inflation=none
    settings: members=10 filter.noise=0.8
    tried: filter.noise=0.1,0.2,0.4,0.8
    rmse: [0.659, 0.64, 0.693]
    seeds: 5
    cycles: 1500
  etr:
    options: localization=none inflation=none
    settings: members=10 filter.ridge=0.1
    tried: filter.ridge=0.03,0.1,0.3,1
    rmse: [0.629, 0.606, 0.649]
    seeds: 5
    cycles: 1500
  getkf:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.627, 0.585, 0.682]
    seeds: 5
    cycles: 1500
  group:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation.r=1.05
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.661, 0.582, 0.698]
    seeds: 5
    cycles: 1500
  hybrid:
    options: localization=none inflation=none
    settings: members=10 filter.weight=0.03
    tried: filter.weight=0.01,0.03,0.1,0.3
    rmse: [0.612, 0.597, 0.633]
    seeds: 5
    cycles: 1500
  ienks:
    options: localization=none inflation=multiplicative
    settings: members=10 filter.rotate=true inflation.r=1.02
    tried: inflation.r=1.01,1.02,1.05,1.1
    rmse: [0.321, 0.301, 0.335]
    seeds: 5
    cycles: 1500
  kalman:
    options: localization=none inflation=multiplicative
    settings: inflation.r=2.4
    tried: inflation.r=1.3,1.6,1.9,2.4
    rmse: [0.878, 0.862, 0.899]
    seeds: 5
    cycles: 5000
  letkf:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.627, 0.59, 0.65]
    seeds: 5
    cycles: 5000
  lnetf:
    options: localization=none inflation=multiplicative
    settings: members=100 inflation.r=1.1 filter.widening=2
    tried: filter.widening=1,1.4,2,3
    rmse: [0.439, 0.418, 0.457]
    seeds: 5
    cycles: 1500
  oi:
    options: localization=none inflation=none
    settings: ''
    tried: ''
    rmse: [1.25, 1.24, 1.26]
    seeds: 5
    cycles: 5000
  particle:
    options: localization=none inflation=none
    settings: members=800 filter.regularization=0.9
    tried: filter.regularization=0.6,0.9,1.3,2
    rmse: [0.281, 0.27, 0.301]
    seeds: 5
    cycles: 1500
  rhf:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation.r=1.2
    tried: inflation.r=1.01,1.04,1.1,1.2
    rmse: [0.854, 0.633, 1.3]
    seeds: 5
    cycles: 5000
  seik:
    options: localization=none inflation=multiplicative
    settings: members=10 inflation.r=1.1
    tried: inflation.r=1.02,1.05,1.1,1.2
    rmse: [0.576, 0.562, 0.586]
    seeds: 5
    cycles: 5000
  var3d:
    options: localization=none inflation=none
    settings: filter.nmc_scale=0.1
    tried: filter.nmc_scale=0.01,0.03,0.1,0.3
    rmse: [1.07, 1.05, 1.11]
    seeds: 5
    cycles: 1500
  var3d_climate:
    options: localization=none inflation=none
    settings: filter.scale=0.1
    tried: filter.scale=0.05,0.1,0.2,0.4
    rmse: [1.03, 1.02, 1.06]
    seeds: 5
    cycles: 5000
  var4d:
    options: localization=none inflation=none
    settings: filter.window=1 filter.nmc_scale=0.01
    tried: filter.nmc_scale=0.003,0.01,0.03,0.1
    rmse: [0.619, 0.575, 0.643]
    seeds: 5
    cycles: 600
  var4d_hybrid:
    options: localization=none inflation=multiplicative
    settings: members=10 filter.window=1 inflation.r=1.05 filter.weight=0.02
    tried: filter.weight=0.005,0.02,0.1
    rmse: [0.526, 0.472, 0.561]
    seeds: 5
    cycles: 600
ks:
  denkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=60 inflation.r=1.04
    tried: inflation.r=1.02,1.04,1.07
    rmse: [0.129, 0.125, 0.132]
    seeds: 5
    cycles: 1500
  enkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=50 inflation.r=1.06
    tried: inflation.r=1.03,1.06,1.1
    rmse: [0.138, 0.135, 0.141]
    seeds: 5
    cycles: 1500
  enkf_n:
    options: localization=none inflation=none
    settings: members=20 localization=none filter.trust=1
    tried: filter.trust=2,1.4,1
    rmse: [0.152, 0.145, 0.158]
    seeds: 5
    cycles: 1500
  enkf_serial:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=50 inflation.r=1.06
    tried: inflation.r=1.03,1.06,1.1
    rmse: [0.137, 0.133, 0.14]
    seeds: 5
    cycles: 1500
  ensrf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=60 inflation.r=1.04
    tried: inflation.r=1.02,1.04,1.07
    rmse: [0.123, 0.119, 0.125]
    seeds: 5
    cycles: 1500
  etkf:
    options: localization=none inflation=multiplicative
    settings: members=24 inflation.r=1.03
    tried: inflation.r=1.015,1.03,1.05
    rmse: [0.119, 0.115, 0.121]
    seeds: 5
    cycles: 1500
  letkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=60 inflation.r=1.04
    tried: inflation.r=1.02,1.04,1.07
    rmse: [0.125, 0.12, 0.127]
    seeds: 5
    cycles: 1500
  oi:
    options: localization=none inflation=none
    settings: ''
    tried: ''
    rmse: [0.531, 0.529, 0.533]
    seeds: 5
    cycles: 1500
  seik:
    options: localization=none inflation=multiplicative
    settings: members=24 inflation.r=1.05
    tried: inflation.r=1.03,1.05,1.08
    rmse: [0.121, 0.117, 0.123]
    seeds: 5
    cycles: 1500
  var3d_climate:
    options: localization=none inflation=none
    settings: filter.scale=0.3
    tried: filter.scale=0.03,0.1,0.3
    rmse: [0.375, 0.373, 0.378]
    seeds: 5
    cycles: 1500
l96_two_scale:
  denkf:
    options: localization=none inflation=multiplicative
    settings: members=20 inflation.r=1.1
    tried: inflation.r=1.05,1.1,1.2,1.3
    rmse: [0.139, 0.135, 0.144]
    seeds: 5
    cycles: 500
  enkf:
    options: localization=none inflation=multiplicative
    settings: members=40 inflation.r=1.1
    tried: inflation.r=1.05,1.1,1.2,1.3
    rmse: [0.138, 0.134, 0.143]
    seeds: 5
    cycles: 500
  ensrf:
    options: localization=none inflation=multiplicative
    settings: members=20 inflation.r=1.1
    tried: inflation.r=1.05,1.1,1.2,1.3
    rmse: [0.137, 0.134, 0.142]
    seeds: 5
    cycles: 500
  etkf:
    options: localization=none inflation=multiplicative
    settings: members=20 inflation.r=1.1
    tried: inflation.r=1.05,1.1,1.2,1.3
    rmse: [0.138, 0.133, 0.143]
    seeds: 5
    cycles: 500
la:
  denkf:
    options: localization=none inflation=none
    settings: members=55
    tried: ''
    rmse: [0.0532, 0.033, 0.085]
    seeds: 3
    cycles: 21
  ensrf:
    options: localization=none inflation=none
    settings: members=55
    tried: ''
    rmse: [0.0492, 0.0297, 0.0771]
    seeds: 3
    cycles: 21
  etkf:
    options: localization=none inflation=none
    settings: members=55
    tried: ''
    rmse: [0.0492, 0.0297, 0.0771]
    seeds: 3
    cycles: 21
gcm:
  ensrf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=20 localization.length=9500 inflation.r=1.05
    tried: ''
    rmse: [0.135, 0.109, 0.161]
    seeds: 2
    cycles: 30
l05:
  denkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=120 inflation.r=1.06
    tried: ''
    rmse: [0.257, 0.249, 0.265]
    seeds: 3
    cycles: 200
  ensrf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=120 inflation.r=1.1
    tried: inflation.r=1.03,1.06,1.1
    rmse: [0.28, 0.271, 0.29]
    seeds: 3
    cycles: 200
  letkf:
    options: localization=gaspari_cohn inflation=multiplicative
    settings: members=10 localization.length=120 inflation.r=1.06
    tried: ''
    rmse: [0.28, 0.268, 0.291]
    seeds: 3
    cycles: 200
qg:
  denkf:
    options: localization=gaussian inflation=multiplicative
    settings: members=25 localization.length=15 inflation.r=1.06
    tried: ''
    rmse: [0.622, 0.598, 0.646]
    seeds: 2
    cycles: 30
  ensrf:
    options: localization=gaussian inflation=multiplicative
    settings: members=25 localization.length=15 inflation.r=1.06
    tried: ''
    rmse: [0.642, 0.613, 0.672]
    seeds: 2
    cycles: 30
  letkf:
    options: localization=gaussian inflation=multiplicative
    settings: members=25 localization.length=15 inflation.r=1.06
    tried: ''
    rmse: [0.685, 0.65, 0.72]
    seeds: 2
    cycles: 30
