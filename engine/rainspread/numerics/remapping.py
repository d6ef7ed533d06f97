"""Values on any mesh, moved to a regular grid so that area totals are kept.

A mesh's cell is all that lies nearest its centre, which holds for regular, projected and triangular meshes alike.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rainspread.model.grid import EARTH_RADIUS_M, Grid

_MOST_POINTS = 400_000
_REACH = 0.62
"""No point of a square or triangular cell is further from its centre than this share of the eighth neighbour."""
_FURTHEST_CENTRE_M = 300_000.0


@dataclass(frozen=True, eq=False)
class Remapping:
    grid: Grid
    cells: np.ndarray
    """The numbers of the mesh's cells that touch the grid."""
    shares: sparse.csr_array
    """`(grid cell, one of those cells)`: the share of the first that the second covers."""

    @classmethod
    def onto(cls, grid: Grid, lon: np.ndarray, lat: np.ndarray, points_a_cell: int = 64) -> "Remapping":
        """`lon` and `lat` are the centres of the mesh's cells, in degrees.

        Overlaps are measured at up to about `points_a_cell` points along each side of one of them.
        """
        from scipy.spatial import cKDTree

        near, centres = _near(grid, lon, lat)
        if len(near) < 4:
            return cls(grid, near[:0], sparse.csr_array((grid.nx * grid.ny, 0), dtype=np.float32))
        tree = cKDTree(centres, balanced_tree=False)
        reach = _REACH * np.median(tree.query(centres[:: len(near) // 500 + 1], min(9, len(near)))[0][:, -1])
        across = max(grid.dx, grid.dy) / reach
        affordable = max(np.sqrt(_MOST_POINTS / (grid.nx * grid.ny)), min(np.ceil(2 * across), 4))
        fine = int(min(np.ceil(points_a_cell * across), affordable))
        within = (np.arange(fine) + 0.5) / fine - 0.5
        x, y = np.broadcast_arrays(
            grid.x[None, :, None, None] + grid.dx * within,
            grid.y[:, None, None, None] + grid.dy * within[:, None],
        )
        nearest = tree.query(np.column_stack([x.ravel(), y.ravel()]), distance_upper_bound=reach)[1]
        found = np.flatnonzero(nearest < len(near))
        used, columns = np.unique(nearest[found], return_inverse=True)
        shares = np.full(found.size, 1 / fine**2, np.float32)
        shape = (grid.nx * grid.ny, used.size)
        return cls(grid, near[used], sparse.csr_array((shares, (found // fine**2, columns)), shape))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """From `(time, cell)` at `cells` to `(time, y, x)`. A grid cell that is less than half known is NaN."""
        known = np.isfinite(values.T)
        covered = self.shares @ (known[:, :1] if known.all() else known).astype(np.float32)
        means = self.shares @ np.where(known, values.T, 0) / np.where(covered >= 0.5, covered, np.nan)
        return np.ascontiguousarray(means.T, np.float32).reshape(len(values), *self.grid.shape)


def spacing_m(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> float:
    """About the side of a mesh's cells near the grid. Infinite if it has hardly any there."""
    from scipy.spatial import cKDTree

    _, centres = _near(grid, lon, lat)
    if len(centres) < 5:
        return np.inf
    distances, _ = cKDTree(centres, balanced_tree=False).query(centres[:: len(centres) // 500 + 1], 5)
    return float(np.median(distances[:, 1:].mean(1)))


def _near(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cells round the grid, and their `(x, y)`. Far ones are never projected, since they may land anywhere."""
    lon_0, lat_0 = np.radians(grid.unproject(grid.x.mean(), grid.y.mean()))
    radius = 0.75 * np.hypot(grid.nx * grid.dx, grid.ny * grid.dy) + _FURTHEST_CENTRE_M
    north = np.radians(lat)
    cosine = np.sin(north) * np.sin(lat_0) + np.cos(north) * np.cos(lat_0) * np.cos(np.radians(lon) - lon_0)
    near = np.flatnonzero(cosine >= np.cos(min(radius / EARTH_RADIUS_M, np.pi)))
    centres = np.column_stack(grid.project((lon[near] + 180) % 360 - 180, lat[near]))
    placed = np.isfinite(centres).all(1)
    return near[placed], centres[placed]
