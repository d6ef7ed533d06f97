"""A catchment: its outline, its area and what was measured there."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyproj
import shapely

from rainspread.model.rating import Rating
from rainspread.model.times import Period


@dataclass(frozen=True)
class WarningLevel:
    name: str
    flow_m3s: float


@dataclass(frozen=True)
class SavedParameters:
    """What an earlier calibration found."""

    source: str
    model: str
    sets: tuple[Mapping[str, float], ...]
    """The best comes first."""
    fitted_on: Period | None = None
    """The run that was fitted, with its warm-up."""
    errors: Mapping[str, Any] | None = None
    """The tables of the model's own error."""


@dataclass(frozen=True)
class Catchment:
    name: str
    area_km2: float
    outline: shapely.Geometry | None = None
    """In longitude and latitude."""
    series: dict[str, pd.Series] = field(default_factory=dict)
    """Any of `flow_m3s`, `pet_mm`, `rain_mm` and the weather, each on its own regular clock."""
    illustrative: bool = False
    """The outline is an example and follows no real divide."""
    warnings: tuple[WarningLevel, ...] = ()
    """From the lowest flow to the highest."""
    parameters: SavedParameters | None = None
    elevation_m: float = 0.0
    latitude: float | None = None
    """Needed only for evaporation, and only without an outline."""
    parameter_error: float = 0.2
    """The standard deviation of the logarithm of a parameter that has not been calibrated."""
    title: str = ""
    rating: Rating | None = None

    @property
    def label(self) -> str:
        """What pages call it. Files, links and programs go by its name, which may be a gauge's code."""
        return self.title or self.name

    def known_at(self, time: pd.Timestamp, names: Collection[str] | None = None) -> "Catchment":
        """Without anything stamped later; in the series of these `names`, or in all."""
        series = {
            name: values.loc[:time] if names is None or name in names else values
            for name, values in self.series.items()
        }
        return replace(self, series={name: values for name, values in series.items() if len(values) > 1})


def area_km2(outline: shapely.Geometry) -> float:
    """Area on the ellipsoid of an outline in longitude and latitude."""
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(outline))
    return abs(area) / 1e6
