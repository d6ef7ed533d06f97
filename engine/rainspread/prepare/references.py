"""What the radar and the neighbours say that each gauge should have caught."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.model.rain import step_of, times_of
from rainspread.model.times import HOUR
from rainspread.prepare.accumulate import LEAST_GAUGED, accumulate

_AROUND_M = 4000.0
"""Rain drifts about this far below the beam, and a grid may be as far out of place."""
_NEIGHBOURS = 5
_FARTHEST_NEIGHBOUR_M = 30_000.0
_LEAST_HOURS = 8
_LEAST_BIAS_MM = 2.0


@dataclass(frozen=True)
class References:
    """Depths are `(time, station)`, by the hour unless the record is short or its step is longer."""

    names: list[str]
    points: np.ndarray
    ends: pd.DatetimeIndex
    step: pd.Timedelta
    gauge: np.ndarray
    least: np.ndarray
    mean: np.ndarray
    most: np.ndarray
    """Those three are of the radar round each gauge, less the bias that the network shows."""
    neighbours: list[np.ndarray]

    @classmethod
    def of(cls, groups: Sequence[Gauges], radar: xr.DataArray, grid: Grid | None = None) -> "References":
        grid, own = grid or grid_of(radar), step_of(radar)
        merged = max(HOUR // own, 1) if len(radar) * own >= _LEAST_HOURS * HOUR else 1
        step = merged * own
        ends = pd.date_range(times_of(radar)[merged - 1], periods=-(-len(radar) // merged), freq=step)
        depths = [accumulate(g.depth, step, ends=ends, least_observed=LEAST_GAUGED) for g in groups]
        gauges = Gauges(xr.concat([depth.drop_vars("observed") for depth in depths], "station"))
        points = positions(gauges.depth, grid)
        numbers = cells_round(points, grid)
        numbers = np.searchsorted(radar["cell"].values, numbers) if "cell" in radar.dims else numbers
        cells = radar.values.reshape(len(radar), -1)[:, numbers]
        if merged > 1:
            cells = accumulate(
                xr.DataArray(cells, {"time": radar["time"]}, ("time", "gauge", "cell"), attrs=radar.attrs),
                step,
                ends=ends,
            ).values
        gauge = gauges.depth.values.astype(float)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all unknown
            least, mean, most = (how(cells, -1).astype(float) for how in (np.nanmin, np.nanmean, np.nanmax))
        bias = _network_bias(gauge, mean)
        return cls(
            gauges.names,
            points,
            ends,
            step,
            gauge,
            bias * least,
            bias * mean,
            bias * most,
            nearest_gauges(points),
        )

    def at_neighbours(self, station: int, steps: np.ndarray | slice) -> np.ndarray:
        """The totals of those neighbours that reported in nearly all of these steps."""
        depths = self.gauge[steps][:, self.neighbours[station]]
        reported = np.isfinite(depths).sum(0)
        return np.nansum(depths, 0)[(reported > 0) & (reported >= 0.8 * len(depths))]

    def steps_of(self, times: pd.DatetimeIndex) -> np.ndarray:
        """The steps in which readings end."""
        return np.minimum(self.ends.searchsorted(times), len(self.ends) - 1)


def cells_round(points: np.ndarray, grid: Grid) -> np.ndarray:
    """The flat numbers of the cells that each point is compared with, `(point, cell)`."""
    reach = np.array([-1, -0.5, 0, 0.5, 1]) * max(_AROUND_M, grid.dx)
    east, north = (offset.ravel() for offset in np.meshgrid(reach, reach))
    rows, columns = grid.cell_of(points[:, :1] + east, points[:, 1:] + north)
    return rows * grid.nx + columns


def _network_bias(gauge: np.ndarray, radar: np.ndarray) -> float:
    """The median gauge's, which a few faulty ones cannot move."""
    known = np.isfinite(gauge + radar)
    caught, seen = (np.where(known, depth, 0).sum(0) for depth in (gauge, radar))
    wet = np.minimum(caught, seen) >= _LEAST_BIAS_MM
    return float(np.median(caught[wet] / seen[wet])) if wet.sum() >= 3 else 1.0


def nearest_gauges(points: np.ndarray) -> list[np.ndarray]:
    """For each, up to five others within 30 km."""
    if len(points) < 2:
        return [np.empty(0, int)] * len(points)
    _, nearest = KDTree(points).query(points, _NEIGHBOURS + 1, distance_upper_bound=_FARTHEST_NEIGHBOUR_M)
    return [near[(near != station) & (near < len(points))] for station, near in enumerate(nearest)]
