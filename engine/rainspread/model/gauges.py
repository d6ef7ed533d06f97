"""Rain gauges that share one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Notes
from rainspread.model.rain import like, step_of


@dataclass(frozen=True)
class Gauges:
    """Rain gauges on one clock. `depth` is in mm a step, `(time, station)`, with `lon` and `lat` in degrees."""

    depth: xr.DataArray
    """mm a step, `(time, station)`, with `lon` and `lat` for each station."""
    notes: Notes = ()
    units: tuple[str, ...] = ("mm",)
    """What the files' values were taken to be."""

    @classmethod
    def from_arrays(
        cls,
        depth: ArrayLike,
        *,
        times: pd.DatetimeIndex,
        step: pd.Timedelta,
        names: Sequence[str],
        lon: ArrayLike,
        lat: ArrayLike,
    ) -> "Gauges":
        """Make gauges from plain arrays.

        Parameters
        ----------
        depth
            Rain in mm a step, `(time, station)`, and NaN where it is unknown.
        times, step
            The end of each step in UTC, and its length.
        names, lon, lat
            Each station's name, and its place in degrees.

        Returns
        -------
        The `Gauges`.
        """
        coords = {
            "time": pd.DatetimeIndex(times).as_unit("ns"),
            "station": np.array(names, dtype=object),
            "lon": ("station", np.asarray(lon, float)),
            "lat": ("station", np.asarray(lat, float)),
        }
        attrs = {"units": "mm", "step_seconds": step.total_seconds()}
        return cls(xr.DataArray(np.asarray(depth, np.float32), coords, ("time", "station"), "rain", attrs))

    def __len__(self) -> int:
        return self.depth.sizes["station"]

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.depth["station"].values]

    @property
    def step(self) -> pd.Timedelta:
        return step_of(self.depth)

    def where(self, keep: ArrayLike) -> "Gauges":
        """The stations picked by a mask or by their positions."""
        return replace(self, depth=self.depth.isel(station=np.asarray(keep)))


def positions(at_stations: xr.DataArray, grid: Grid) -> np.ndarray:
    """x and y in metres, `(station, 2)`, of any array with `lon` and `lat`."""
    return np.column_stack(grid.project(at_stations["lon"].values, at_stations["lat"].values))


def sample_at(field: xr.DataArray, gauges: Gauges) -> xr.DataArray:
    """A field's values in the cells that hold the gauges, `(time, station)`."""
    grid = grid_of(field)
    x, y = positions(gauges.depth, grid).T
    rows, columns = grid.cell_of(x, y)
    return like(gauges.depth, np.where(grid.contains(x, y), field.values[:, rows, columns], np.nan))
