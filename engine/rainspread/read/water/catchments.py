"""A catchment, with its series of flow, evaporation and rain."""

from collections.abc import Sequence
from pathlib import Path

from rainspread.model.catchments import Catchment, WarningLevel, area_km2
from rainspread.model.notes import Note, Notes
from rainspread.read.study.water_spec import CatchmentSpec
from rainspread.read.water.outlines import read_outline
from rainspread.read.water.parameters import read_parameters
from rainspread.read.water.series import KEYS, read_series

_WEATHER = {*KEYS.values()} - {"flow_m3s", "level_m", "pet_mm", "rain_mm"}


def read_catchment(
    spec: CatchmentSpec, outline: Path | None, series: Sequence[Path], parameters: Path | None = None
) -> tuple[Catchment, Notes]:
    shape, notes = read_outline(outline, spec.name, spec.crs, spec.features) if outline else (None, ())
    area = spec.area_km2 or area_km2(shape)
    records, series_notes = read_series(series, spec, area_km2=area)
    notes += series_notes
    saved = read_parameters(parameters, spec.name) if parameters else None
    if shape is None and spec.latitude is None and records.keys() & _WEATHER:
        text = f"The weather at {spec.name} is not used: evaporation needs its outline or its latitude."
        notes += (Note("dropped", text),)
    levels = tuple(
        WarningLevel(*level) for level in sorted(spec.warnings.items(), key=lambda level: level[1])
    )
    return Catchment(
        spec.name,
        area,
        shape,
        records,
        spec.illustrative,
        levels,
        saved,
        spec.elevation_m,
        spec.latitude,
        spec.parameter_error,
        title=spec.title,
    ), notes
