"""Where another gauge would most reduce the variance of a catchment's mean rain."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.numerics.network import Network
from rainspread.numerics.variogram import Variogram

_MOST_CANDIDATES = 60_000
_MOST_GAUGES = 150


@dataclass(frozen=True)
class GaugeSite:
    lon: float
    lat: float
    reduction: float
    """The share of today's variance that goes with this gauge and those before it."""


@dataclass(frozen=True)
class Siting:
    reduction: xr.DataArray
    """The share of the variance that one more gauge in each cell would remove, `(y, x)`."""
    sites: tuple[GaugeSite, ...]
    """Each is the best once those before it stand."""


def site_gauges(
    shares: xr.DataArray,
    gauges: Gauges,
    variogram: Variogram,
    *,
    count: int = 3,
    allowed: np.ndarray | None = None,
) -> Siting:
    """`shares` `(y, x)` is each cell's part of the catchment, and `variogram` that of the radar's errors.

    It plans for storms to come, so errors are as large everywhere, wherever this period's rain fell. A gauge at
    x removes cov(mean, x)² / var(x), with both given the gauges that stand. `allowed` masks the cells to try.
    """
    grid = grid_of(shares)
    weights = shares.values / shares.values.sum()
    to_mean = _covariance_with_mean(weights, grid, variogram)
    rows, columns, stride = _window(weights, grid, variogram.range_m)
    x, y = grid.x[columns][::stride], grid.y[rows][::stride]
    points = positions(gauges.depth, grid).reshape(-1, 2)
    points = points[np.argsort(-to_mean[grid.cell_of(*points.T)])[:_MOST_GAUGES]]
    prior, open_cells = (
        float((weights * to_mean).sum()),
        np.ones(grid.shape, bool) if allowed is None else allowed,
    )
    candidates = open_cells[rows, columns][::stride, ::stride].ravel()

    def variance_and_gains(points: np.ndarray) -> tuple[float, np.ndarray]:
        inverse, correlation = Network.of(points, variogram).inverse, variogram.to_lattice(points, x, y)
        theirs = to_mean[grid.cell_of(*points.T)]
        covariance = to_mean[rows, columns][::stride, ::stride].ravel() - theirs @ inverse @ correlation
        left = np.maximum(1 - (inverse @ correlation * correlation).sum(0), 1e-3)
        return prior - float(theirs @ inverse @ theirs), candidates * covariance**2 / left

    today, first_gains = variance_and_gains(points)
    today, gains = max(today, 1e-9), first_gains
    sites: list[GaugeSite] = []
    while len(sites) < count and gains.max() > 0:
        row, column = divmod(int(gains.argmax()), x.size)
        points = np.vstack([points, (x[column], y[row])])
        variance, gains = variance_and_gains(points)
        lon, lat = grid.unproject(x[column], y[row])
        sites.append(GaugeSite(float(lon), float(lat), min(1 - variance / today, 1.0)))
    reduction = np.zeros(grid.shape, np.float32)
    window = reduction[rows, columns]
    coarse = np.minimum(first_gains / today, 1).reshape(y.size, x.size)
    window[:] = coarse.repeat(stride, 0).repeat(stride, 1)[: window.shape[0], : window.shape[1]]
    return Siting(
        xr.DataArray(reduction, grid.coords(), ("y", "x"), "reduction", {"units": "1"}), tuple(sites)
    )


def _covariance_with_mean(weights: np.ndarray, grid: Grid, variogram: Variogram) -> np.ndarray:
    """Of each cell's error with the catchment's mean error. The nugget is the gauge's own, and no cell's."""
    from scipy.signal import fftconvolve  # slow to import

    north, east = (
        np.arange(1 - size, size) * cell for size, cell in ((grid.ny, grid.dy), (grid.nx, grid.dx))
    )
    north, east = (lags[np.abs(lags) <= 3 * variogram.range_m] for lags in (north, east))
    return fftconvolve(weights, variogram.correlation(np.hypot(north[:, None], east)), "same")


def _window(weights: np.ndarray, grid: Grid, margin_m: float) -> tuple[slice, slice, int]:
    """The cells near enough to matter, and every how many of them to try."""
    rows, columns = (
        slice(max(inside.min() - int(margin_m / cell), 0), inside.max() + int(margin_m / cell) + 1)
        for inside, cell in zip(np.nonzero(weights), (grid.dy, grid.dx), strict=True)
    )
    return rows, columns, int(np.ceil((weights[rows, columns].size / _MOST_CANDIDATES) ** 0.5))
