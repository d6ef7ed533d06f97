"""What fell: the best estimate, and the ensemble round it."""

import xarray as xr

from rainspread.ensemble import ErrorModel, draw_ensemble, draw_left_out, summaries
from rainspread.estimate import Estimate, raw_radar
from rainspread.model.ensemble import RainEnsemble
from rainspread.model.notes import Note
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import gauge_depth, radar_depth


@stage("Merging radar and gauges", needs=[radar_depth, gauge_depth], uses=["estimate"])
def estimate(run: Run) -> Estimate:
    radar, gauges = run[radar_depth], run[gauge_depth]
    if not len(gauges):
        return raw_radar(radar, gauges).noting(
            Note("fallback", "With no gauges, the best estimate is the raw radar.")
        )
    return run.settings.estimate(radar, gauges)


@stage("Fitting the error model", needs=[radar_depth, gauge_depth, estimate], uses=["ensemble"])
def error_model(run: Run) -> ErrorModel:
    return run.settings.ensemble(run[radar_depth], run[gauge_depth], run[estimate])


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
    return summaries.spread(run[ensemble])


@stage("Counting members above the threshold", needs=[ensemble], uses=["threshold"])
def chance(run: Run) -> xr.DataArray:
    return summaries.chance_above(run[ensemble], run.settings.threshold)
