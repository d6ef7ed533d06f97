"""A regular grid of cell centres, in metres, with x and y both ascending."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely
import xarray as xr
from numpy.typing import ArrayLike

EARTH_RADIUS_M = 6_371_008.8
_LONLAT_NAME = "Longitude and latitude in metres"


@dataclass(frozen=True)
class Grid:
    x0: float
    y0: float
    dx: float
    dy: float
    nx: int
    ny: int
    wkt: str

    @classmethod
    def from_axes(cls, x: ArrayLike, y: ArrayLike, crs: Any) -> "Grid":
        """From ascending cell centres in metres. `crs` is anything that pyproj understands."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        dx, dy = (float(np.ptp(axis)) / max(axis.size - 1, 1) for axis in (x, y))
        wkt = crs if isinstance(crs, str) and crs.endswith("]") else pyproj.CRS.from_user_input(crs).to_wkt()
        return cls(float(x[0]), float(y[0]), dx or dy or 1000.0, dy or dx or 1000.0, x.size, y.size, wkt)

    @classmethod
    def from_lonlat(cls, lon: ArrayLike, lat: ArrayLike) -> "Grid":
        """A longitude/latitude grid is regular in the equirectangular projection, so no cell is resampled.

        Distances are true along the middle latitude.
        """
        lon, lat = np.asarray(lon, float), np.asarray(lat, float)
        lon_0, lat_0 = float(lon[0] + lon[-1]) / 2, float(lat[0] + lat[-1]) / 2
        crs = pyproj.CRS(proj="eqc", lat_ts=lat_0, lon_0=(lon_0 + 180) % 360 - 180, R=EARTH_RADIUS_M)
        wkt = crs.to_wkt().replace('"unknown"', f'"{_LONLAT_NAME}"', 1)
        x = np.radians(lon - lon_0) * EARTH_RADIUS_M * np.cos(np.radians(lat_0))
        return cls.from_axes(x, np.radians(lat) * EARTH_RADIUS_M, wkt)

    @property
    def came_from_lonlat(self) -> bool:
        return _LONLAT_NAME in self.wkt

    @property
    def crs(self) -> pyproj.CRS:
        return _crs(self.wkt)

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @cached_property
    def x(self) -> np.ndarray:
        return self.x0 + self.dx * np.arange(self.nx)

    @cached_property
    def y(self) -> np.ndarray:
        return self.y0 + self.dy * np.arange(self.ny)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges."""
        west, south = self.x0 - self.dx / 2, self.y0 - self.dy / 2
        return west, south, west + self.nx * self.dx, south + self.ny * self.dy

    def coords(self) -> dict[str, Any]:
        return {
            "y": ("y", self.y, {"units": "m", "standard_name": "projection_y_coordinate"}),
            "x": ("x", self.x, {"units": "m", "standard_name": "projection_x_coordinate"}),
            "crs": ((), np.int32(0), {"crs_wkt": self.wkt}),
        }

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        x, y = _transformer(self.wkt).transform(lon, lat)
        return np.asarray(x), np.asarray(y)

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = _transformer(self.wkt).transform(x, y, direction="INVERSE")
        return np.asarray(lon), np.asarray(lat)

    def project_shape(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: np.column_stack(self.project(*points.T)))

    def unproject_shape(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: np.column_stack(self.unproject(*points.T)))

    def contains(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        west, south, east, north = self.bounds
        x, y = np.asarray(x), np.asarray(y)
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def cell_of(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of the nearest cell."""
        rows = np.clip(np.rint((np.asarray(y) - self.y0) / self.dy), 0, self.ny - 1)
        columns = np.clip(np.rint((np.asarray(x) - self.x0) / self.dx), 0, self.nx - 1)
        return rows.astype(int), columns.astype(int)


def grid_of(field: xr.DataArray | xr.Dataset) -> Grid:
    return Grid.from_axes(field["x"].values, field["y"].values, field["crs"].attrs["crs_wkt"])


@lru_cache(maxsize=64)
def _crs(wkt: str) -> pyproj.CRS:
    return pyproj.CRS.from_wkt(wkt)


@lru_cache(maxsize=64)
def _transformer(wkt: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs("EPSG:4326", _crs(wkt), always_xy=True)
