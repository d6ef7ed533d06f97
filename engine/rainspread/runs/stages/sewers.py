"""The study's sewer under the members' rain, past and forecast."""

import xarray as xr

from rainspread.model.errors import InputError, suggest
from rainspread.model.notes import Note
from rainspread.model.rain import times_of
from rainspread.model.times import HOUR, step_ends
from rainspread.model.water_systems import Sewer
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.forecast import origin
from rainspread.runs.stages.inputs import clock, observations, radar_record
from rainspread.runs.stages.model_rain import MODEL_NEEDS, with_model
from rainspread.runs.stages.rainfall import ensemble
from rainspread.runs.stages.water_forecast import (
    COMING_SETTINGS,
    NOWCAST_NEEDS,
    PAST_NEEDS,
    for_the_water,
    nowcast_over,
    rain_to_origin,
    to_the_horizon,
)
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.recent_rain import end_to_end
from rainspread.water.sewers.layout import SewerLayout, lay_out, require_under
from rainspread.water.sewers.simulation import SewerFlows, simulate_sewer
from rainspread.water.site_rain import in_pattern_of, radar_over

_WARM_UP = 6 * HOUR
_DRAINING = HOUR


@stage("Reading the sewer model", needs=[observations], uses=["sewer"])
def sewer(run: Run) -> Sewer:
    sewers = run[observations].systems.sewers
    if not sewers:
        raise InputError(
            run.source.label, "the study has no sewer", "Add a [[sewers]] table with a SWMM model"
        )
    if (name := run.settings.sewer or next(iter(sewers))) not in sewers:
        raise InputError(run.source.label, f"it has no sewer '{name}'", suggest(name, sewers))
    return sewers[name]()


@stage("Placing the sewer", needs=[observations, sewer], uses=["sewer_place"])
def sewer_layout(run: Run) -> SewerLayout:
    place = run.settings.sewer_place
    layout = lay_out(run[sewer], (place[0], place[1]) if place else None)
    require_under(layout, radar_record(run).grid, run[sewer].model.source)
    return layout


@stage("Placing the sewer", needs=[observations, sewer_layout])
def sewer_weights(run: Run) -> CatchmentWeights:
    return CatchmentWeights.of(run[sewer_layout].subcatchments, radar_record(run).grid)


@stage("Sharing rain among subcatchments", needs=[observations, clock, ensemble, sewer_weights])
def sewer_rain(run: Run) -> xr.DataArray:
    """mm a scan, `(member, time, site)`. A sewer answers in minutes, so each step's rain gets the radar's timing."""
    weights, radar = run[sewer_weights], radar_record(run)
    totals = weights.mean_of_members(run[ensemble])
    if radar.step >= run[clock].step:
        return totals
    ends = step_ends(run[clock].period, radar.step, anchor=run[clock].period.start)
    return in_pattern_of(totals, radar_over(radar, weights, ends, radar.step))


@stage("Running the sewer model", needs=[sewer, sewer_rain])
def sewer_flows(run: Run) -> SewerFlows:
    return simulate_sewer(run[sewer], run[sewer_rain])


@stage(
    "Sharing the forecast among subcatchments",
    needs=[*PAST_NEEDS, *MODEL_NEEDS, *NOWCAST_NEEDS, sewer_weights],
    uses=["step", *COMING_SETTINGS],
)
def sewer_forecast_rain(run: Run) -> xr.DataArray:
    weights, time, horizon = run[sewer_weights], run[origin].time, run.settings.lead + _DRAINING
    recent = rain_to_origin(run, weights)
    rain = end_to_end(recent.members, nowcast_over(for_the_water(run, horizon), weights))
    rain = to_the_horizon(run, rain, time, horizon, recent.centre.isel(member=0, drop=True))
    rain = with_model(run, rain, time, weights)
    notes = (*recent.notes, Note("read", rain.attrs.pop("words")))
    return rain.isel(time=times_of(rain) > time - _WARM_UP).assign_attrs(notes=notes)


@stage("Forecasting the sewer", needs=[sewer, origin, sewer_forecast_rain])
def sewer_forecast(run: Run) -> SewerFlows:
    """From the origin until an hour after `lead`."""
    return simulate_sewer(run[sewer], run[sewer_forecast_rain], report_from=run[origin].time)
