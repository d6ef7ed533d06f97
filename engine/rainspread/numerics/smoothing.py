"""Fields blurred and moved, with what is unknown kept unknown."""

import cv2
import numpy as np
from scipy import ndimage

from rainspread.model.grid import Grid

_WIDEST_EXACT_CELLS = 2.5


def blurred(values: np.ndarray, grid: Grid, metres: float) -> np.ndarray:
    """Each `(y, x)` field's Gaussian mean over its known cells; `metres` is the standard deviation."""
    if metres <= 0:
        return values
    cells = (metres / grid.dy, metres / grid.dx)
    known = np.isfinite(values)
    if known.all():
        return _blur(values, cells)
    masks = known[:1] if (known == known[:1]).all() else known
    cover = np.maximum(_blur(masks.astype(np.float32), cells), 1e-6)
    return np.where(known, _blur(np.where(known, values, 0), cells) / cover, np.float32(np.nan))


def read_at(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shift: tuple[int, int]) -> np.ndarray:
    """`(time, y, x)` values read `shift` rows and columns away from some cells.

    A cell keeps its own value where the other is unknown, and stays unknown if it is.
    """
    own = values[:, rows, columns]
    if shift == (0, 0):
        return own
    height, width = values.shape[1:]
    other = values[:, np.clip(rows + shift[0], 0, height - 1), np.clip(columns + shift[1], 0, width - 1)]
    return np.where(np.isnan(other + own), own, other)


def _blur(values: np.ndarray, cells: tuple[float, float]) -> np.ndarray:
    if max(cells) <= _WIDEST_EXACT_CELLS:
        return ndimage.gaussian_filter(values, cells, mode="nearest", truncate=3, axes=(1, 2))
    # Two box means have nearly that shape, at a cost that does not grow with their width.
    widths = [2 * round(((6 * size**2 + 1) ** 0.5 - 1) / 2) + 1 for size in cells]
    for _ in range(2):
        values = ndimage.uniform_filter(values, widths, mode="nearest", axes=(1, 2))
    values[values < 1e-7] = 0  # a running sum leaves dust where there is no rain
    return values


def gaussian_blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """Of one image, with `sigma` in cells. The cost does not grow with it. Beyond the edge is zero."""
    shrink = int(sigma / 2.5)
    if shrink < 2:
        return cv2.GaussianBlur(values, (0, 0), sigma, borderType=cv2.BORDER_CONSTANT)
    rows, columns = values.shape[:2]
    size = (-(-columns // shrink), -(-rows // shrink))
    small = cv2.resize(values, size, interpolation=cv2.INTER_AREA)
    across, down = sigma * size[0] / columns, sigma * size[1] / rows
    small = cv2.GaussianBlur(small, (0, 0), across, sigmaY=down, borderType=cv2.BORDER_CONSTANT)
    return cv2.resize(small, (columns, rows))
