"""The catchment of a point on a river, traced up a terrain's flow directions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from rasterio import features
from scipy import ndimage

from rainspread.model.catchments import area_km2
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.terrain import NO_DIRECTION, Terrain

_GEOD = pyproj.Geod(ellps="WGS84")
_LEAST_STRIDE_M = 250.0
"""A place is known no better than this, or than a cell of the terrain."""
_REACH_STRIDES = 3
_LOG_AREA_A_STRIDE = 2.0
"""A stream one stride farther off must drain e² times as much. So a hillside gives way to the river beside it,
while a tributary keeps its own outlet two cells above its mouth."""
_RIVER_SQUARE_STRIDES = 300
"""A stream that drains this much is a river, and gives way to no larger one."""
_AREA_TOLERANCE = 0.2
_HAIR_CELLS = 0.005


@dataclass(frozen=True)
class Delineation:
    """A catchment that follows the terrain's cells."""

    outline: shapely.Geometry
    """In longitude and latitude."""
    area_km2: float
    outlet: tuple[float, float]
    """Longitude and latitude of the cell that the given place was snapped to."""
    moved_km: float
    notes: Notes = ()

    def corners(self, most: int) -> np.ndarray:
        """`(n, 2)` longitudes and latitudes round it: all of its corners, or as many as may be."""
        ring = shapely.Polygon(max(shapely.get_parts(self.outline), key=shapely.area).exterior)
        tolerance, simple = np.sqrt(ring.area) / 1000, ring
        while len(simple.exterior.coords) > most + 1:
            simple, tolerance = ring.simplify(tolerance), 1.3 * tolerance
        return shapely.get_coordinates(simple)[:-1]


@dataclass(frozen=True)
class Drainage:
    terrain: Terrain
    directions: np.ndarray
    """D8 codes."""
    upstream_km2: np.ndarray

    @classmethod
    def of(cls, terrain: Terrain) -> "Drainage":
        """Hollows in elevations are filled until they spill."""
        import pyflwdir  # Numba is slow to import

        directions = terrain.values
        if terrain.kind == "elevation":
            heights = np.nan_to_num(terrain.values, nan=-9999.0)
            directions = pyflwdir.dem.fill_depressions(heights, nodata=-9999.0)[1]
        upstream = _network(terrain, directions).upstream_area("km2").clip(0)
        if not terrain.is_lonlat:
            upstream *= pyproj.CRS.from_wkt(terrain.wkt).axis_info[0].unit_conversion_factor ** 2
        return cls(terrain, directions, upstream.astype(np.float32))

    def catchment(self, lon: float, lat: float, wanted_km2: float | None = None) -> Delineation:
        """Of the main stream near a place or, given `wanted_km2`, of the one that drains about that much."""
        terrain = self.terrain
        row, column, moved_m = self._snapped(lon, lat, wanted_km2)
        outlet = np.array([row * self.directions.shape[1] + column])
        inside = _network(terrain, self.directions).basins(idxs=outlet) > 0
        patches = [
            shapely.geometry.shape(shape) for shape, _ in features.shapes(inside.view(np.uint8), inside)
        ]
        # Cells that meet only at a corner are joined by a hair, so that the outline is one ring.
        cells = shapely.buffer(patches, _HAIR_CELLS, join_style="mitre")
        outline = shapely.transform(
            shapely.union_all(cells),
            lambda at: np.column_stack(terrain.place(at[:, 1] - 0.5, at[:, 0] - 0.5)),
        )
        area, notes = area_km2(outline), list(terrain.notes)
        unknown = np.pad(self.directions == NO_DIRECTION, 1, constant_values=True)
        if (ndimage.binary_dilation(unknown)[1:-1, 1:-1] & inside).any():
            notes.append(Note("gap", f"The catchment reaches the edge of {terrain.source}, and may go on."))
        if wanted_km2 and abs(area / wanted_km2 - 1) > _AREA_TOLERANCE:
            text = f"No stream nearby drains {wanted_km2:g} km²; the closest match drains {area:.3g} km²."
            notes.append(Note("fallback", text))
        east, north = terrain.place(row, column)
        return Delineation(outline, area, (float(east), float(north)), moved_m / 1000, tuple(notes))

    def streams(self, window: tuple[float, float, float, float], most_cells: int) -> list[shapely.Geometry]:
        """The largest streams within west, south, east and north, as lines in longitude and latitude."""
        west, south, east, north = window
        corners = self.terrain.position([west, west, east, east], [south, north, south, north])
        box = tuple(slice(max(int(axis.min()), 0), max(int(axis.max()) + 1, 0)) for axis in corners)
        upstream, codes = self.upstream_km2[box], self.directions[box]
        if not upstream.size:
            return []
        least = np.quantile(upstream, max(1 - most_cells / upstream.size, 0.85))
        rows, columns = np.nonzero((upstream > least) & (codes > 0) & (codes != NO_DIRECTION))
        angle = np.log2(codes[rows, columns].astype(float)) * np.pi / 4
        rows, columns = rows + box[0].start, columns + box[1].start
        starts = np.column_stack(self.terrain.place(rows, columns))
        ends = np.column_stack(
            self.terrain.place(rows + np.sin(angle).round(), columns + np.cos(angle).round())
        )
        reaches = shapely.multilinestrings(shapely.linestrings(np.stack([starts, ends], 1)))
        return list(shapely.get_parts(shapely.line_merge(reaches))) if len(starts) else []

    def _snapped(self, lon: float, lat: float, wanted_km2: float | None) -> tuple[int, int, float]:
        terrain, (high, wide) = self.terrain, self.directions.shape
        row, column = map(float, terrain.position(lon, lat))
        if not (-0.5 <= row < high - 0.5 and -0.5 <= column < wide - 0.5):
            raise self._no_river(lon, lat)
        sides = [_GEOD.inv(lon, lat, *terrain.place(row + i, column + 1 - i))[2] for i in (0, 1)]
        stride = max(float(np.sqrt(np.prod(sides))), _LEAST_STRIDE_M)
        reach = int(_REACH_STRIDES * stride / min(sides)) + 1
        rows, columns = np.mgrid[
            max(round(row) - reach, 0) : min(round(row) + reach + 1, high),
            max(round(column) - reach, 0) : min(round(column) + reach + 1, wide),
        ].reshape(2, -1)
        away = np.hypot((columns - column) * sides[0], (rows - row) * sides[1])
        upstream = self.upstream_km2[rows, columns]
        if not (near := np.flatnonzero((away <= _REACH_STRIDES * stride) & (upstream > 0))).size:
            raise self._no_river(lon, lat)
        size, strides = np.log(upstream[near]), away[near] / stride
        if wanted_km2:
            best = near[np.argmin(np.abs(size - np.log(wanted_km2)) + 0.01 * strides)]
        else:
            size = np.minimum(size, np.log(_RIVER_SQUARE_STRIDES * (stride / 1000) ** 2))
            best = near[np.argmax(size - _LOG_AREA_A_STRIDE * strides)]
        return int(rows[best]), int(columns[best]), float(away[best])

    def _no_river(self, lon: float, lat: float) -> InputError:
        cause = f"it does not cover longitude {lon:g}, latitude {lat:g}"
        return InputError(
            self.terrain.source, cause, "Choose a place within it, and give the longitude first"
        )


def _network(terrain: Terrain, directions: np.ndarray) -> Any:
    import pyflwdir

    try:
        return pyflwdir.from_array(directions, "d8", transform=terrain.transform, latlon=terrain.is_lonlat)
    except ValueError:
        cause = "its flow directions lead to no outlet"
        raise InputError(terrain.source, cause, "Give its elevations instead") from None
