"""A radar and tipping buckets that measure a known rain, with the faults of real ones."""

import numpy as np

from rainspread.model.grid import Grid
from rainspread.numerics.streams import stream
from rainspread.simulate.beads import gaussian_beads

TIP_MM = 0.2
_RADAR_REACH_KM = 92.0


def radar_view(
    truth: np.ndarray, grid: Grid, site: tuple[float, float], step_h: float, seed: int
) -> np.ndarray:
    """Low on the whole, lower far out and behind a hill, too flat in downpours, and wrong in patches."""
    east, north = np.meshgrid((grid.x - site[0]) / 1000, (grid.y - site[1]) / 1000)
    distance, bearing = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    blocked = np.exp(-(((bearing - 52) / 5) ** 2)) * (distance > 14)
    steady_db = -0.9 - 1.8 * (distance / _RADAR_REACH_KM) ** 2 - 2.5 * blocked
    random = stream(seed, "demo radar")
    drift = np.arange(len(truth))[:, None] * step_h * np.array([14_000, 3_000])
    patches = gaussian_beads(grid, drift, random, slope=2.7, largest_m=110_000, life_steps=4 / step_h)
    error_db = (
        steady_db.astype(np.float32) + 1.7 * patches + 0.5 * random.standard_normal(truth.shape, np.float32)
    )
    seen = truth**0.93 * np.exp(error_db * np.float32(np.log(10) / 10))
    seen[seen < 0.1] = 0
    seen[:, distance > _RADAR_REACH_KM] = np.nan
    return seen


def tipping_buckets(rates: np.ndarray, step_h: float, seed: int) -> np.ndarray:
    """mm between scans, from the true rates `(time, station)` of the gauges' cells. A point is not its cell."""
    random = stream(seed, "demo gauges")
    depth = (rates[1:] + rates[:-1]) / 2 * step_h
    caught = depth * random.gamma(25, 1 / 25, depth.shape) * random.normal(1, 0.02, depth.shape[1])
    tips = np.floor(np.cumsum(caught, axis=0) / TIP_MM + random.uniform(0, 1, depth.shape[1]))
    return np.diff(tips, axis=0, prepend=0) * TIP_MM
