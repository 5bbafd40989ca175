"""A filter of your own: the DEnKF, with the anomalies' share of the gain as a setting.

enkfrun --config-dir examples/conf filter=partial_gain members=40 cycles=2000
"""

from dataclasses import dataclass

import numpy as np

import enkfrun


@dataclass
class PartialGain(enkfrun.Filter):
    share: float

    def analyse(self, ensemble, predicted, observations):
        anomalies = ensemble - ensemble.mean(axis=0)
        seen = predicted - predicted.mean(axis=0)
        total = seen.T @ seen + (len(ensemble) - 1) * observations.covariance()
        gain = np.linalg.solve(total, seen.T @ anomalies)
        ensemble += (observations.values - predicted.mean(axis=0) - self.share * seen) @ gain
