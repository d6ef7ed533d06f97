"""A catchment from a terrain file."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

import shapely

from rainspread.model.errors import InputError
from rainspread.model.files import replacing
from rainspread.read.terrain import read_terrain
from rainspread.water.delineation import Delineation, Drainage


def delineate(
    terrain: str | os.PathLike[str],
    *,
    outlet: Sequence[float] | str,
    area_km2: float | None = None,
    crs: str | None = None,
    name: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Delineation:
    """The catchment that drains to a place on a river.

    Parameters
    ----------
    terrain
        A GeoTIFF or ESRI ASCII grid of elevations in metres, or of D8 flow directions in any common numbering.
    outlet
        Longitude and latitude in degrees. It is snapped to the main stream within three cells, or 750 m.
    area_km2
        The area that the catchment is known to have. The outlet then goes to the stream that matches it best.
    crs
        The grid's projection, if the file does not name it.
    name, out
        A GeoJSON file to write, and what its feature is called; by default, as the file is.

    Returns
    -------
    Its `outline` and snapped `outlet` in longitude and latitude, `area_km2`, `moved_km` and `notes`.
    """
    try:
        lon, lat = map(float, outlet.split(",") if isinstance(outlet, str) else outlet)
    except (TypeError, ValueError):
        raise InputError(
            "outlet", f"'{outlet}' is not a place", "Write LON,LAT, such as 7.004,50.51"
        ) from None
    if area_km2 is not None and not 0 < area_km2 < math.inf:
        raise InputError("area_km2", f"no catchment has an area of {area_km2:g}", "Give a positive number")
    found = Drainage.of(read_terrain(Path(terrain), crs)).catchment(lon, lat, area_km2)
    if out is not None:
        facts = {"area_km2": round(found.area_km2, 2), "outlet": [round(axis, 5) for axis in found.outlet]}
        write_outline(Path(out), found.outline, name=name or Path(out).stem, **facts)
    return found


def write_outline(path: Path, outline: shapely.Geometry, **properties: object) -> None:
    """One GeoJSON feature, from longitude and latitude."""
    geometry = shapely.geometry.mapping(shapely.orient_polygons(shapely.set_precision(outline, 1e-6)))
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8")
