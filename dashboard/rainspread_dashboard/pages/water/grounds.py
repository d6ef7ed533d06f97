"""The maps under the Water page's results."""

from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from rainspread.model.grid import Grid
from rainspread.model.observations import Scenery
from rainspread.runs.graph import Run
from rainspread.runs.stages import inputs, rainfall
from rainspread_dashboard.parts.map import MapPicture, ground_of
from rainspread_dashboard.plots.film import Reel
from rainspread_dashboard.plots.ground import Ground
from rainspread_dashboard.plots.scales import Scale, classed, ramp
from rainspread_dashboard.plots.theme import Theme
from rainspread_dashboard.plots.words import rounded

_TOTAL_EDGES = (0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1000, 2000)
_CLASSES = 9
_LEAST_SIDE_M = 100.0


def total_rain(run: Run, theme: Theme, *, tiles: bool) -> MapPicture:
    """The best estimate over the period, on the study's whole map."""
    ground, total = ground_of(run, tiles=tiles), run[rainfall.estimate].rain.sum("time", min_count=1).values
    known = total[np.isfinite(total)]
    last = max(int(np.searchsorted(_TOTAL_EDGES, np.quantile(known, 0.99) if known.size else 0)), _CLASSES)
    edges = (*_TOTAL_EDGES[last - _CLASSES : last], 10 * _TOTAL_EDGES[last - 1])
    # The ramp's palest part, so that outlines stand out on it.
    scale = classed(
        "Rain in the period (mm)", edges, ramp("rain", theme, 15)[:_CLASSES], theme,
        text=lambda depth: f"{rounded(depth)} mm", below=f"under {edges[0]:g} mm",
    )  # fmt: skip
    return MapPicture(ground, Reel(scale.encode(ground.drawn(total[None])), scale))


@cache
def flooding_scale(theme: Theme, title: str) -> Scale:
    """Few classes, so that its labels fit under a narrow map."""
    edges, colours = (0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 1), ramp("chance", theme, 8)[1:7]
    return classed(
        title,
        edges,
        colours,
        theme,
        text="{:.0%} of members".format,
        below="no member",
        label="{:.0%}".format,
    )


def close_up(run: Run, grid: Grid, *, tiles: bool) -> Ground:
    """The ground of a small place. The atlas is too coarse for it, so only a study's own scenery is drawn."""
    scenery = run[inputs.observations].scenery or Scenery()
    return replace(Ground.of(grid, scenery, (), tiles=tiles), bounded=False)


def grid_round(shape: shapely.Geometry, cells: int) -> Grid:
    """Round a shape in longitude and latitude: north up, and with room on the right for a place's name."""
    centre = shapely.envelope(shape).centroid
    crs = f"+proj=laea +lon_0={centre.x:.5f} +lat_0={centre.y:.5f} +datum=WGS84 +units=m"
    west, south, east, north = Grid.from_axes([0], [0], crs).project_shape(shape).bounds
    side = max(east - west, north - south, _LEAST_SIDE_M)
    margin, cell = 0.06 * side, side / cells
    return Grid.from_axes(
        np.arange(west - margin, east + 3 * margin, cell),
        np.arange(south - margin, north + margin, cell),
        crs,
    )


def nearest(places: dict[str, tuple[float, float]], lon: float, lat: float) -> str:
    squeeze = np.cos(np.radians(lat))
    return min(places, key=lambda name: np.hypot((places[name][0] - lon) * squeeze, places[name][1] - lat))
