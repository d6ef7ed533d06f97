"""Catchment outlines in GeoJSON, and their series of flow, evaporation and rain."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.geometry import shape

from rainspread.model.catchments import Catchment, area_km2
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes, listed
from rainspread.read.clock import regular_clock, usual_step
from rainspread.read.spec import CatchmentSpec
from rainspread.read.table import TIME_NAMES, decode, read_table


def read_catchment(
    spec: CatchmentSpec, outline: Path | None, series: Sequence[Path]
) -> tuple[Catchment, Notes]:
    shape, notes = read_outline(outline, spec.name) if outline else (None, ())
    records: dict[str, pd.Series] = {}
    for path in series:
        found, series_notes = _read_series(path, spec)
        records |= {key: _join(records.get(key), record) for key, record in found.items()}
        notes += series_notes
    return Catchment(spec.name, spec.area_km2 or area_km2(shape), shape, records, spec.illustrative), notes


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


def _read_series(path: Path, spec: CatchmentSpec) -> tuple[dict[str, pd.Series], Notes]:
    table = read_table(path)
    time = table.require(TIME_NAMES)
    columns = {
        "flow_m3s": table.find(("flow_m3s", spec.name)),
        "pet_mm": table.find(("pet_mm",)),
        "rain_mm": table.find(("rain_mm",)),
    }
    if not any(columns.values()):
        cause = f"it has no flow_m3s, pet_mm or rain_mm column, only {listed(table.columns, 8)}"
        raise InputError(path, cause, "Give its columns those names, or name the flow after the catchment")
    stamps = table.times(time, spec.timezone)
    step = usual_step(stamps)
    if step is None:
        raise InputError(path, "it has only one time", "Give a series of at least two")
    if not table.cells[time].str.contains(":").any():
        stamps += step  # a bare date names the day that follows its midnight
    clock = regular_clock(stamps, step, source=path, what="row")
    series = {
        key: pd.Series(clock.arrange(table.numbers(name)), clock.times)
        for key, name in columns.items()
        if name
    }
    notes = tuple(Note(note.kind, f"{path.name}: {note}") for note in clock.notes)
    return {key: _without_codes(key, values) for key, values in series.items()}, notes


def _without_codes(key: str, values: pd.Series) -> pd.Series:
    """Negative values are codes for 'unknown', except a little negative evaporation, which is dew."""
    return values.where(values > -1).clip(lower=0) if key == "pet_mm" else values.where(values >= 0)


def _join(earlier: pd.Series | None, later: pd.Series) -> pd.Series:
    return later if earlier is None else later.combine_first(earlier).asfreq(later.index.freq)
