"""The study's weather model, laid over its grid."""

import numpy as np
import shapely

from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.observations import Observations
from rainspread.nowcast.blending.placed import PlacedModel
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import observations

_CELL_DEGREES = 0.02


@stage("Reading the weather model", needs=[observations])
def placed_model(run: Run) -> PlacedModel | None:
    """None if the study has no model."""
    observed, label = run[observations], run.source.label
    if observed.weather_model is None:
        return None
    model = observed.weather_model()
    if not model.sites:
        return PlacedModel.over(_grid_of(observed, label), model, source=label)
    names = {catchment.name.strip().casefold() for catchment in observed.catchments}
    if not any(site.strip().casefold() in (*names, "") for site in model.sites):
        cause = f"its table of forecast rain names {', '.join(model.sites[:5])}, and none is a catchment of the study"
        raise InputError(label, cause, "Spell the names as under [[catchments]]")
    return PlacedModel(model)


def no_model(run: Run) -> InputError:
    remedy = "Add a [weather_model] table to it, with GRIB or NetCDF runs"
    return InputError(run.source.label, "the study has no weather model with maps", remedy)


def _grid_of(observed: Observations, label: str) -> Grid:
    """The radar's or, without one, a grid round the outlines."""
    if observed.radar:
        return observed.radar.grid
    if not (outlines := [catchment.outline for catchment in observed.catchments if catchment.outline]):
        remedy = "Give a catchment an outline, or name a table of forecast rain under [weather_model]"
        raise InputError(label, "it has no place at which to read the weather model's grids", remedy)
    west, south, east, north = shapely.total_bounds(outlines)
    lon, lat = (
        np.arange(low, high + 2 * _CELL_DEGREES, _CELL_DEGREES)
        for low, high in ((west, east), (south, north))
    )
    return Grid.from_lonlat(lon, lat)
