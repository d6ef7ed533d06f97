"""A file's axes, in whatever order and unit, as the one kind of grid."""

from dataclasses import dataclass

import numpy as np
import pyproj

from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.notes import Note, Notes
from rainspread.read.scan_file import ScanFile

_SMALLEST_CELL_M = 20
_METRES_IN = {"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1000.0, "kilometre": 1000.0, "kilometer": 1000.0}


@dataclass(frozen=True)
class Placement:
    grid: Grid
    rows: slice
    columns: slice
    """They put a file's scans in the grid's order."""
    notes: Notes


def place(file: ScanFile, stated_crs: str | None) -> Placement:
    crs = _crs(file, stated_crs)
    x = np.unwrap(file.x, period=360) if crs.is_geographic and np.abs(file.x).max() <= 360 else file.x
    rows, columns = (slice(None, None, 1 if axis[0] <= axis[-1] else -1) for axis in (file.y, x))
    x, y = x[columns], file.y[rows]
    for name, axis in (("x", x), ("y", y)):
        spacing = np.ptp(axis) / max(axis.size - 1, 1)
        if not np.allclose(axis, np.linspace(axis[0], axis[-1], axis.size), rtol=0, atol=0.1 * spacing):
            raise InputError(file.path, f"its {name} axis is not evenly spaced", "Put it on a regular grid")
    if crs.is_geographic:
        if np.abs(y).max() > 90 or np.abs(x).max() > 720:
            cause = f"its axes reach {np.abs(y).max():.0f}, so they are not the degrees that the CRS says"
            raise InputError(file.path, cause, "Set crs under [radar] to the grid's projection")
        return Placement(Grid.from_lonlat(x, y), rows, columns, ())
    metres, notes = _metres_per_unit(file, crs)
    if crs.axis_info[0].unit_conversion_factor != 1:
        crs = _in_metres(crs)
    return Placement(Grid.from_axes(x * metres, y * metres, crs), rows, columns, notes)


def _crs(file: ScanFile, stated: str | None) -> pyproj.CRS:
    remedy = 'Set crs under [radar] to the grid\'s projection, such as "EPSG:3006" or a PROJ string'
    if stated:
        try:
            return pyproj.CRS.from_user_input(stated)
        except pyproj.exceptions.CRSError:
            raise InputError(file.path, f"its stated CRS '{stated}' is unknown", remedy) from None
    if file.crs:
        return file.crs
    if "degree" in (file.axis_units or ""):
        return pyproj.CRS.from_epsg(4326)
    raise InputError(file.path, "it has no CRS, so the grid cannot be placed on the earth", remedy)


def _metres_per_unit(file: ScanFile, crs: pyproj.CRS) -> tuple[float, Notes]:
    unit = (file.axis_units or "").lower().removesuffix("s")
    if "degree" in unit:
        remedy = 'Remove crs from [radar], or set it to "EPSG:4326"'
        raise InputError(file.path, "its axes are in degrees, but its CRS is a projection", remedy)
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
