"""The water systems that a study file names."""

from collections.abc import Iterator

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import RadarRecord
from rainspread.model.water_systems import WaterSystems
from rainspread.read import overlap
from rainspread.read.catchments import read_catchment
from rainspread.read.paths import StudyPaths
from rainspread.read.water_spec import WaterSpec


def read_water(
    study: WaterSpec, paths: StudyPaths, radar: RadarRecord | None
) -> tuple[tuple[Catchment, ...], WaterSystems, Notes]:
    catchments, notes = [], list[Note]()
    for spec in study.catchments:
        outline = paths.find_one(spec.outline)
        catchment, own_notes = read_catchment(spec, outline, paths.find(spec.series))
        if radar and outline:
            overlap.require_under(radar, catchment, source=outline)
        elif "rain_mm" not in catchment.series:
            remedy = "Give it an outline under the radar, or a series with rain_mm"
            raise InputError(paths.study_file, f"no rain is known for '{spec.name}'", remedy)
        catchments.append(catchment)
        notes += own_notes
    return tuple(catchments), WaterSystems(), tuple(notes)


def water_files(study: WaterSpec) -> Iterator[str]:
    """Every path that `read_water` reads, so that a change in one is noticed."""
    for catchment in study.catchments:
        yield from filter(None, (catchment.outline, *catchment.series))
