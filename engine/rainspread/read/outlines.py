"""Outlines in GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.geometry import shape

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.read.table import decode


def read_outline(path: Path, name: str) -> tuple[shapely.Geometry, Notes]:
    """The features called `name` or, where none is, all of the file's, in longitude and latitude."""
    try:
        document = json.loads(decode(path))
        features = document.get("features", [document])
        chosen = [f for f in features if name in map(str, (f.get("properties") or {}).values())]
        parts = [shape(geometry) for f in chosen or features if (geometry := f.get("geometry", f))]
        parts = [_to_lonlat(part, document) for part in parts if part.geom_type.endswith("Polygon")]
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        shapely.errors.ShapelyError,
        pyproj.exceptions.CRSError,
    ) as error:
        raise InputError(
            path, f"it is not valid GeoJSON ({error})", "Export the outline again as GeoJSON"
        ) from None
    outline = shapely.union_all(
        [shapely.make_valid(part, method="structure", keep_collapsed=False) for part in parts]
    )
    if outline.is_empty:
        raise InputError(path, "it holds no polygon", "Export the catchment's outline as a polygon")
    if np.abs(outline.bounds[1::2]).max() > 90 or np.abs(outline.bounds[::2]).max() > 360:
        raise InputError(
            path, "its coordinates are not longitude and latitude", "Export it again in EPSG:4326"
        )
    notes = []
    if len(parts) > 1 and not chosen:
        notes.append(
            Note("read", f"No feature of {path.name} is called '{name}', so all {len(parts)} were joined.")
        )
    if not all(part.is_valid for part in parts):
        notes.append(Note("read", f"The outline of {name} crossed itself and was mended."))
    return outline, tuple(notes)


def _to_lonlat(part: shapely.Geometry, document: dict[str, Any]) -> shapely.Geometry:
    """Older GeoJSON may name a CRS of its own."""
    if not document.get("crs"):
        return part
    transformer = pyproj.Transformer.from_crs(
        document["crs"]["properties"]["name"], "EPSG:4326", always_xy=True
    )
    return shapely.transform(part, transformer.transform, interleaved=False)
