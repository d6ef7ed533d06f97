"""The statistics of e = 10 log10(gauge / radar), weighted by radar rain (Germann et al., 2009)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rainspread.numerics.variogram import Variogram, distance_classes, distances, fit_variogram

_LEAST_SHARED_STEPS = 3


@dataclass(frozen=True)
class ErrorSample:
    """All arrays are `(time, station)`. A pair that is not wet at both has no weight."""

    error: np.ndarray
    weight: np.ndarray
    gauge: np.ndarray
    radar: np.ndarray
    """Both depths, where both are known, and 0 elsewhere."""

    @classmethod
    def of(cls, gauge: np.ndarray, radar: np.ndarray, *, wet_mm: float) -> "ErrorSample":
        known = np.isfinite(gauge) & np.isfinite(radar)
        gauge, radar = (np.where(known, depth, 0).astype(float) for depth in (gauge, radar))
        # A bucket's tip is exactly the threshold, and float32 may hold it a hair below.
        wet = np.minimum(gauge, radar) >= wet_mm * (1 - 1e-5)
        error = 10 * np.log10(np.where(wet, gauge, 1) / np.where(wet, radar, 1))
        return cls(error, np.where(wet, radar, 0), gauge, radar)

    @property
    def pairs(self) -> int:
        return int(np.count_nonzero(self.weight))

    @property
    def total_bias_db(self) -> float:
        """What makes the radar's total the gauges' total."""
        return float(10 * np.log10(self.gauge.sum() / self.radar.sum()))

    @property
    def mean_db(self) -> float:
        return self._weighted_mean(self.error)

    @cached_property
    def anomaly(self) -> np.ndarray:
        return self.error - self.mean_db

    @property
    def spread_db(self) -> float:
        return self._weighted_mean(self.anomaly**2) ** 0.5

    def _weighted_mean(self, values: np.ndarray) -> float:
        return float((self.weight * values).sum() / (self.weight.sum() or 1))

    def lasting_db(self) -> tuple[float, float] | None:
        """Standard deviations of what does not pass: each place's own bias, and the uncertainty in the common one."""
        total = self.weight.sum(0)
        if (wet := total > 0).sum() < 3:
            return None
        weight, anomaly, share = self.weight[:, wet], self.anomaly[:, wet], total[wet] / total.sum()
        own = (weight * anomaly).sum(0) / total[wet]
        # Passing errors alone would scatter the gauges' means by this much.
        lag = max(self.lag_correlation(1) or 0.0, 0.0)
        passing = np.minimum((weight**2).sum(0) / total[wet] ** 2 * (1 + lag) / (1.001 - lag), 1)
        scatter, chance = share @ own**2, share @ passing
        local = np.clip((scatter - chance * self.spread_db**2) / max(1 - chance, 0.2), 0, scatter)
        return float(np.sqrt(local)), float(np.sqrt(scatter * (share @ share)))

    def lag_correlation(self, lag: int) -> float | None:
        later, earlier = self.anomaly[lag:], self.anomaly[:-lag]
        weight = np.sqrt(self.weight[lag:] * self.weight[:-lag])
        scale = np.sqrt((weight * later**2).sum() * (weight * earlier**2).sum())
        enough = np.count_nonzero(weight) >= 10 and scale > 1e-9
        return float((weight * later * earlier).sum() / scale) if enough else None

    def covariance(self) -> np.ndarray:
        """Between gauges, in dB². Each pair has its own steps, so it is rarely positive definite."""
        weighted, shared = self.weight * self.anomaly, self.weight.T @ self.weight
        return weighted.T @ weighted / np.where(shared > 0, shared, np.inf)

    def variogram(self, points: np.ndarray) -> Variogram | None:
        """A correlation model for the grid, fitted to the gauges' pairs in classes of distance."""
        first, second = np.triu_indices(len(points), 1)
        root = np.sqrt(self.weight)
        weighted, wet = root * self.anomaly, (root > 0).astype(float)
        shared = (wet.T @ wet)[first, second]
        products, squares = weighted.T @ weighted, (weighted * self.anomaly).T @ root
        used = shared > 0
        if shared.sum() < 10 * _LEAST_SHARED_STEPS or used.sum() < 3 or self.spread_db < 1e-3:
            return None
        first, second, shared = first[used], second[used], shared[used]
        distance = distances(points, points)[first, second]
        group = distance_classes(distance, 16)
        count, length, product, square = (
            np.bincount(group, values)[np.unique(group)]
            for values in (
                shared,
                shared * distance,
                products[first, second],
                (squares + squares.T)[first, second] / 2,
            )
        )
        return fit_variogram(length / count, product / np.maximum(square, 1e-12), np.sqrt(count))
