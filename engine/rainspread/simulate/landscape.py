"""An invented coast. Its rivers and catchments follow from made-up hills, so they fit each other."""

import heapq
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import fft, ndimage

from rainspread.model.grid import Grid
from rainspread.numerics.random_fields import GaussianFields
from rainspread.numerics.streams import stream

_SHAPE_SEED = 1
_RIVER_CELLS = 70
_MARGIN_CELLS = 32
_NEIGHBOURS = [(rows, columns) for rows in (-1, 0, 1) for columns in (-1, 0, 1) if rows or columns]


@dataclass(frozen=True)
class Landscape:
    """Cells are flat numbers on `grid`, which reaches beyond the study's own; shapes are in metres."""

    grid: Grid
    land: np.ndarray
    downstream: np.ndarray
    """The cell that each drains to; -1 in the sea."""
    upward: np.ndarray
    """Land cells, each after the one that it drains to."""
    drained: np.ndarray
    """How many cells drain through each."""

    @classmethod
    def round(cls, study: Grid) -> "Landscape":
        x, y = (
            axis[0] + cell * np.arange(-_MARGIN_CELLS, axis.size + _MARGIN_CELLS)
            for axis, cell in ((study.x, study.dx), (study.y, study.dy))
        )
        grid = Grid.from_axes(x, y, study.wkt)
        height = _hills(grid)
        lowlands, _ = ndimage.label(height <= 0)
        land = lowlands != lowlands[0, -1]
        downstream, upward = _drain(height, land)
        drained = np.ones(land.size, int)
        for cell in upward[::-1]:
            drained[downstream[cell]] += drained[cell]
        return cls(grid, land.ravel(), downstream, upward, drained * land.ravel())

    def position(self, cells: np.ndarray | int | list[int]) -> np.ndarray:
        rows, columns = np.divmod(cells, self.grid.nx)
        return np.stack([self.grid.x[columns], self.grid.y[rows]], axis=-1)

    def basin(self, outlet: int) -> np.ndarray:
        """Which cells drain through `outlet`."""
        inside = np.zeros(self.land.size, bool)
        inside[outlet] = True
        for cell in self.upward:
            inside[cell] |= inside[self.downstream[cell]]
        return inside

    def outline(self, cells: np.ndarray) -> shapely.Geometry:
        """A rounded shape round a mask of cells."""
        edges = np.diff(cells.reshape(self.grid.shape).astype(int), axis=1, prepend=0, append=0)
        (rows, starts), (_, stops) = np.nonzero(edges == 1), np.nonzero(edges == -1)
        west, south, size = self.grid.bounds[0], self.grid.bounds[1], self.grid.dx
        strips = shapely.box(
            west + starts * size, south + rows * size, west + stops * size, south + (rows + 1) * size
        )
        return (
            shapely.union_all(strips)
            .buffer(0.9 * size)
            .buffer(-1.6 * size)
            .buffer(0.7 * size)
            .simplify(size / 4)
        )

    def rivers(self) -> list[shapely.LineString]:
        """Each runs from a source to the sea, or to a larger river."""
        river = self.drained >= _RIVER_CELLS
        main_branch: dict[int, int] = {}
        for cell in sorted(np.flatnonzero(river), key=self.drained.__getitem__):
            main_branch[self.downstream[cell]] = int(cell)
        lines = []
        for source in set(np.flatnonzero(river).tolist()) - main_branch.keys():
            path = [source, self.downstream[source]]
            while self.land[path[-1]] and main_branch[path[-1]] == path[-2]:
                path.append(self.downstream[path[-1]])
            points = self.position(path)
            points[1:-1] = ndimage.gaussian_filter1d(points, 0.9, axis=0, mode="nearest")[1:-1]
            lines += [shapely.LineString(_rounded(_rounded(points)))] if len(path) > 4 else []
        return lines


def _rounded(points: np.ndarray) -> np.ndarray:
    """Chaikin's corner cutting."""
    cuts = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], axis=1)
    return np.vstack([points[0], cuts.reshape(-1, 2), points[-1]])


def _hills(grid: Grid) -> np.ndarray:
    """Rough ground that slopes to a sea in the south-east, with one broad valley."""
    wavenumber = np.hypot(fft.fftfreq(grid.ny)[:, None], fft.fftfreq(grid.nx))
    rough = GaussianFields.from_power((wavenumber**2 + 60.0**-2) ** -1.7, grid.shape)
    east, north = np.meshgrid((grid.x - grid.x.mean()) / 1000, (grid.y - grid.y.mean()) / 1000)
    inland, along = 38 - 0.9 * east + 0.44 * north, 0.44 * east + 0.9 * north
    valley = np.exp(-((along / 22) ** 2)) * np.exp(-(((inland - 25) / 40) ** 2))
    ridge = 58 - np.abs(inland - 58) + 0.8 * np.maximum(inland - 75, 0)
    return ridge - 15 * valley + 5.5 * rough.draw(stream(_SHAPE_SEED, "demo hills"), 1)[0]


def _drain(height: np.ndarray, land: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flood the land from the shore, lowest cell first; each cell drains to the one that reached it."""
    rows, columns = height.shape
    downstream, upward = np.full(height.size, -1), []
    reached, levels = (~land).tolist(), height.tolist()
    shore = ndimage.binary_dilation(land, np.ones((3, 3))) & ~land
    queue = [(0.0, int(row), int(column)) for row, column in np.argwhere(shore)]
    while queue:
        _, row, column = heapq.heappop(queue)
        for up, right in _NEIGHBOURS:
            r, c = row + up, column + right
            if 0 <= r < rows and 0 <= c < columns and not reached[r][c]:
                reached[r][c] = True
                downstream[r * columns + c] = row * columns + column
                upward.append(r * columns + c)
                heapq.heappush(queue, (levels[r][c], r, c))
    return downstream, np.array(upward)
