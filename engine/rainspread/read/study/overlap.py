"""Radar, gauges and catchments must share a place and a time."""

from pathlib import Path

import numpy as np
import shapely

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.gauges import Gauges
from rainspread.model.grid import Grid
from rainspread.model.notes import Note, Notes, counted, listed
from rainspread.model.rain import RadarRecord, span_of
from rainspread.model.times import Period


def gauges_under(
    radar: RadarRecord, groups: tuple[Gauges, ...], *, readings: Path, positions: Path
) -> tuple[tuple[Gauges, ...], Notes]:
    """The gauges on the radar's grid. It is an error if none is, or if none reports in its time."""
    spans = [span_of(group.depth) for group in groups]
    if not any(span.overlap(radar.span) for span in spans):
        span = Period(min(span.start for span in spans), max(span.end for span in spans))
        cause = f"the gauges ({span}) and the radar ({radar.span}) share no time"
        raise InputError(readings, cause, "Use files of the same days, and check timezone under [gauges]")
    grid = radar.grid
    lon, lat = (np.concatenate([group.depth[axis].values for group in groups]) for axis in ("lon", "lat"))
    inside = grid.contains(*grid.project(lon, lat))
    if not inside.any():
        raise InputError(
            positions, f"no gauge lies on the radar's grid, {_extent(grid)}", _likely_mend(grid, lon, lat)
        )
    names = np.concatenate([group.names for group in groups])[~inside].tolist()
    text = f"Left out {counted(len(names), 'gauge')} off the radar's grid: {listed(names)}."
    if names and grid.contains(*grid.project(lat[~inside], lon[~inside])).any():
        text += " Longitude and latitude look swapped."
    masks = np.split(inside, np.cumsum([len(group) for group in groups])[:-1])
    kept = tuple(group.where(mask) for group, mask in zip(groups, masks, strict=True) if mask.any())
    return kept, (Note("dropped", text),) if names else ()


def require_under(radar: RadarRecord, catchment: Catchment, *, source: Path) -> None:
    grid = radar.grid
    outline = grid.project_shape(catchment.outline)
    if not (np.isfinite(outline.bounds).all() and outline.intersects(shapely.box(*grid.bounds))):
        cause = f"'{catchment.name}' lies off the radar's grid, {_extent(grid)}"
        raise InputError(source, cause, _likely_mend(grid, *shapely.get_coordinates(catchment.outline).T))


def _extent(grid: Grid) -> str:
    lon, lat = grid.unproject(grid.x.mean(), grid.y.mean())
    return f"which is {grid.nx * grid.dx / 1000:.0f} km wide round longitude {lon:.2f}, latitude {lat:.2f}"


def _likely_mend(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> str:
    if np.abs(lon).max() > 360 or np.abs(lat).max() > 360:
        return "The positions look like metres; give them as longitude and latitude in degrees"
    if grid.contains(*grid.project(lat, lon)).any():
        return "Longitude and latitude look swapped; swap them back"
    return "Check the positions, and crs under [radar]"
