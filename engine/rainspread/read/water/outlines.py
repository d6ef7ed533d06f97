"""A catchment's outline, from a file of shapes."""

from pathlib import Path

import shapely

from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.read.files.features import Feature, read_features
from rainspread.read.files.formats import recognise, unrecognised
from rainspread.read.files.source import Source, sources_in
from rainspread.read.gauges.stations import name_key


def read_outline(path: Path, name: str, crs: str | None = None) -> tuple[shapely.Geometry, Notes]:
    """The features called `name` or, where none is, all of the file's, in longitude and latitude."""
    sources = sources_in(path)
    shaped = [source for source in sources if (found := recognise(source)) and found.kind == "outline"]
    if not shaped and path.suffix.lower() not in (".geojson", ".json"):
        raise unrecognised(sources[0] if len(sources) == 1 else Source(path), "an outline")
    features = [feature for source in shaped or sources for feature in polygons_in(source, crs)]
    if not features:
        raise InputError(path, "it holds no polygon", "Export the catchment's outline as a polygon")
    chosen = [f for f in features if name_key(name) in map(name_key, f.names)]
    chosen = chosen or [f for f in features if name and name_key(name) in map(name_key, f.values)]
    parts = [feature.shape for feature in chosen or features]
    outline = joined(parts)
    if outline.is_empty:
        raise InputError(path, "its polygon has no area", "Export the catchment's outline again")
    notes = []
    if len(parts) > 1 and not chosen:
        text = f"No feature of {path.name} is called '{name}', so all {len(parts)} were joined."
        notes.append(Note("read", text))
    if not all(part.is_valid for part in parts):
        notes.append(Note("read", f"The outline of {name} crossed itself and was mended."))
    return outline, tuple(notes)


def polygons_in(source: Source, crs: str | None) -> list[Feature]:
    """A closed line counts as the polygon that it bounds."""
    polygons = []
    for feature in read_features(source, crs, section="catchments"):
        parts = shapely.get_parts(shapely.get_parts(feature.shape))
        areas = [part for part in parts if isinstance(part, shapely.Polygon)]
        rings = [part for part in parts if isinstance(part, shapely.LineString) and part.is_ring]
        if areas := areas or [shapely.Polygon(ring.coords) for ring in rings]:
            shape = areas[0] if len(areas) == 1 else shapely.MultiPolygon(areas)
            polygons.append(Feature(shape, feature.names, feature.values))
    return polygons


def joined(parts: list[shapely.Geometry]) -> shapely.Geometry:
    return shapely.union_all(
        [shapely.make_valid(part, method="structure", keep_collapsed=False) for part in parts]
    )
