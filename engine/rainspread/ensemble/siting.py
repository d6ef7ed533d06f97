"""Where another gauge would most reduce the variance of a catchment's mean rain."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid, grid_of
from rainspread.numerics.network import JITTER
from rainspread.numerics.variogram import Variogram

_MOST_CANDIDATES = 60_000
_MOST_VALUES = 12_000_000
_FAINTEST = 1e-3
_LEAST_LEFT = 1e-3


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
    """Place gauges in turn where they remove most of the kriging variance of a catchment's mean rain.

    A gauge at x removes cov(mean, x)² / var(x), with both given the gauges that stand. It plans for storms to
    come, so errors are as large everywhere, wherever this period's rain fell.

    Parameters
    ----------
    shares
        Each cell's part of the catchment, `(y, x)`.
    gauges, variogram
        The gauges that stand, and the variogram of the radar's errors.
    count, allowed
        How many gauges to place, and a mask `(y, x)` of the cells to try.

    Returns
    -------
    The `sites` in order, and the `reduction`, `(y, x)`: the share of the variance that one gauge there removes.
    """
    grid = grid_of(shares)
    weights = shares.values / shares.values.sum()
    to_mean = _covariance_with_mean(weights, grid, variogram)
    rows, columns = _window(weights, grid, variogram.range_m)
    points = positions(gauges.depth, grid).reshape(-1, 2)
    points = points[to_mean[grid.cell_of(*points.T)] > _FAINTEST * to_mean.max()]
    most = min(_MOST_CANDIDATES, _MOST_VALUES // max(len(points), 1))
    stride = int(np.ceil((weights[rows, columns].size / most) ** 0.5))
    x, y = grid.x[columns][::stride], grid.y[rows][::stride]
    is_open = np.ones(grid.shape, bool) if allowed is None else allowed
    is_open, covariance = (cells[rows, columns][::stride, ::stride].ravel() for cells in (is_open, to_mean))

    # Each row is one gauge's news to every cell, independent of the rows above it.
    whiten = np.linalg.inv(np.linalg.cholesky(variogram.matrix(points) + JITTER * np.eye(len(points))))
    news, news_of_mean = (
        whiten @ variogram.to_lattice(points, x, y),
        whiten @ to_mean[grid.cell_of(*points.T)],
    )
    covariance, left = covariance - news_of_mean @ news, np.maximum(1 - (news**2).sum(0), _LEAST_LEFT)
    today = max(float((weights * to_mean).sum() - news_of_mean @ news_of_mean), 1e-9)
    first_gains, gone = is_open * covariance**2 / left, 0.0
    sites: list[GaugeSite] = []
    while len(sites) < count and (gains := is_open * covariance**2 / left).max() > 0:
        best = int(gains.argmax())
        place, gone = np.array([[x[best % x.size], y[best // x.size]]]), gone + float(gains[best])
        lon, lat = grid.unproject(*place[0])
        sites.append(GaugeSite(float(lon), float(lat), min(gone / today, 1.0)))
        more = (variogram.to_lattice(place, x, y)[0] - news[:, best] @ news) / np.sqrt(left[best])
        covariance = covariance - more * covariance[best] / np.sqrt(left[best])
        news, left = np.vstack([news, more]), np.maximum(left - more**2, _LEAST_LEFT)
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


def _window(weights: np.ndarray, grid: Grid, margin_m: float) -> tuple[slice, slice]:
    """The cells near enough to matter."""
    rows, columns = (
        slice(max(inside.min() - int(margin_m / cell), 0), inside.max() + int(margin_m / cell) + 1)
        for inside, cell in zip(np.nonzero(weights), (grid.dy, grid.dx), strict=True)
    )
    return rows, columns
