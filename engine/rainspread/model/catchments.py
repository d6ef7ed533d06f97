"""A catchment: its outline, its area and what was measured there."""

from dataclasses import dataclass, field

import pandas as pd
import pyproj
import shapely


@dataclass(frozen=True)
class Catchment:
    name: str
    area_km2: float
    outline: shapely.Geometry | None = None
    """In longitude and latitude."""
    series: dict[str, pd.Series] = field(default_factory=dict)
    """Any of `flow_m3s`, `pet_mm` and `rain_mm`, each on its own regular clock."""
    illustrative: bool = False
    """The outline is an example and follows no real divide."""


def area_km2(outline: shapely.Geometry) -> float:
    """Area on the ellipsoid of an outline in longitude and latitude."""
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(outline))
    return abs(area) / 1e6
