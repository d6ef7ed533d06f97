"""A satellite grid as a further source, weighted with the radar by inverse error variance (Sinclair, 2007)."""

import numpy as np
import xarray as xr

from rainspread.model.gauges import Gauges, sample_at
from rainspread.model.grid import Grid, grid_of
from rainspread.model.notes import Note
from rainspread.model.rain import like

_DEFAULT_SHARE = 0.1
_LEAST_PAIRS = 30


def blend_satellite(radar: xr.DataArray, satellite: xr.DataArray, gauges: Gauges) -> xr.DataArray:
    """Weight radar and satellite by the inverse of each one's mean squared error at the gauges (Sinclair, 2007).

    Where only one is known, it stands alone.

    Parameters
    ----------
    radar, satellite
        Depths in mm a step on one clock, `(time, y, x)`, on any grids.
    gauges
        Depths on the same clock.

    Returns
    -------
    Depths in mm a step on the radar's grid, `(time, y, x)`.
    """
    other = _onto(satellite, grid_of(radar))
    gauge = gauges.depth.values
    sampled = [sample_at(field, gauges).values for field in (radar, like(radar, other))]
    wet = np.maximum.reduce([gauge, *sampled]) > 0
    if measured := wet.sum() >= _LEAST_PAIRS:
        radar_error, satellite_error = (np.mean((depth - gauge)[wet] ** 2) + 1e-12 for depth in sampled)
        share = float(radar_error / (radar_error + satellite_error))
    else:
        share = _DEFAULT_SHARE
    gap = np.isnan(radar.values)
    blend = np.where(gap, other, radar.values + share * np.nan_to_num(other - radar.values))
    reason = "by its errors at the gauges" if measured else "by default, for want of wet gauge readings"
    text = (
        f"The satellite has {share:.0%} of the weight, {reason}, and stands alone "
        f"in the {np.mean(gap & np.isfinite(other)):.0%} of cells and steps that only it saw."
    )
    return like(radar, blend, notes=(Note("read" if measured else "default", text),))


def _onto(field: xr.DataArray, grid: Grid) -> np.ndarray:
    """Each cell takes the value of the satellite's cell that holds its centre."""
    own = grid_of(field)
    x, y = np.meshgrid(grid.x, grid.y)
    if own.wkt != grid.wkt:
        x, y = own.project(*grid.unproject(x, y))
    rows, columns = own.cell_of(np.nan_to_num(x), np.nan_to_num(y))
    return np.where(own.contains(x, y), field.values[:, rows, columns], np.float32(np.nan))
