"""Rain over any outlines on both sides of a forecast's origin, and the river flow that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.catchments import Catchment
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, Notes
from rainspread.model.rain import span_of, step_of, times_of
from rainspread.model.times import HOUR, Period, format_duration
from rainspread.nowcast import Nowcast
from rainspread.runs.graph import Run, Stage, stage
from rainspread.runs.stages import rivers
from rainspread.runs.stages.forecast import nowcast, origin
from rainspread.runs.stages.inputs import clock, observations, radar_record
from rainspread.runs.stages.rainfall import ensemble
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.river_models import SiteModel
from rainspread.water.rivers import RiverFlows, simulate_rivers
from rainspread.water.site_rain import in_pattern_of, joined, radar_over, site_rain

PAST_NEEDS = (observations, origin, clock, ensemble)
"""What `rain_to_origin` reads, with the setting `step`."""
_REMEMBERED = 24 * HOUR
_LATEST_STEPS = 3
_SHRINK_MM = 0.5


@dataclass(frozen=True)
class RecentRain:
    """mm a scan up to the origin."""

    members: xr.DataArray
    centre: xr.DataArray
    """Without the doubt in the measurement: one member."""
    notes: Notes


def rain_to_origin(run: Run, weights: CatchmentWeights, remembered: pd.Timedelta = _REMEMBERED) -> RecentRain:
    """An ensemble that is made of the whole steps before the origin, cut to the radar's own step.

    After the last whole step, each member goes on from the radar in the ratio that it last had to it.
    """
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
    totals = weights.mean_of_members(drawn)
    totals = site_rain(
        np.concatenate([totals, weights.mean(drawn.centre).values[None]]),
        times_of(totals),
        step,
        weights.sites,
    )
    inside = (ends > whole.start) & (ends <= whole.end)
    values = np.repeat(seen.values[None], totals.sizes["member"], axis=0)
    values[:, inside] = in_pattern_of(totals, seen.isel(time=inside)).values
    latest = inside & (ends > whole.end - _LATEST_STEPS * step)
    ratio = (np.nansum(values[:, latest], 1) + _SHRINK_MM) / (np.nansum(seen.values[latest], 0) + _SHRINK_MM)
    values[:, ends > whole.end] *= ratio[:, None]
    members, centre = (
        site_rain(part, ends, radar.step, weights.sites) for part in (values[:-1], values[-1:])
    )
    return RecentRain(members, centre, weights.coverage_notes(drawn.centre))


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


def end_to_end(recent: xr.DataArray, coming: xr.DataArray) -> xr.DataArray:
    """A nowcast with members of its own, such as `velocity`, takes the past's members in turn."""
    size = recent.sizes["member"] if coming.sizes["member"] == 1 else coming.sizes["member"]
    return joined(recent.isel(member=np.arange(size) % recent.sizes["member"]), coming)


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


@stage("Forecasting the rivers", needs=RIVER_NEEDS, uses=["updating", "calibration", *rivers.DOUBT_SETTINGS])
def river_forecast(run: Run) -> RiverFlows:
    """The steps after the origin, at the radar's own step. `measured` is what then happened."""
    flows = forecast_catchments(run, catchment_forecast_rain(run), rivers.doubt_seed(run, ahead=True))
    if (fitted := run.settings.calibration.period) and fitted.end > run[origin].time:
        note = Note(
            "read", "The river model was fitted on flow after the origin, so this forecast is flattered."
        )
        return replace(flows, notes=(*flows.notes, note))
    return flows


def forecast_catchments(
    run: Run, rain: xr.DataArray, doubt_seed: int | None, models: Mapping[str, SiteModel] | None = None
) -> RiverFlows:
    """`rain` is for the catchments with outlines. The others have their own series, up to the origin."""
    observed, time = run[observations], run[origin].time
    known = replace(observed, catchments=tuple(catchment.known_at(time) for catchment in observed.catchments))
    rain = rivers.overlaid(rivers.recorded_rain(known, times_of(rain), step_of(rain)), rain)
    return _forecast(
        run, observed.catchments, rain, run[forecast_warm_up], models or run[rivers.river_models], doubt_seed
    )


@stage(
    "Forecasting the drawn catchment",
    needs=[*PAST_NEEDS, nowcast, rivers.drawn_catchment, rivers.drawn_weights],
    uses=["step", "flow_lead", "updating", *rivers.MODEL_SETTINGS, *rivers.DOUBT_SETTINGS],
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
        rivers.doubt_seed(run, ahead=True),
    )
    return replace(flows, notes=(*flows.notes, *recent.notes, *coming.attrs["notes"]))


def _forecast(
    run: Run,
    catchments: Sequence[Catchment],
    rain: xr.DataArray,
    earlier: xr.DataArray,
    models: Mapping[str, SiteModel],
    doubt_seed: int | None,
) -> RiverFlows:
    time, updating = run[origin].time, run.settings.updating
    rain = rivers.with_room_for_doubt(run, rain, doubt_seed)
    return simulate_rivers(
        catchments, rain, earlier, models, doubt_seed=doubt_seed, origin=time, updating=updating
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
