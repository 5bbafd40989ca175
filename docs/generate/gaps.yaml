# What is known about each figure's claims that do not hold. The gallery prints it under the table.
wh02-6: >-
  The paper says only that this grid is qualitatively like Lorenz-96's. The EnKF wins in nine cells
  with a short length or much inflation. There the EnSRF has far too much spread (rms ratios of 0.50 to
  0.62 against an ideal 0.725, in wh02-7), and the EnKF, which loses spread to its noise, has less.
so08b-2: >-
  With 55 members in 51 dimensions the initial covariance is nearly singular, so the outcome depends
  on the draw, and the paper shows one. Over 50 realizations the ESRF's RMSE / spread ranges from 1.0
  to 6.4, with a median of 1.7; 20 of them are under 1.5. With 70 members the median is 1.01. This is
  seed 0, not a chosen one.
ptw10-2: >-
  Twenty centred members span at most 19 directions, whatever noise is added to them, so a 20th
  eigenvalue is zero. The paper's is not, so its noise, or its covariance, is presumably not centred.
ptw10-3: >-
  Most of these have one cause. With no noise at all, the 12-member ETKF loses the truth in 13 of 40
  batches, but in none of the four that seed 0 gives. So here less noise always looks better: ETKFa
  and ETKFn tie at zero, the ridged ETKF gains, and the best parameters are small. With 15 members
  the three methods lie within 1.5% of one another, too close to rank. The paper's best parameters
  for 9 members are not reached, and the readings of the paper that were tried are in
  [comparison.md](../comparison.md#readings-of-peña-toth-and-wei); none of the others gives its
  ranking. At the paper's own 0.05, in ptw10-4, the whole ranking holds.
whitaker-inflation: >-
  The review gives no set-up, so this one is ours: 60 scored days after 40, with a length of 5,000 km
  for 10 members and 8,000 km for 40. The three differences that go the other way are each under 1.4
  standard errors, so these runs cannot tell those methods apart. Forty members may also be too few
  to make sampling error "minimal": additive inflation already goes from last place with 10 to ahead
  of RTPS with 40.
