"""A grid of elevations or of flow directions."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from rainspread.model.notes import Notes

NO_DIRECTION = 247


@dataclass(frozen=True)
class Terrain:
    source: str
    kind: Literal["elevation", "directions"]
    values: np.ndarray
    """`(row, column)`, north up. Metres, NaN where unknown; or D8 codes: 1 is east, 2 south-east, 0 a pit."""
    transform: Any
    """An affine map from column and row to the CRS's coordinates."""
    wkt: str
    notes: Notes = ()

    @property
    def is_lonlat(self) -> bool:
        return pyproj.CRS.from_wkt(self.wkt).is_geographic

    def position(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Row and column, whole at the centre of a cell."""
        x, y = pyproj.Transformer.from_crs("EPSG:4326", self.wkt, always_xy=True).transform(lon, lat)
        at = self.transform
        return (np.asarray(y) - at.f) / at.e - 0.5, (np.asarray(x) - at.c) / at.a - 0.5

    def place(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude."""
        at = self.transform
        x, y = at.c + (np.asarray(columns) + 0.5) * at.a, at.f + (np.asarray(rows) + 0.5) * at.e
        lon, lat = pyproj.Transformer.from_crs(self.wkt, "EPSG:4326", always_xy=True).transform(x, y)
        return np.asarray(lon), np.asarray(lat)
