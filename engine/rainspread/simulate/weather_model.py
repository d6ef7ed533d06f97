"""The demo's simulated ensemble weather model. It knows that a front comes, but not quite when, where or how wet."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rainspread.model.grid import Grid
from rainspread.model.notes import Note
from rainspread.model.times import HOUR
from rainspread.model.weather_model import ModelMember, ModelRun, WeatherModel
from rainspread.numerics.streams import stream
from rainspread.simulate.beads import beads_to_rain, gaussian_beads, rain_scaling
from rainspread.simulate.weather import MEAN_RAIN, distance_ahead_of_front

_CELL_M = 8_000.0
_CELLS = 48
_MEMBERS = 6
_HOURS = 60
_ISSUED_H = (-6, 0, 6, 12, 18)
_DELAY = 2 * HOUR
_TIMING_SD_H = (4.0, 3.0, 5.0)
_AMOUNT_SD = (0.25, 0.15, 0.3)
"""Errors of the day, of the run and of the member. They are sized to the correlations of real 4 km models."""
_TOO_WET = 1.1
_WIND_M_H = 28_000


def simulated_model(study: Grid, day: pd.Timestamp, seed: int) -> WeatherModel:
    """A run every six hours round `day`. A member is simulated only when it is read."""
    axis = _CELL_M * (np.arange(_CELLS) - (_CELLS - 1) / 2)
    grid = replace(study, x0=axis[0], y0=axis[0], dx=_CELL_M, dy=_CELL_M, nx=_CELLS, ny=_CELLS)
    runs = []
    for issued_h in _ISSUED_H:
        ends = pd.date_range(day + (issued_h + 1) * HOUR, periods=_HOURS, freq="h", unit="ns")
        members = (ModelMember(ends - HOUR, ends, _Member(grid, seed, issued_h, n)) for n in range(_MEMBERS))
        runs.append(ModelRun(day + issued_h * HOUR, tuple(members)))
    lon, lat = grid.unproject(*(metres.ravel() for metres in np.meshgrid(grid.x, grid.y)))
    note = Note("simulated", "The demo's weather model is simulated, with errors as large as real models'.")
    return WeatherModel(tuple(runs), lon, lat, _DELAY, 24 * HOUR, simulated=True, notes=(note,))


@dataclass(frozen=True)
class _Member:
    grid: Grid
    seed: int
    issued_h: int
    number: int

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        run = f"demo model {self.issued_h}"
        own = stream(self.seed, run, self.number + 1)
        normals = np.array(
            [
                random.standard_normal(2)
                for random in (stream(self.seed, "demo model"), stream(self.seed, run), own)
            ]
        )
        late_h, wetter = normals[:, 0] @ _TIMING_SD_H, _TOO_WET * np.exp(normals[:, 1] @ _AMOUNT_SD)
        hours = self.issued_h + np.arange(_HOURS) + 0.5
        ahead = distance_ahead_of_front(self.grid, hours - late_h, stream(self.seed, "demo front"))[:, cells]
        mean = wetter * MEAN_RAIN
        cut, gain = rain_scaling(0.9 * np.tanh(mean), mean, skew=0.8)
        travel = _WIND_M_H * hours[:, None] * np.array([0.95, 0.3])
        beads = gaussian_beads(self.grid, travel, own, slope=3.2, largest_m=200_000, life_steps=6)
        rain = beads_to_rain(beads.reshape(_HOURS, -1)[:, cells], cut[ahead], gain[ahead], skew=0.8)
        return np.where(rain < 0.02, 0, rain).astype(np.float32)
