"""What fell: the best estimate, and the ensemble round it."""

import xarray as xr

from rainspread.ensemble import ErrorModel, draw_ensemble, draw_left_out, summaries
from rainspread.estimate import Estimate, blend_satellite, raw_radar
from rainspread.model.ensemble import RainEnsemble
from rainspread.model.rain import WET_MM_H
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import gauge_depth, radar_depth, satellite_depth


@stage("Blending radar and satellite", needs=[radar_depth, satellite_depth, gauge_depth], uses=["satellite"])
def satellite_blend(run: Run) -> xr.DataArray | None:
    if not run.settings.satellite or (satellite := run[satellite_depth]) is None:
        return None
    return blend_satellite(run[radar_depth], satellite, run[gauge_depth])


GRIDDED = (radar_depth, satellite_blend)
"""What a stage needs to call `gridded_depth`."""


def gridded_depth(run: Run) -> xr.DataArray:
    """What the gauges correct: the radar, with the satellite if there is one."""
    return run[radar_depth] if (blend := run[satellite_blend]) is None else blend


@stage("Merging radar and gauges", needs=[*GRIDDED, gauge_depth], uses=["estimate"])
def estimate(run: Run) -> Estimate:
    is_raw = run.settings.estimate.method.function is raw_radar
    return run.settings.estimate(run[radar_depth] if is_raw else gridded_depth(run), run[gauge_depth])


@stage("Fitting the error model", needs=[*GRIDDED, gauge_depth, estimate], uses=["ensemble"])
def error_model(run: Run) -> ErrorModel:
    return run.settings.ensemble(gridded_depth(run), run[gauge_depth], run[estimate])


@stage("Drawing members", needs=[error_model], uses=["members", "seed"])
def ensemble(run: Run) -> RainEnsemble:
    return draw_ensemble(
        run[error_model], members=run.settings.members, seed=run.settings.seed
    ).kept_if_small()


@stage("Drawing members at the gauges", needs=[error_model], uses=["members", "seed"])
def members_left_out(run: Run) -> xr.DataArray:
    return draw_left_out(run[error_model], members=run.settings.members, seed=run.settings.seed)


@stage("Measuring the spread", needs=[ensemble])
def spread(run: Run) -> xr.DataArray:
    return summaries.summarise(run[ensemble], WET_MM_H).spread


@stage("Measuring the spread", needs=[error_model])
def relative_spread(run: Run) -> xr.DataArray:
    return summaries.relative_spread(run[error_model])


@stage("Counting members above the threshold", needs=[ensemble], uses=["threshold"])
def chance(run: Run) -> xr.DataArray:
    return summaries.summarise(run[ensemble], run.settings.threshold).chance
