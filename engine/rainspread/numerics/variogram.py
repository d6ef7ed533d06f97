"""How fast rain, or its error, loses its likeness with distance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from rainspread.model.grid import Grid

Shape = Literal["exponential", "gaussian", "spherical"]


def _spherical(lag: np.ndarray) -> np.ndarray:
    lag = np.minimum(lag, 1)
    return 1 - lag * (1.5 - 0.5 * lag * lag)


_SHAPES: dict[Shape, Callable[[np.ndarray], np.ndarray]] = {
    "exponential": lambda lag: np.exp(-3 * lag),
    "gaussian": lambda lag: np.exp(-3 * np.minimum(lag * lag, 25)),
    "spherical": _spherical,
}


@dataclass(frozen=True)
class Variogram:
    """A variogram with a sill of 1."""

    range_m: float
    """The practical range, where 5 % of the correlation is left (none, if spherical)."""
    nugget: float = 0.1
    """The share of the variance that no neighbour shares."""
    shape: Shape = "exponential"

    def correlation(self, distance: np.ndarray) -> np.ndarray:
        """Between two different measurements, however close."""
        return (1 - float(self.nugget)) * _SHAPES[self.shape](distance * (1 / float(self.range_m)))

    def matrix(self, points: np.ndarray) -> np.ndarray:
        """Among measurements at `(n, 2)` points."""
        matrix = self.correlation(distances(points, points))
        np.fill_diagonal(matrix, 1)
        return matrix


def distances(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.hypot(some[:, :1] - others[:, 0], some[:, 1:] - others[:, 1])


def fit_variogram(
    distance: np.ndarray,
    correlation: np.ndarray,
    weight: np.ndarray,
    *,
    shape: Shape = "exponential",
    nugget: float | None = None,
) -> Variogram:
    """Weighted least squares over a ladder of ranges; for each, the best nugget has a closed form."""
    ranges = np.geomspace(max(distance.min(), 1.0), 4 * max(distance.max(), 1.0), 60)
    curves = _SHAPES[shape](distance / ranges[:, None])
    if nugget is None:
        shared = np.clip(curves @ (weight * correlation) / (curves**2 @ weight + 1e-30), 0, 1)
    else:
        shared = np.full(ranges.size, 1 - nugget)
    best = np.argmin((shared[:, None] * curves - correlation) ** 2 @ weight)
    return Variogram(float(ranges[best]), float(1 - shared[best]), shape)


def field_correlation(fields: np.ndarray, grid: Grid, *, bins: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Distance and correlation over all pairs of known cells of `(time, y, x)` fields, by FFT.

    It reaches to a third of the grid. Both are empty if the fields are flat.
    """
    stride = -(-max(grid.shape) // 256)
    fields = fields[:, ::stride, ::stride]
    known = np.isfinite(fields)
    filled = np.where(known, fields, 0)
    means = filled.sum((1, 2), keepdims=True) / np.maximum(known.sum((1, 2), keepdims=True), 1)
    padded = tuple(
        fft.next_fast_len(size + max(fields.shape[1:]) // 3 + 1, True) for size in fields.shape[1:]
    )
    products, pairs = (
        fft.irfft2((np.abs(fft.rfft2(values.astype(np.float32), padded)) ** 2).sum(0), padded)
        for values in (known * (filled - means), known)
    )
    if products[0, 0] <= 1e-9 * pairs[0, 0]:
        return np.empty(0), np.empty(0)
    distance = stride * wrapped_distances(padded, grid)
    reach = max(grid.shape) * min(grid.dx, grid.dy) / 3
    near = (distance > 0) & (distance <= reach) & (pairs > 0.5)
    ring = (np.sqrt(distance[near] / reach) * bins).astype(int)
    count = np.bincount(ring, pairs[near])
    mean_distance, covariance = (
        np.bincount(ring, values[near])[count > 0] / count[count > 0]
        for values in (distance * pairs, products)
    )
    return mean_distance, covariance * pairs[0, 0] / products[0, 0]


def wrapped_distances(shape: tuple[int, ...], grid: Grid) -> np.ndarray:
    """Each cell's distance from the first on a grid that wraps round, as the FFT sees it."""
    rows, columns = (np.abs(fft.fftfreq(size, 1 / size)) for size in shape)
    return np.hypot(rows[:, None] * grid.dy, columns * grid.dx)
