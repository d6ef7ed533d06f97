"""Convective and stratiform rain, told apart cell by cell (Steiner et al., 1995)."""

import numpy as np
from scipy import ndimage, signal

from rainspread.model.grid import Grid
from rainspread.numerics.reflectivity import ZR

CONVECTIVE_SHARE = 0.03
"""A scan is convective when more of its cells are."""

_INTENSE_DBZ = 40.0
_BACKGROUND_M = 11_000.0
_RADIUS_STEPS_DBZ = (25.0, 30.0, 35.0, 40.0)
"""A core takes in 1 km round it, and 1 km more for each of these that its background reaches."""


def convective_cells(scan: np.ndarray, grid: Grid, zr: ZR = ZR()) -> np.ndarray:
    """Of one scan in mm/h: cores, which are intense or stand out from their background, and the rain near them."""
    dbz = zr.reflectivity(np.fmax(scan, 0))
    echo = dbz >= zr.dry_dbz
    if not echo.any():
        return echo
    rows, columns = (
        np.arange(-(_BACKGROUND_M // cell), _BACKGROUND_M // cell + 1) * cell for cell in (grid.dy, grid.dx)
    )
    disc = (np.hypot(rows[:, None], columns) <= _BACKGROUND_M).astype(float)
    power, count = (
        signal.fftconvolve(values, disc, "same") for values in (echo * 10 ** (dbz / 10), echo * 1.0)
    )
    background = 10 * np.log10(np.maximum(power / np.maximum(count, 1), 1))
    cores = echo & ((dbz >= _INTENSE_DBZ) | (dbz - background >= np.maximum(10 - background**2 / 180, 0)))
    radius_km, convective = 1 + np.digitize(background, _RADIUS_STEPS_DBZ), cores.copy()
    for km in np.unique(radius_km[cores]):
        others = ~(cores & (radius_km == km))
        convective |= ndimage.distance_transform_edt(others, (grid.dy, grid.dx)) <= 1000 * km
    return convective & echo


def convective_share(scan: np.ndarray, grid: Grid) -> float:
    """Of the cells that the radar covers."""
    return float(convective_cells(scan, grid).sum() / (np.isfinite(scan).sum() or np.nan))
