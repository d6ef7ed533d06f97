"""What lies under the rain on a map, laid out once in the coordinates that the map is drawn in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from rainspread.model.catchments import Catchment
from rainspread.model.grid import Grid
from rainspread.model.observations import Scenery

_MOST_CELLS_A_SIDE = 640
_WEB_MERCATOR = "EPSG:3857"


@dataclass(frozen=True)
class Ground:
    """Shapes are in the metres of `grid`."""

    grid: Grid
    """The grid that is drawn: the study's own, thinned if it is large, or warped to lie on web tiles."""
    source_cells: np.ndarray | None
    """For each drawn cell, the flat number of the study's cell that it shows, or -1."""
    water: list[shapely.Geometry]
    rivers: list[shapely.Geometry]
    borders: list[shapely.Geometry]
    outlines: list[shapely.Geometry]
    places: dict[str, tuple[float, float]]
    tiles: bool
    bounded: bool = True
    """Whether all beyond the grid is marked as unknown."""

    @classmethod
    def of(
        cls, study: Grid, scenery: Scenery, catchments: Sequence[Catchment], *, tiles: bool = False
    ) -> "Ground":
        grid = _mercator_round(study) if tiles else _thinned(study)

        def laid(shapes: Iterable[shapely.Geometry | None]) -> list[shapely.Geometry]:
            projected = (grid.project_shape(shape) for shape in shapes if shape is not None)
            kept = [shape.simplify(grid.dx / 20) for shape in projected if np.isfinite(shape.bounds).all()]
            return list(shapely.get_parts(kept))

        scenery = Scenery() if tiles else scenery
        places = {name: grid.project(*place) for name, place in scenery.places.items()}
        return cls(
            grid,
            None if grid == study else _source_cells(grid, study),
            laid(scenery.water),
            laid(scenery.rivers),
            laid(scenery.borders),
            laid(catchment.outline for catchment in catchments),
            {name: (float(x), float(y)) for name, (x, y) in places.items()},
            tiles,
        )

    def drawn(self, frames: np.ndarray) -> np.ndarray:
        """`(..., y, x)` on the study's grid, as it is drawn."""
        if self.source_cells is None:
            return frames
        picked = frames.reshape(*frames.shape[:-2], -1)[..., self.source_cells]
        return np.where(self.source_cells >= 0, picked, np.float32(np.nan))


def _thinned(grid: Grid) -> Grid:
    stride = -(-max(grid.shape) // _MOST_CELLS_A_SIDE)
    return (
        grid
        if stride == 1
        else Grid.from_axes(grid.x[stride // 2 :: stride], grid.y[stride // 2 :: stride], grid.wkt)
    )


def _mercator_round(grid: Grid) -> Grid:
    frame = grid.unproject_shape(shapely.segmentize(shapely.box(*grid.bounds), grid.nx * grid.dx / 20))
    west, south, east, north = Grid.from_axes([0], [0], _WEB_MERCATOR).project_shape(frame).bounds
    cell = max(east - west, north - south) / min(4 * max(grid.shape), _MOST_CELLS_A_SIDE)
    return Grid.from_axes(
        np.arange(west + cell / 2, east, cell), np.arange(south + cell / 2, north, cell), _WEB_MERCATOR
    )


def _source_cells(drawn: Grid, study: Grid) -> np.ndarray:
    x, y = np.meshgrid(drawn.x, drawn.y)
    if drawn.wkt != study.wkt:
        x, y = study.project(*drawn.unproject(x, y))
    rows, columns = study.cell_of(x, y)
    return np.where(study.contains(x, y), rows * study.nx + columns, -1)
