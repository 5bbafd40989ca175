# The gallery's first page, and what is known of each figure's claims that do not hold.
headlines:
  wh02-3: The EnSRF is more accurate than the EnKF, and converges with less inflation.
  so08a-1: Only a transform that preserves the ensemble's mean comes near the best possible fit.
  so08b-8: With 25 members, each filter follows an ocean of 16,000 variables.
  ptw10-4: A ridge on the covariance keeps a small ensemble on track better than added noise does.
first page: |
  # The gallery

  These pages redraw the figures of four papers and illustrate a review, and they test what each
  says. `make wh02-3 SCALE=paper` computes the first picture from nothing.

  {headlines}

  ## The papers' numbers beside ours

  {numbers}

  ## Where the work stands

  A picture at **paper scale** has the paper's grid, length and number of truths. A **truth** is one
  run of the model that the filters try to follow, and each seed has its own. Where a paper does not
  list its grid, ours includes every value that its text names. A picture at **desk scale** is a
  smaller version that takes minutes. Each page says which it shows, and what that cost in processor
  time on the machine of [benchmarks.md](../benchmarks.md). Figures that share runs each count them.

  {standing}

  The review gives no set-ups. Its figures here are demonstrations of our own, and so they are
  counted apart: a verdict on one of them says nothing about the review.

  ## How a claim is judged

  Each statement of a paper becomes a rule, which is a range for one number. One truth gives no
  interval, so the cells that the claim reads are run again on further truths. That gives the number
  and its 95% interval, by the statistics of [`compare`](../tuning.md). Differences are paired.

  | verdict | meaning |
  |---|---|
  | holds | The interval lies inside the range. |
  | fails | The interval lies outside the range. The page gives the cause, or says what was tried. |
  | open | A choice of ours would decide it, so the measurement is given and the reader may judge. |
  | undecided | The interval is too wide. The page says how many truths would decide it, if the mean and the spread stayed as they are. |

  There are two ways for a claim to be open. Where the paper's set-up can be read in two ways, both
  are run, and their verdicts may differ. Where the paper has words and no number, the rule has a
  strict range and, in brackets, a lenient one. The claim holds inside the first, fails outside the
  second, and is open in between.

  | the paper's words | strict | lenient |
  |---|---|---|
  | a number | ±1 in its last digit; ±5% for a histogram's, and ±10% on the GCM, which come from one run | the same |
  | very close, almost identical | within 5%; for advection, 0.05 and 0.02 of the initial error | twice that |
  | close, nearly equal | within 10% | within 20% |
  | marginally or slightly better | by 0 to 5% | by 0 to 10% |
  | substantially, much | by 10% or more | by 5% or more |
  | almost any, nearly all | over 90% | over 80% |

  Other words get a rule of their own, which stands beside the claim. A claim about several cases,
  such as ensemble sizes, holds if each case does. It fails if one case does, after allowing for
  their number. The table shows the worst case.

  Each truth is tuned as the papers tune, by its own best cell. Short runs would be flattered by
  that, so Peña's figures, `whitaker-inflation` and `whitaker-hybrid` take the cell that did best on
  the other truths. A diverged run counts as about twice the worst of the others, and two diverged
  runs are not compared. Up to five truths the interval is Student's, which is rough for a count or
  for a value on a grid. A picture of several truths shows their mean, and marks a cell as diverged
  if it diverged on any.

  `enkfrun figure ID --seed 1` tries other truths. No model's start depends on BLAS, but another
  processor or library may still round differently along the way, and chaos then gives other truths.

  ## Carrying on

  Beside each picture, `ID.parquet` has a row for every run that is done: its overrides, its scores,
  and the version, numerics, processor and libraries that made it. `pandas.read_parquet` opens it.

  | command | what it does |
  |---|---|
  | `make gallery MINUTES=60` | Spends about an hour on the runs that these files lack, the cheapest figure first. It then stores their scores, redraws, and writes these pages. |
  | `make gallery MINUTES=60 ONLY="so08a-3 so08a-4"` | Does the same for some figures. |
  | `make gallery` | Runs no cell. It takes in what is in `outputs/figures`, and redraws. |
  | `make gallery ONLY=pages` | Writes the text alone, as after a change to `docs/generate/findings.yaml`. |

  A figure moves to paper scale when all the runs of its picture are done, and a further truth counts
  when all its cells are. Scores go stale, and are run again, when a part's numerics are revised.
  The grids and curves of errors are redrawn from the scores alone. Fields, spectra, histograms,
  forecasts and `whitaker-hybrid` need the runs' other tables, so they are redrawn only while
  `outputs/figures` holds their runs.
wh02-2: >-
  The two differ by 14% at n = 3, and are within 5% from n = 9. The cause is the double EnKF's
  overestimate, which is largest for small n. With its Pa scaled to the exact mean, the two are
  within 3% at n = 3, 5 and 9.
wh02-6: >-
  The paper gives each number from one truth. These runs are shorter, and the EnKF's best inflation
  is the largest tried.
wh02-a1: >-
  The paper does not say whether it scores all members together, as we do, or each half on its own.
  Scored by halves, with `--seed 1`, the double EnKF has 0.248 and the double EnSRF 0.205, which are
  the paper's numbers, and the double EnSRF wins at every size. Even so, 14 of its members (0.230) do
  not match 38 of the double EnKF (0.212); no cause was found for that. At L = 40 the taper is far
  from positive definite, with an eigenvalue under −0.4, and the double EnSRF, which takes roots of
  the tapered covariance, loses the truth.
so08a-1: >-
  The paper's best fit combines the members freely, so it can rescale their mean, and no filter can.
  That counts most at 50 members, just under the model's 51 dimensions. There an exact Kalman filter
  from the same kind of ensemble is 0.085 from the best fit too, and 0.018 from a fit that keeps the
  mean. The other three filters part most at 10 members, where all are worse than no filter.
so08a-2: >-
  With 30 members the EnKF's spectrum falls steadily to its last mode, while the one-sided ETKF's has
  vanished by about mode 17. That contrast is the paper's point. Whether a last singular value of
  0.0005 is a loss of rank is a matter of threshold. Uncentred perturbations give the same spectrum.
so08a-4: >-
  With 91 members the EnKF equals the symmetric ETKF, and is a little behind mean-preserving rotations.
so08a-6: >-
  Ranks count from 1 here, which fits the paper's numbers. Its words count from 0, and then the
  rotations have 7.8%, against its 10%.
so08b-1: >-
  We measure the Lyapunov exponent along the flow, and the paper speaks of "the leading eigenmode".
  About a frozen state that mode doubles in 40, 41, 48, 49 and 64 time units on five states, so that is
  probably what the paper measured. With the ensemble's friction, errors double in about 170.
so08b-2: >-
  The paper shows one truth, and we ask whether it is typical. With 55 members in 51 dimensions the
  initial covariance of the advection is nearly singular, so the outcome depends on the draw. With 70
  members the median of RMSE ÷ spread is 1.01.
so08b-5: >-
  The DEnKF's lead over the EnKF, 9 to 10%, is at the limit of our rule for "substantially": with
  `--seed 1` that claim fails. The average includes 91 members, where the EnKF has caught up.
so08b-7: >-
  So few truths give wide intervals. Over these short runs the ESRF and the DEnKF converge at every
  radius; the paper's are longer, and it has ten. Both diverge at the smallest radius
  with the most inflation, the DEnKF from 1.14 and the ESRF from 1.16. The best radius is the smallest of
  the paper's grid. `SCALE=paper` has not been run.
so08b-8: >-
  Our largest errors lie along the western boundary, on average, and not along the northern one.
ptw10-2: >-
  The paper gives no measure of "smooth", and elsewhere calls the NMC matrix band-diagonal. Ours keeps
  its neighbours nearly uncorrelated with longer forecasts too, and with starting noise shaped like the
  climate. The ETKF's spectrum has no sharp drop because its ensemble began as white noise four cycles
  before. After 100 cycles the ratio is 0.22, and a start from the climate gives 0.81. The ETR's
  spectrum differs because it rescales its anomalies in its own way: with the ETKF's anomalies the
  distance falls from 0.14 to 0.04. The paper gives neither α nor λ for this figure.
ptw10-3: >-
  ETKFn beats ETKFa at equal noise from 0.1, as the paper says, but ETKFa does better still with less.
  If the paper's σ is a variance, as it is printed, its range lies where ETKFn wins; but then ETKFa
  loses to NMC ([readings](../comparison.md#readings-of-peña-toth-and-wei)). Twelve members lose the
  truth in more batches than 15, which the mean shows and the median hardly does: the ETR's least
  medians are 0.070 and 0.064. With 9 members the ETR's best λ is 0.1 to 0.2. No cause was
  found for that. Reading λ as a variance was tried with 12 members only, where it does worse. The
  ridged ETKF's best λ is the largest tried. "Less noise" compares each seed's own best amount between
  0.025 and 0.2. The hybrid's α = 0.2 is its tuned cell with 9 members, hence the +0%.
ptw10-4: >-
  The paper says that this order holds "generally". At 0.05 ETKFn and the hybrid lose the truth in some batches,
  which widens their intervals.
whitaker-3: >-
  We chose the two cases, on pilot runs, to be compact and broad. The broad one was chosen on four of
  these truths. The signal is the product of two independent halves of the ensemble.
whitaker-inflation: >-
  The review gives no set-up, so this one is ours, with a length of 5,000 km for 10 members and 8,000
  km for 40. Forty members may be too few to make sampling error "minimal". Every optimum lies inside the
  values tried.
whitaker-hybrid: >-
  Table 1 names strengths without tests, so these claims are our readings of its rows. White noise is
  a poor stand-in for a constant error in the forcing. The grids are coarse, and many best cells lie
  on an edge. EnVar with long windows takes the largest inflation and the shortest taper tried, and
  still loses some truths, so its errors are upper bounds. Table 1's extra constraints are not
  offered, and not tested.
whitaker-balance: >-
  In one analysis, tapering ψ and χ disturbs ∂D/∂t about half as much as tapering the winds. Cycled, it
  is no quieter at the longer lengths, noisier at the shortest, and less accurate at all three. We have
  not established the cause. The review says only that Kepert designed a balanced scheme, and
  [ours](../methods.md#localization) is not his, so this is no verdict on either. The digital filter
  removes noise, but costs accuracy with a perfect model, since it damps the ensemble and not the truth.
