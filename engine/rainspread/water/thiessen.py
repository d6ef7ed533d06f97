"""Catchment rain from gauges alone: each place takes the nearest gauge that reports."""

from collections.abc import Mapping

import numpy as np
import shapely
import xarray as xr
from scipy.spatial import KDTree

from rainspread.model.gauges import Gauges, positions
from rainspread.model.grid import Grid
from rainspread.model.rain import times_of
from rainspread.water.site_rain import site_rain

_PLACES = 10_000


def thiessen_rain(gauges: Gauges, outlines: Mapping[str, shapely.Geometry]) -> xr.DataArray:
    """Average gauges over catchments, each weighted by the area that is nearest to it (Thiessen polygons).

    Parameters
    ----------
    gauges
        Gauges in one place count as their mean.
    outlines
        Each catchment's polygon in longitude and latitude, by its name.

    Returns
    -------
    Rain in mm a step, `(time, site)`; NaN when no gauge reports.
    """
    depth = gauges.depth.values
    reporting, pattern_of_step = np.unique(np.isfinite(depth), axis=0, return_inverse=True)
    rain = np.full((len(depth), len(outlines)), np.nan)
    for site, outline in enumerate(outlines.values()):
        centre = outline.centroid
        plane = Grid.from_axes([0], [0], f"+proj=laea +lon_0={centre.x} +lat_0={centre.y} +datum=WGS84")
        places, stations = _places_in(plane.project_shape(outline)), positions(gauges.depth, plane).round()
        for pattern, known in enumerate(reporting):
            if known.any():
                steps = pattern_of_step.ravel() == pattern
                rain[steps, site] = depth[np.ix_(steps, known)] @ _weights(stations[known], places)
    return site_rain(rain, times_of(gauges.depth), gauges.step, list(outlines))


def _weights(stations: np.ndarray, places: np.ndarray) -> np.ndarray:
    spots, spot_of, sharing = np.unique(stations, axis=0, return_inverse=True, return_counts=True)
    shares = np.bincount(KDTree(spots).query(places)[1], minlength=len(spots)) / len(places)
    return (shares / sharing)[spot_of.ravel()]


def _places_in(outline: shapely.Geometry) -> np.ndarray:
    west, south, east, north = outline.bounds
    gap = np.sqrt((east - west) * (north - south) / _PLACES)
    x, y = np.meshgrid(np.arange(west + gap / 2, east, gap), np.arange(south + gap / 2, north, gap))
    inside = shapely.contains_xy(outline, x, y)
    if not inside.any():
        return shapely.get_coordinates(outline.representative_point())
    return np.column_stack([x[inside], y[inside]])
