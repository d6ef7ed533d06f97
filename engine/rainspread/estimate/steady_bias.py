"""The part of the radar's bias that holds from step to step, such as that of range or of a blocked beam."""

from dataclasses import dataclass

import numpy as np

from rainspread.model.grid import Grid
from rainspread.numerics.kriging import KNOWN_MEAN, Kriging
from rainspread.numerics.variogram import Variogram

_STEADYING_GAUGES = 2.0
_STEADYING_DEPTHS = 5.0
_FACTORS = (0.1, 10.0)
_PATTERN = Variogram(100_000.0, 0.5)
"""Such a bias changes over the radar's reach, and half of what a gauge shows of it is the gauge's own."""


@dataclass(frozen=True)
class SteadyBias:
    factor: float
    local: Kriging | None = None
    """Of the logarithm of each place's own factor over that one."""

    @classmethod
    def fit(cls, points: np.ndarray, gauge: np.ndarray, radar: np.ndarray, typical_mm: float) -> "SteadyBias":
        """From totals of `(time, station)` depths, pulled toward 1 where there is little rain or few gauges."""
        known, steadying = np.isfinite(gauge + radar), _STEADYING_DEPTHS * typical_mm
        caught, seen = (np.where(known, depth, 0).sum(0) for depth in (gauge, radar))
        if not (count := np.count_nonzero(wet := caught + seen > 0)):
            return cls(1.0)
        overall = float(np.clip((caught.sum() + steadying) / (seen.sum() + steadying), *_FACTORS))
        own = np.log((caught + steadying) / (overall * seen + steadying))
        local = Kriging(points[wet], own[None, wet], _PATTERN, level_ridge=KNOWN_MEAN)
        return cls(overall ** (count / (count + _STEADYING_GAUGES)), local)

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.factor * np.exp(self.local.at(points)[0] if self.local else np.zeros(len(points)))

    def onto(self, grid: Grid) -> np.ndarray:
        local = (
            self.local.onto(grid, with_variance=False)[0][0]
            if self.local
            else np.zeros(grid.shape, np.float32)
        )
        return self.factor * np.exp(local)
