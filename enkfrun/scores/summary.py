"""Time means of the series, and their uncertainty."""

import math
from collections import defaultdict

import numpy as np

from enkfrun.interfaces.annotations import Array

_NOT_SCORES = ("realization", "cycle", "time", "date", "scored")
_SUMMED = ("log_score", "log_likelihood")
_WITH_MEDIANS = ("rmse", "mae", "spread", "forecast_rmse", "forecast_mae")


def standard_error(values: Array) -> float:
    """Of the mean of a correlated series, by Geyer's (1992) initial positive sequence."""
    count = len(values)
    if count < 4:
        return math.nan
    # Means of short blocks have the same mean, and a much cheaper autocovariance.
    block = -(-count // 8192)
    blocks = values[: count - count % block].reshape(-1, block).mean(axis=1)
    spectrum = np.fft.rfft(blocks - blocks.mean(), 16384)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(blocks) // 2 * 2] / len(blocks)
    pairs = covariance[::2] + covariance[1::2]
    positive = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
    return math.sqrt(max(2 * positive.sum() - covariance[0], covariance[0]) / len(blocks))


class Averages:
    """Pools the scored cycles of all realizations, without keeping their whole series."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: dict[str, int] = defaultdict(int)
        self._kept: dict[str, list[Array]] = defaultdict(list)
        self._cycles_run = self._cycles_scored = 0
        self._observations, self._squared_innovations = 0, 0.0

    def add(self, series: dict[str, Array]) -> None:
        scored = int(series["scored"].sum())
        self._cycles_run += len(series["scored"])
        self._cycles_scored += scored
        used, rms = (
            series[name][series["scored"]] for name in ("observations_used", "innovation_rms")
        )
        self._observations += int(used[np.isfinite(rms)].sum())
        self._squared_innovations += float(np.nansum(used * rms**2))
        for name, column in series.items():
            if name not in _NOT_SCORES:
                values = column[series["scored"]]
                values = values[np.isfinite(values)]
                self._sums[name] += float(values.sum())
                self._counts[name] += len(values)
                if name in _WITH_MEDIANS:
                    self._kept[name].append(values)

    def summary(self, has_truth: bool) -> dict[str, float]:
        counts = self._counts
        row = {
            name: total / (1 if name in _SUMMED else counts[name]) if counts[name] else math.nan
            for name, total in self._sums.items()
        }
        # A mean over time of each cycle's rms is the papers' convention for twin runs. With one
        # observation at a time it would be a mean absolute error.
        pooled = math.sqrt(self._squared_innovations / (self._observations or math.nan))
        row |= {"innovation_rms_pooled": pooled} | ({} if has_truth else {"innovation_rms": pooled})
        row["rmse_stderr"] = self._rmse_stderr()
        for name, parts in self._kept.items():
            middle = np.median(np.concatenate(parts)) if counts[name] else math.nan
            row[f"{name}_median"] = float(middle)
        return row | {"cycles_run": self._cycles_run, "cycles_scored": self._cycles_scored}

    def _rmse_stderr(self) -> float:
        parts = [part for part in self._kept["rmse"] if len(part)]
        if not parts:
            return math.nan
        within = math.hypot(*(standard_error(part) for part in parts)) / len(parts)
        if len(parts) == 1:
            return within
        # Realizations may differ by more than any one of them varies in time.
        between = np.std([part.mean() for part in parts], ddof=1) / math.sqrt(len(parts))
        return float(np.fmax(within, between))
