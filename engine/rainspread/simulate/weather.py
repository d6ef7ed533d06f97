"""The demo's true rain: a front that crosses the grid, with a line of cells at its back and showers after."""

import numpy as np
from scipy.ndimage import gaussian_filter

from rainspread.model.grid import Grid
from rainspread.numerics.streams import stream
from rainspread.simulate.beads import beads_to_rain, gaussian_beads, image_scale_wander, rain_scaling

AHEAD_KM = np.arange(-500.0, 500.0, 0.5)
_FRONT_KM_H = 17.0
_FRONT_AT_CENTRE_H = 9.5


def _band(centre_km: float, width_km: float) -> np.ndarray:
    return np.exp(-(((AHEAD_KM - centre_km) / width_km) ** 2))


_LAYER = (0.97 * _band(28, 42), 0.5 + 4 * _band(22, 30))
_CELLS = (0.65 * _band(-4, 12) + 0.17 * _band(-105, 52), 5 + 7 * _band(-4, 14))
"""At each of `AHEAD_KM`: the wet area, and the mm/h where it is wet."""
MEAN_RAIN = _LAYER[0] * _LAYER[1] + _CELLS[0] * _CELLS[1]


def frontal_day(grid: Grid, hours: np.ndarray, seed: int) -> np.ndarray:
    """Rain rates in mm/h, `(time, y, x)`, at evenly spaced `hours` of the day."""
    step_h = hours[1] - hours[0]
    heading = np.radians(np.interp(hours, [6, 16], [35, -5]))
    travel = np.cumsum(28_000 * step_h * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    ahead = distance_ahead_of_front(grid, hours, stream(seed, "demo front"))

    def population(
        name: str, wet_area: np.ndarray, wet_rate: np.ndarray, skew: float, **texture: float
    ) -> np.ndarray:
        random = stream(seed, f"demo {name}")
        wander = np.exp(0.15 * image_scale_wander(len(hours), random, life_steps=1.5 / step_h))
        area = wet_area * wander[:, :1]
        cut, gain = (
            np.take_along_axis(table, ahead, 1)
            for table in rain_scaling(area, area * wet_rate * wander[:, 1:], skew=skew)
        )
        beads = gaussian_beads(grid, travel, random, **texture)
        return beads_to_rain(beads, cut.reshape(beads.shape), gain.reshape(beads.shape), skew=skew)

    layer = population(
        "layer rain", *_LAYER, 0.35,
        slope=3.3, largest_m=90_000, smallest_m=2_500, stretch=1.3, life_steps=5 / step_h,
    )  # fmt: skip
    cells = population(
        "cells", *_CELLS, 1.0,
        slope=3.4, largest_m=40_000, smallest_m=3_500, stretch=1.5, life_steps=1.8 / step_h,
    )  # fmt: skip
    # Light rain is shed round each cell.
    rain = layer + 0.85 * cells + 0.15 * gaussian_filter(cells, (0, 1.6, 1.6), truncate=2.5)
    rain[rain < 0.05] = 0
    return 150 * np.tanh(rain / 150)  # a log-normal tail has no end, and real rain has


def distance_ahead_of_front(grid: Grid, hours: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Positions in `AHEAD_KM`, `(time, cell)`. The front bends gently along its length."""
    east, north = np.meshgrid((grid.x - grid.x.mean()) / 1000, (grid.y - grid.y.mean()) / 1000)
    facing = np.radians(random.uniform(-32, -18))
    across, along = (
        east * np.cos(facing) + north * np.sin(facing),
        north * np.cos(facing) - east * np.sin(facing),
    )
    bend = sum(size * np.sin(along / (4 * size) + random.uniform(0, 2 * np.pi)) for size in (7, 2.5))
    ahead = (across + bend).ravel() - _FRONT_KM_H * (hours[:, None] - _FRONT_AT_CENTRE_H)
    return np.clip(2 * (ahead - AHEAD_KM[0]), 0, AHEAD_KM.size - 1).astype(np.intp)
