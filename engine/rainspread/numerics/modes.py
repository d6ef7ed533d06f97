"""Two-dimensional empirical mode decomposition of rain (Sinclair and Pegram, 2005).

Each wet region is sifted by itself, between conical multiquadric envelopes that a fence of zeros pins down.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

_FENCE_SPACING = 5
_MOST_POINTS = 400
"""An envelope through more points is fitted tile by tile, each to the points nearest it."""
_TILE = 24
_NEAREST = 160
_SMALLEST_REGION = 9
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Modes:
    """`modes` `(mode, y, x)`, finest first, and `residual` sum to the field."""

    modes: np.ndarray
    residual: np.ndarray


def empirical_modes(field: np.ndarray, *, count: int = 3, wet: float = 0.1, sifts: int = 2) -> Modes:
    """Split a field into two-dimensional empirical modes (Sinclair, 2007).

    Parameters
    ----------
    field
        Rain in any unit, `(y, x)`.
    count, sifts
        The number of modes, and how often the mean of its envelopes is taken from each.
    wet
        Cells under this stay in the residual.

    Returns
    -------
    `modes`, `(mode, y, x)`, finest first, and the `residual`. They sum to the field.
    """
    regions = _regions(field, wet)
    residual, modes = np.array(field, np.float32), []
    for _ in range(count):
        modes.append(_finest_mode(residual, regions, sifts))
        residual = residual - modes[-1]
    return Modes(np.where(np.isnan(field), np.nan, modes).astype(np.float32), residual)


def sift(field: np.ndarray, *, wet: float = 0.1, sifts: int = 2) -> np.ndarray:
    """The finest mode alone."""
    return _finest_mode(field, _regions(field, wet), sifts)


def _regions(field: np.ndarray, wet: float) -> np.ndarray:
    """Numbered, with a dry cell all round the grid for the fence to stand on."""
    return ndimage.label(np.pad(field >= wet, 1), _NEIGHBOURS)[0]


def _finest_mode(field: np.ndarray, regions: np.ndarray, sifts: int) -> np.ndarray:
    values, mode = np.pad(np.nan_to_num(field), 1).astype(float), np.zeros(regions.shape, np.float32)
    # The systems are small and many, and on a busy machine BLAS' threads would only wait for one another.
    with threadpool_limits(1):
        for number, found in enumerate(ndimage.find_objects(regions), 1):
            box = tuple(slice(side.start - 1, side.stop + 1) for side in found)
            inside = regions[box] == number
            if inside.sum() >= _SMALLEST_REGION:
                mode[box][inside] = _sift_region(np.where(inside, values[box], 0), inside, sifts)
    return mode[1:-1, 1:-1]


def _sift_region(values: np.ndarray, inside: np.ndarray, sifts: int) -> np.ndarray:
    fence = np.argwhere(ndimage.binary_dilation(inside, _NEIGHBOURS) & ~inside)
    posts = fence[np.unique(fence // _FENCE_SPACING, axis=0, return_index=True)[1]]
    cells = np.argwhere(inside)
    for done in range(sifts):
        peaks, hollows = (_peaks(sign * values, inside) for sign in (1, -1))
        if len(peaks) + len(hollows) < 2:
            # One hump does not oscillate, and so belongs to the residual.
            return values[inside] if done else np.zeros(len(cells))
        upper, lower = (_envelope(values, np.vstack([points, posts]), cells) for points in (peaks, hollows))
        values[inside] -= (upper + lower) / 2
    return values[inside]


def _peaks(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Cells that no neighbour tops and some neighbour is below. A level top counts once."""
    top = inside & (values >= ndimage.maximum_filter(values, 3))
    slope = ~top & inside
    # A terrace on a slope has a cell at its own level that is topped.
    terrace = top & (ndimage.maximum_filter(np.where(slope, values, -np.inf), 3) == values)
    labels = ndimage.label(top, _NEIGHBOURS)[0]
    found, first = np.unique(labels[top], return_index=True)
    return np.argwhere(top)[first[~np.isin(found, labels[terrace])]]


def _envelope(values: np.ndarray, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    heights = values[tuple(points.T)]
    if len(points) <= _MOST_POINTS:
        return _cones(points, heights, cells)
    surface, tree = np.empty(len(cells)), KDTree(points)
    tile = (cells // _TILE) @ [len(values[0]), 1]
    order = np.argsort(tile, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        near = tree.query(cells[members].mean(0), _NEAREST)[1]
        surface[members] = _cones(points[near], heights[near], cells[members])
    return surface


def _cones(points: np.ndarray, heights: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A constant plus a cone on each point, through all the heights."""
    system = np.pad(cdist(points, points), (0, 1), constant_values=1)
    system[-1, -1] = 0
    weights = np.linalg.solve(system, np.append(heights, 0))
    blocks = np.array_split(cells, len(cells) // 4000 + 1)
    return np.concatenate([cdist(block, points) @ weights[:-1] for block in blocks]) + weights[-1]
