"""A file's axes, in whatever order and unit, as the one kind of grid."""

from dataclasses import dataclass

import numpy as np
import pyproj

from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.notes import Note, Notes
from rainspread.read.faults import Question
from rainspread.read.radar.projections import LONLAT, crs_from
from rainspread.read.radar.scan_file import ScanFile, Window

_SMALLEST_CELL_M = 20
_METRES_IN = {
    "m": 1.0,
    "metre": 1.0,
    "meter": 1.0,
    "feet": 0.3048,
    "ft": 0.3048,
    "km": 1000.0,
    "kilometre": 1000.0,
    "kilometer": 1000.0,
}


@dataclass(frozen=True)
class Placement:
    grid: Grid
    window: Window
    """The part of the file's scans that the grid covers."""
    flips: Window
    """They put that part in the grid's order."""
    notes: Notes


def place(file: ScanFile, stated_crs: str | None, area: tuple[float, ...] | None = None) -> Placement:
    """`area` is west, south, east and north in degrees."""
    crs = _crs(file, stated_crs)
    notes: Notes = ()
    x = np.unwrap(file.x, period=360) if crs.is_geographic and np.abs(file.x).max() <= 360 else file.x
    y = file.y
    for name, axis in (("x", x), ("y", y)):
        if not is_regular(axis):
            raise InputError(file.source, f"its {name} axis is not evenly spaced", "Put it on a regular grid")
    if crs.is_geographic:
        if np.abs(y).max() > 90 or np.abs(x).max() > 720:
            cause = f"its axes reach {np.abs(y).max():.0f}, so they are not the degrees that the CRS says"
            raise _asked(file, cause, "Set crs under [radar] to the grid's projection")
    elif crs.is_projected:
        metres, notes = _metres_per_unit(file, crs)
        x, y = x * metres, y * metres
        crs = crs if crs.axis_info[0].unit_conversion_factor == 1 else _in_metres(crs)
    else:
        raise _asked(
            file, "its CRS is not tied to the earth", "Set crs under [radar] to the grid's projection"
        )
    # Stored as float32, an axis wobbles; a crop must not inherit the wobble of its two ends.
    x, y = (np.linspace(axis[0], axis[-1], axis.size) for axis in (x, y))
    window = _window(x, y, crs, area, file) if area else (slice(None), slice(None))
    flips = (slice(None, None, 1 if y[0] <= y[-1] else -1), slice(None, None, 1 if x[0] <= x[-1] else -1))
    x, y = x[window[1]][flips[1]], y[window[0]][flips[0]]
    grid = Grid.from_lonlat(x, y) if crs.is_geographic else Grid.from_axes(x, y, crs)
    if not np.isfinite(grid.unproject(grid.x[grid.nx // 2], grid.y[grid.ny // 2])).all():
        raise _asked(
            file, "by its CRS, its grid lies off the earth", "Set crs under [radar] to the grid's projection"
        )
    return Placement(grid, window, flips, notes)


def is_regular(axis: np.ndarray) -> bool:
    spacing = np.ptp(axis) / max(axis.size - 1, 1)
    even = np.allclose(axis, np.linspace(axis[0], axis[-1], axis.size), rtol=0, atol=0.1 * spacing)
    return bool(even and np.isfinite(spacing) and (spacing > 0 or axis.size == 1))


def _window(x: np.ndarray, y: np.ndarray, crs: pyproj.CRS, area: tuple[float, ...], file: ScanFile) -> Window:
    """The cells that touch the area."""
    west, south, east, north = area
    if crs.is_geographic:
        width = (east - west) % 360 or 360
        west += 360 * np.rint((x.mean() - west - width / 2) / 360)
        east = west + width
    else:
        onto_grid = pyproj.Transformer.from_crs(LONLAT, crs, always_xy=True)
        west, south, east, north = onto_grid.transform_bounds(west, south, east, north)
    slices = []
    for axis, low, high in ((y, south, north), (x, west, east)):
        half = np.ptp(axis) / max(axis.size - 1, 1) / 2
        inside = np.flatnonzero((axis + half >= low) & (axis - half <= high))
        if inside.size < min(2, axis.size):
            remedy = "Correct area under [radar]; it is [west, south, east, north] in degrees"
            raise InputError(file.source, f"the area {list(area)} misses its grid", remedy)
        slices.append(slice(int(inside[0]), int(inside[-1]) + 1))
    return slices[0], slices[1]


def _crs(file: ScanFile, stated: str | None) -> pyproj.CRS:
    remedy = 'Set crs under [radar] to the grid\'s projection, such as "EPSG:3006" or a PROJ string'
    if stated:
        try:
            return crs_from(stated)
        except (pyproj.exceptions.CRSError, ValueError):
            raise _asked(file, f"its stated CRS '{stated}' is unknown", remedy) from None
    if file.crs:
        return file.crs
    if "degree" in (file.axis_units or ""):
        return pyproj.CRS.from_epsg(4326)
    raise _asked(file, "it has no CRS, so the grid cannot be placed on the earth", remedy)


def _asked(file: ScanFile, cause: str, remedy: str) -> Question:
    could_be_degrees = np.abs(file.y).max() <= 90 and np.abs(file.x).max() <= 360
    prompt = "Which projection is the radar grid in? Give an EPSG code or a PROJ string."
    choices = [LONLAT] if could_be_degrees else []
    return Question(file.source, cause, remedy).asking("radar.crs", prompt, choices, open_ended=True)


def _metres_per_unit(file: ScanFile, crs: pyproj.CRS) -> tuple[float, Notes]:
    unit = (file.axis_units or "").lower().partition(" ")[0].removesuffix("s")
    if "degree" in unit:
        remedy = 'Remove crs from [radar], or set it to "EPSG:4326"'
        raise InputError(file.source, "its axes are in degrees, but its CRS is a projection", remedy)
    if unit in ("rad", "radian"):
        cause = "its axes are angles, and it does not say from what height they are seen"
        raise InputError(file.source, cause, "Keep its grid mapping, which has perspective_point_height")
    if unit in _METRES_IN:
        return _METRES_IN[unit], ()
    metres = crs.axis_info[0].unit_conversion_factor
    if file.x.size > 1 and abs(file.x[1] - file.x[0]) * metres < _SMALLEST_CELL_M:
        return 1000.0, (Note("read", "The radar's axes have no unit; their spacing shows them to be in km."),)
    return metres, ()


def _in_metres(crs: pyproj.CRS) -> pyproj.CRS:
    definition = crs.to_json_dict()
    projected = definition.get("source_crs", definition)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    projected.pop("id", None)
    return pyproj.CRS.from_json_dict(definition)
