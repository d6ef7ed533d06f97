"""Rain over any outlines on both sides of a forecast's origin, and the river flow that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.notes import Note
from rainspread.model.rain import span_of, step_of, times_of
from rainspread.model.times import HOUR, Period, format_duration
from rainspread.nowcast import Nowcast
from rainspread.runs.graph import Run, Stage, stage
from rainspread.runs.stages import rivers
from rainspread.runs.stages.forecast import nowcast, origin
from rainspread.runs.stages.inputs import clock, observations, radar_record
from rainspread.runs.stages.rainfall import ensemble
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.recent_rain import RecentRain, end_to_end
from rainspread.water.rivers.models import SiteModel
from rainspread.water.rivers.simulation import RiverFlows, simulate_rivers
from rainspread.water.site_rain import joined, radar_over, site_rain

PAST_NEEDS = (observations, origin, clock, ensemble)
"""What `rain_to_origin` reads, with the setting `step`."""
_REMEMBERED = 24 * HOUR


def rain_to_origin(run: Run, weights: CatchmentWeights, remembered: pd.Timedelta = _REMEMBERED) -> RecentRain:
    """From an ensemble of the whole steps before the origin."""
    radar, time, step = radar_record(run), run[origin].time, run.settings.step
    start = max((time.floor(step) - remembered).floor(step), radar.span.start)
    ends = pd.date_range(end=time, periods=max((time - start) // radar.step, 1), freq=radar.step, unit="ns")
    seen = radar_over(radar, weights, ends, radar.step, until=time)
    if (whole := _whole_steps(run, Period(start, time))) is None:
        note = Note(
            "fallback", "No whole step comes before the origin, so the rain so far is the raw radar's."
        )
        return RecentRain(joined(seen), joined(seen), (note,))
    drawn = run.changed({"period": str(whole)})[ensemble]
    return RecentRain.of(drawn, weights, seen)


def rain_to_come(
    run: Run, weights: CatchmentWeights, lead: pd.Timedelta, source: Stage[Nowcast] = nowcast
) -> xr.DataArray:
    """mm a scan from the nowcast, `(member, time, site)`, and then none until `lead`."""
    members, step = run[source].members, radar_record(run).step
    rates = weights.mean_of_members(members)
    dry = max(-(-lead // step) - rates.sizes["time"], 0)
    depths = np.pad(rates.values * (step / HOUR), ((0, 0), (0, dry), (0, 0)))
    ends = pd.date_range(times_of(rates)[0], periods=depths.shape[1], freq=step)
    text = f"No rain falls in the water forecast after the nowcast's {format_duration(rates.sizes['time'] * step)}."
    return site_rain(depths, ends, step, weights.sites).assign_attrs(
        notes=(Note("read", text),) if dry else ()
    )


@stage("Following the rain up to the origin", needs=[*PAST_NEEDS, rivers.catchment_weights], uses=["step"])
def recent_rain(run: Run) -> RecentRain:
    return rain_to_origin(run, forecast_weights(run))


@stage("Warming up the catchments", needs=[observations, recent_rain, rivers.catchment_weights])
def forecast_warm_up(run: Run) -> xr.DataArray:
    recent = run[recent_rain].members
    return rivers.warm_up_rain(run, span_of(recent).start, step_of(recent))


@stage(
    "Averaging the forecast over catchments",
    needs=[observations, nowcast, rivers.catchment_weights],
    uses=["flow_lead"],
)
def coming_rain(run: Run) -> xr.DataArray:
    return rain_to_come(run, forecast_weights(run), run.settings.flow_lead)


def catchment_forecast_rain(run: Run) -> xr.DataArray:
    return end_to_end(run[recent_rain].members, run[coming_rain])


RIVER_NEEDS = (observations, origin, recent_rain, forecast_warm_up, coming_rain, rivers.river_models)


@stage("Forecasting the rivers", needs=RIVER_NEEDS, uses=["updating", "calibration", *rivers.MEMBER_SETTINGS])
def river_forecast(run: Run) -> RiverFlows:
    """The steps after the origin, at the radar's own step. `measured` is what then happened."""
    flows = forecast_catchments(run, catchment_forecast_rain(run), rivers.parameter_seed(run, ahead=True))
    if (fitted := run.settings.calibration.period) and fitted.end > run[origin].time:
        note = Note(
            "read", "The river model was fitted on flow after the origin, so this forecast is flattered."
        )
        return replace(flows, notes=(*flows.notes, note))
    return flows


def forecast_catchments(
    run: Run, rain: xr.DataArray, parameter_seed: int | None, models: Mapping[str, SiteModel] | None = None
) -> RiverFlows:
    """`rain` is for the catchments with outlines. The others have their own series, up to the origin."""
    observed, time = run[observations], run[origin].time
    known = replace(observed, catchments=tuple(catchment.known_at(time) for catchment in observed.catchments))
    rain = rivers.overlaid(rivers.recorded_rain(known, times_of(rain), step_of(rain)), rain)
    return _forecast(
        run,
        observed.catchments,
        rain,
        run[forecast_warm_up],
        models or run[rivers.river_models],
        parameter_seed,
    )


@stage(
    "Forecasting the drawn catchment",
    needs=[*PAST_NEEDS, nowcast, rivers.drawn_catchment, rivers.drawn_weights],
    uses=["step", "flow_lead", "updating", *rivers.MODEL_SETTINGS, *rivers.MEMBER_SETTINGS],
)
def drawn_forecast(run: Run) -> RiverFlows:
    weights = run[rivers.drawn_weights]
    recent, coming = rain_to_origin(run, weights), rain_to_come(run, weights, run.settings.flow_lead)
    rain = end_to_end(recent.members, coming)
    ends = rivers.warm_up_ends(run, span_of(rain).start, step_of(rain))
    earlier = radar_over(radar_record(run), weights, ends, step_of(rain))
    flows = _forecast(
        run,
        [run[rivers.drawn_catchment]],
        rain,
        earlier,
        rivers.drawn_model(run),
        rivers.parameter_seed(run, ahead=True),
    )
    return replace(flows, notes=(*flows.notes, *recent.notes, *coming.attrs["notes"]))


def _forecast(
    run: Run,
    catchments: Sequence[Catchment],
    rain: xr.DataArray,
    earlier: xr.DataArray,
    models: Mapping[str, SiteModel],
    parameter_seed: int | None,
) -> RiverFlows:
    time, updating = run[origin].time, run.settings.updating
    rain = rivers.repeated_for_members(run, rain, parameter_seed)
    return simulate_rivers(
        catchments, rain, earlier, models, parameter_seed=parameter_seed, origin=time, updating=updating
    )


def forecast_weights(run: Run) -> CatchmentWeights:
    if (weights := run[rivers.catchment_weights]) is None:
        remedy = "Add [radar], and a [[catchments]] table with an outline"
        raise InputError(run.source.label, "a flow forecast needs a catchment under a radar", remedy)
    return weights


def _whole_steps(run: Run, period: Period) -> Period | None:
    try:
        steps = run.changed({"period": str(period)})[clock]
    except InputError:
        return None
    ends = steps.ends[(steps.ends <= period.end) & (steps.ends - steps.step >= period.start)]
    return Period(ends[0] - steps.step, ends[-1]) if len(ends) else None
