"""Where a sewer network lies under the radar."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.notes import Note, Notes, counted
from rainspread.model.water_systems import Sewer, SwmmModel

_LEAST_RADIUS_M = 5.0


@dataclass(frozen=True)
class SewerLayout:
    """In longitude and latitude."""

    nodes: dict[str, tuple[float, float]]
    links: dict[str, shapely.LineString]
    subcatchments: dict[str, shapely.Geometry]
    notes: Notes


def lay_out(sewer: Sewer, place: tuple[float, float] | None = None) -> SewerLayout:
    """A `place` moves the network's middle there, whatever the study says."""
    model, notes = sewer.model, []
    points = {name.upper(): np.array(point) for name, point in model.nodes.items() if point}
    drawn = bool(points) or any(len(part.corners) for part in model.subcatchments)
    if not drawn:
        points = _schematic(model)
        notes.append(Note("default", f"{sewer.name} has no coordinates, so its map is a diagram."))
    known = np.vstack([*points.values(), *(part.corners for part in model.subcatchments), np.zeros((0, 2))])
    known = known if len(known) else np.zeros((1, 2))
    middle = (known.min(0) + known.max(0)) / 2
    if drawn and sewer.crs and not place:
        to_lonlat = _from_crs(sewer.crs)
    elif place := place or sewer.place:
        scale = (model.metres_per_unit if drawn else None) or _scale_by_area(model, known)
        to_lonlat = _from_plane(place, middle, scale)
        notes.append(Note("read", f"{sewer.name} is placed by hand, at {place[0]:.3f}, {place[1]:.3f}."))
    else:
        remedy = "Click its place on the map, or give it crs, or lon and lat, in the study file"
        raise InputError(model.source, "the model does not say where it lies", remedy)
    if not np.isfinite(to_lonlat(known)).all():
        raise InputError(model.source, "its coordinates do not fit its crs", "Correct its crs")
    if missing := [name for name in model.nodes if name.upper() not in points]:
        notes.append(Note("read", f"The map leaves out {counted(len(missing), 'node')} without coordinates."))
    footprints, links = _footprints(model, points, middle, to_lonlat), _links(model, points, to_lonlat)
    shown = [name for name in model.nodes if name.upper() in points]
    places = to_lonlat(np.array([points[name.upper()] for name in shown]).reshape(-1, 2))
    nodes = {name: (float(lon), float(lat)) for name, (lon, lat) in zip(shown, places, strict=True)}
    return SewerLayout(nodes, links, footprints, (*model.notes, *notes))


def require_under(layout: SewerLayout, grid: Grid, source: str) -> None:
    centres = shapely.get_coordinates(shapely.centroid(list(layout.subcatchments.values())))
    if outside := np.count_nonzero(~grid.contains(*grid.project(*centres.T))):
        remedy = "Click a place under the radar, or check its crs, lon and lat"
        raise InputError(source, f"it has {counted(outside, 'subcatchment')} off the radar's grid", remedy)


def _from_crs(crs: str) -> Callable[[np.ndarray], np.ndarray]:
    transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    return lambda points: np.column_stack(transformer.transform(*points.T))


def _from_plane(
    place: tuple[float, float], middle: np.ndarray, scale: float
) -> Callable[[np.ndarray], np.ndarray]:
    to_lonlat = _from_crs(f"+proj=laea +lon_0={place[0]} +lat_0={place[1]} +datum=WGS84")
    return lambda points: to_lonlat((points - middle) * scale)


def _scale_by_area(model: SwmmModel, known: np.ndarray) -> float:
    """Metres a unit, such that the drawing is as large as the subcatchments are said to be."""
    outlined = [part for part in model.subcatchments if len(part.corners) > 2]
    if drawn := sum(shapely.Polygon(part.corners).area for part in outlined):
        return float(np.sqrt(sum(part.area_m2 for part in outlined) / drawn)) or 1.0
    return (
        float(np.sqrt(sum(part.area_m2 for part in model.subcatchments)) / (np.ptp(known, axis=0).max() or 1))
        or 1.0
    )


def _disc(centre: np.ndarray, area_m2: float) -> shapely.Polygon:
    radius = max(np.sqrt(max(area_m2, 0) / np.pi), _LEAST_RADIUS_M)
    bearings = np.arange(0, 360, 15.0)
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
        np.full_like(bearings, centre[0]),
        np.full_like(bearings, centre[1]),
        bearings,
        np.full_like(bearings, radius),
    )
    return shapely.Polygon(np.column_stack([lon, lat]))


def _schematic(model: SwmmModel) -> dict[str, np.ndarray]:
    """Rows of nodes, by how many links lie between each and an outfall."""
    neighbours = defaultdict(list)
    for link in model.links:
        neighbours[link.start.upper()].append(link.end.upper())
        neighbours[link.end.upper()].append(link.start.upper())
    points: dict[str, np.ndarray] = {}
    row, height = [name.upper() for name in model.outfalls], 0
    while row := row or [name.upper() for name in model.nodes if name.upper() not in points][:1]:
        points |= {name: np.array([place - (len(row) - 1) / 2, height]) for place, name in enumerate(row)}
        row = list(dict.fromkeys(other for name in row for other in neighbours[name] if other not in points))
        height += 1
    return points


def _footprints(
    model: SwmmModel,
    points: dict[str, np.ndarray],
    middle: np.ndarray,
    to_lonlat: Callable[[np.ndarray], np.ndarray],
) -> dict[str, shapely.Geometry]:
    """A subcatchment with no polygon gets a disc of its area."""
    outlets = {part.name.upper(): part.outlet.upper() for part in model.subcatchments}
    footprints = {}
    for part in model.subcatchments:
        shape = shapely.Polygon(to_lonlat(part.corners) if len(part.corners) > 2 else None)
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        outlet = outlets.get(part.outlet.upper(), part.outlet.upper())
        centre = part.corners.mean(0) if len(part.corners) else points.get(outlet, middle)
        footprints[part.name] = shape if shape.area else _disc(to_lonlat(centre[None])[0], part.area_m2)
    return footprints


def _links(
    model: SwmmModel, points: dict[str, np.ndarray], to_lonlat: Callable[[np.ndarray], np.ndarray]
) -> dict[str, shapely.LineString]:
    return {
        link.name: shapely.LineString(
            to_lonlat(np.vstack([points[link.start.upper()], link.bends, points[link.end.upper()]]))
        )
        for link in model.links
        if {link.start.upper(), link.end.upper()} <= points.keys()
    }
