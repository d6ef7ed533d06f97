"""Simulated scans whose motion and lifetime are known, and studies made of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rainspread.model.grid import grid_of
from rainspread.model.observations import About, Observations
from rainspread.model.rain import RadarRecord, step_of, times_of
from rainspread.runs.study import Study
from rainspread.simulate.beads import gaussian_beads
from support.made import field, gauges_in, scattered, square_grid


def scans_of(values, step="5min"):
    return field(values, step, units="mm/h", instant=True)


def moving_shape(scans, rows_a_step, columns_a_step, start=(30, 20), size=(72, 88)):
    """Two overlapping cells, so that the shape has no symmetry to hide a flip."""
    time, y, x = np.ogrid[:scans, : size[0], : size[1]]
    y, x = y - start[0] - rows_a_step * time, x - start[1] - columns_a_step * time
    rain = 12 * np.exp(-(y**2 / 30 + x**2 / 18)) + 6 * np.exp(-((y - 6) ** 2 + (x - 5) ** 2) / 12)
    return np.where(rain >= 0.1, rain, 0).astype(np.float32)


def drifting_rain(scans, size=48, *, cells_a_step=(1.0, 0.5), life_steps=25, seed=0):
    """Patches that move east and north, and grow and die."""
    travel = 1000.0 * np.outer(np.arange(1, scans + 1), cells_a_step)
    beads = gaussian_beads(
        square_grid(size), travel, np.random.default_rng(seed), slope=3.2, largest_m=40_000, smallest_m=2000,
        life_steps=life_steps,
    )  # fmt: skip
    return 2 * np.expm1(np.maximum(beads, 0))


def gauges_under(scans, truth, count=12):
    """Each catches the mean of the true rates at its step's two ends."""
    rows, columns = scattered(count, truth.shape[1])
    rates = truth[:, rows, columns]
    hours = step_of(scans).total_seconds() / 3600
    return gauges_in(scans[1:], rows, columns, (rates[1:] + rates[:-1]) / 2 * hours)


@dataclass(frozen=True, eq=False)
class _Source:
    observed: Observations
    label: str
    about = About("Simulated storm", simulated=True)

    def identity(self):
        return self.label

    def load(self):
        return self.observed


def study_of(scans, gauges=None, catchments=(), instant=True):
    read = partial(np.ndarray.__getitem__, scans.values)
    radar = RadarRecord(grid_of(scans), times_of(scans), step_of(scans), instant, read)
    arrays = [scans.values, scans["time"].values, *([gauges.depth.values] if gauges else [])]
    label = f"storm {hash((*(array.tobytes() for array in arrays), len(catchments)))}"
    return Study(_Source(Observations(radar, (gauges,) if gauges else (), catchments), label))
