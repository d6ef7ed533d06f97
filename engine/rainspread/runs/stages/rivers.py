"""Rain over the catchments, and the flow that it makes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from rainspread.model.catchments import Catchment, area_km2
from rainspread.model.ensemble import with_members
from rainspread.model.errors import InputError
from rainspread.model.notes import Note, distinct
from rainspread.model.observations import Observations
from rainspread.model.options import Options
from rainspread.model.water_systems import FloodLine
from rainspread.read.study.overlap import require_under
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import clock, gauge_depth, observations, radar_record
from rainspread.runs.stages.rainfall import ensemble, estimate
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.rivers.calibration import RAIN_SOURCES, Calibration, calibrate
from rainspread.water.rivers.forcing import depth_series
from rainspread.water.rivers.models import RiverMethod, SiteModel, river_model_named
from rainspread.water.rivers.simulation import RiverFlows, simulate_rivers
from rainspread.water.site_rain import joined, radar_over, site_rain
from rainspread.water.thiessen import thiessen_rain

DRAWN = "Drawn catchment"
MODEL_SETTINGS = ("river_model", "pdm", "reservoirs")
MEMBER_SETTINGS = ("parameter_doubt", "seed", "members")
_WARM_UP_ON_RADAR = pd.Timedelta(days=120)
_WARM_UP_ON_SERIES = pd.Timedelta(days=730)


@stage("Laying catchments on the grid", needs=[observations])
def catchment_weights(run: Run) -> CatchmentWeights | None:
    """None if no catchment takes its rain from the radar."""
    observed = run[observations]
    outlines = {c.name: c.outline for c in observed.catchments if c.outline is not None}
    return CatchmentWeights.of(outlines, observed.radar.grid) if observed.radar and outlines else None


@stage("Averaging rain over catchments", needs=[observations, clock, catchment_weights, ensemble])
def catchment_rain(run: Run) -> xr.DataArray:
    """mm a step, `(member, time, site)`. A catchment with only a series has the same rain in every member."""
    if not run[observations].catchments:
        raise InputError(
            run.source.label, "the study has no catchment", "Add a [[catchments]] table with an outline"
        )
    recorded = recorded_rain(run[observations], run[clock].ends, run[clock].step)
    if (weights := run[catchment_weights]) is None:
        return with_members(recorded, recorded.values[None])
    rain = overlaid(recorded, weights.mean_of_members(run[ensemble]))
    return rain.assign_attrs(notes=weights.coverage_notes(run[ensemble].centre))


@stage("Warming up the catchments", needs=[observations, clock, catchment_weights])
def earlier_rain(run: Run) -> xr.DataArray:
    """Raw radar or recorded rain before the period, `(time, site)`."""
    return warm_up_rain(run, run[clock].period.start, run[clock].step)


@stage("Averaging raw radar over catchments", needs=[observations, clock, catchment_weights])
def _radar_rain(run: Run) -> xr.DataArray:
    return raw_rain(run, run[clock].ends, run[clock].step)


@stage(
    "Averaging the best estimate over catchments", needs=[observations, clock, catchment_weights, estimate]
)
def _estimated_rain(run: Run) -> xr.DataArray:
    rain, weights = recorded_rain(run[observations], run[clock].ends, run[clock].step), run[catchment_weights]
    return overlaid(rain, weights.mean(run[estimate].rain)) if weights else rain


@stage("Averaging gauges over catchments", needs=[observations, clock, gauge_depth])
def _gauge_rain(run: Run) -> xr.DataArray:
    observed = run[observations]
    rain = recorded_rain(observed, run[clock].ends, run[clock].step)
    outlines = {c.name: c.outline for c in observed.catchments if c.outline is not None}
    if outlines and len(run[gauge_depth]):
        return overlaid(rain, thiessen_rain(run[gauge_depth], outlines))
    if rain.isnull().all():
        raise InputError(run.source.label, "no gauge reports in this period", "Choose another source of rain")
    return rain


_RAIN_BY_SOURCE = {"estimate": _estimated_rain, "radar": _radar_rain, "gauges": _gauge_rain}


@stage("Calibrating", needs=[observations, *_RAIN_BY_SOURCE.values()], uses=["calibration", *MODEL_SETTINGS])
def _calibration_in_period(run: Run) -> Calibration:
    options, observed = run.settings.calibration, run[observations]
    if not observed.catchments:
        raise InputError(
            run.source.label, "the study has no catchment", "Add a [[catchments]] table with a series"
        )
    # With no gauges the best estimate is the raw radar, which needs no whole record in memory.
    source = "radar" if options.rain == "estimate" and not observed.gauges else options.rain
    return calibrate(
        observed.catchments,
        run[_RAIN_BY_SOURCE[source]],
        *chosen_model(run),
        options,
        source=run.source.label,
    )


@stage("Calibrating", needs=[_calibration_in_period])
def calibration(run: Run) -> Calibration:
    """On the whole record, so that the period in view does not matter."""
    return run.changed({"period": None})[_calibration_in_period]


@stage("Setting up the river model", needs=[observations, calibration], uses=["calibration", *MODEL_SETTINGS])
def river_models(run: Run) -> dict[str, SiteModel]:
    models = {c.name: SiteModel.of(*chosen_model(run), c) for c in run[observations].catchments}
    return models | (
        {site.site: site.model for site in run[calibration].sites} if run.settings.calibration.period else {}
    )


@stage(
    "Running the river model",
    needs=[observations, catchment_rain, earlier_rain, river_models],
    uses=MEMBER_SETTINGS,
)
def river_flows(run: Run) -> RiverFlows:
    return simulate_rivers(
        run[observations].catchments,
        repeated_for_members(run, run[catchment_rain], parameter_seed(run)),
        run[earlier_rain],
        run[river_models],
        parameter_seed=parameter_seed(run),
    )


@stage(
    "Running the river model on each source of rain",
    needs=[observations, gauge_depth, earlier_rain, river_models, *_RAIN_BY_SOURCE.values()],
)
def source_flows(run: Run) -> xr.DataArray:
    """m³/s, `(source, time, site)`, for each account of the rain that the study has.

    Where the settings ask for a calibration, each source has its own, so that none is judged on another's.
    """
    observed = run[observations]
    has_gauges = bool(observed.gauges and len(run[gauge_depth]))
    sources, flows = [name for name in RAIN_SOURCES if has_gauges or name == "radar"], []
    for name in sources:
        models = (run.changed({"calibration.rain": name}) if has_gauges else run)[river_models]
        rain = joined(run[_RAIN_BY_SOURCE[name]])
        flows.append(simulate_rivers(observed.catchments, rain, run[earlier_rain], models))
    flow = with_members(flows[0].measured, np.concatenate([own.flow.values for own in flows])).rename("flow")
    notes = distinct(note for own in flows for note in own.notes)
    return (
        flow.rename(member="source").assign_coords(source=np.array(sources, object)).assign_attrs(notes=notes)
    )


@stage("Reading flood lines", needs=[observations])
def flood_lines(run: Run) -> dict[str, tuple[FloodLine, ...]]:
    return {site: read() for site, read in run[observations].systems.flood_lines.items()}


@stage("Laying the drawn catchment on the grid", needs=[observations], uses=["drawn"])
def drawn_catchment(run: Run) -> Catchment:
    corners = np.reshape(run.settings.drawn, (-1, 2))
    outline = shapely.Polygon(corners if len(corners) > 2 else None)
    outline = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    if not outline.area:
        raise InputError(DRAWN, "the outline encloses no area yet", "Click at least three corners on the map")
    catchment = Catchment(DRAWN, area_km2(outline), outline)
    require_under(radar_record(run), catchment, source=DRAWN)  # type: ignore[arg-type]
    return catchment


@stage("Laying the drawn catchment on the grid", needs=[observations, drawn_catchment])
def drawn_weights(run: Run) -> CatchmentWeights:
    return CatchmentWeights.of({DRAWN: run[drawn_catchment].outline}, radar_record(run).grid)


@stage(
    "Running the drawn catchment",
    needs=[observations, clock, ensemble, drawn_catchment, drawn_weights],
    uses=[*MODEL_SETTINGS, *MEMBER_SETTINGS],
)
def drawn_flows(run: Run) -> RiverFlows:
    weights, step = run[drawn_weights], run[clock].step
    earlier = radar_over(radar_record(run), weights, warm_up_ends(run, run[clock].period.start, step), step)
    flows = simulate_rivers(
        [run[drawn_catchment]],
        weights.mean_of_members(run[ensemble]),
        earlier,
        drawn_model(run),
        parameter_seed=parameter_seed(run),
    )
    return replace(flows, notes=flows.notes + weights.coverage_notes(run[ensemble].centre))


def drawn_model(run: Run) -> dict[str, SiteModel]:
    model = SiteModel.of(*chosen_model(run), run[drawn_catchment])
    note = Note(
        "uncalibrated", "The drawn catchment is uncalibrated, and its outline need follow no real divide."
    )
    return {DRAWN: replace(model, notes=(*model.notes, note))}


def chosen_model(run: Run) -> tuple[RiverMethod, Options]:
    method = river_model_named(run.settings.river_model)
    return method, getattr(run.settings, method.name) if method.name in MODEL_SETTINGS else method.options()


def parameter_seed(run: Run, *, ahead: bool = False) -> int | None:
    """None if all members take the same parameters."""
    choice = run.settings.parameter_doubt
    return run.settings.seed if choice == "always" or (ahead and choice == "forecasts") else None


def repeated_for_members(run: Run, rain: xr.DataArray, seed: int | None) -> xr.DataArray:
    """One account of the rain is repeated, so that each member can have parameters of its own."""
    if seed is None or rain.sizes["member"] > 1:
        return rain
    return with_members(rain.isel(member=0, drop=True), np.repeat(rain.values, run.settings.members, axis=0))


def warm_up_ends(run: Run, start: pd.Timestamp, step: pd.Timedelta) -> pd.DatetimeIndex:
    observed = run[observations]
    longest = _WARM_UP_ON_RADAR if observed.radar else _WARM_UP_ON_SERIES
    steps = max(min(start - observed.span.start, longest) // step, 0)
    return pd.date_range(end=start, periods=steps, freq=step, unit="ns")


def warm_up_rain(run: Run, start: pd.Timestamp, step: pd.Timedelta) -> xr.DataArray:
    rain = raw_rain(run, warm_up_ends(run, start, step), step)
    if not (rain.sizes["time"] and run[observations].gauges and run[catchment_weights]):
        return rain
    return rain.assign_attrs(
        notes=(Note("read", "The river model warms up on raw radar, without the gauges."),)
    )


def raw_rain(run: Run, ends: pd.DatetimeIndex, step: pd.Timedelta) -> xr.DataArray:
    rain, weights = recorded_rain(run[observations], ends, step), run[catchment_weights]
    return overlaid(rain, radar_over(radar_record(run), weights, ends, step)) if weights else rain


def recorded_rain(observed: Observations, ends: pd.DatetimeIndex, step: pd.Timedelta) -> xr.DataArray:
    depths = np.column_stack([depth_series(c, "rain_mm", ends, step) for c in observed.catchments])
    return site_rain(depths, ends, step, [c.name for c in observed.catchments])


def overlaid(rain: xr.DataArray, better: xr.DataArray) -> xr.DataArray:
    """`rain`, with the sites of `better` taken from that."""
    rain = (
        with_members(rain, np.tile(rain.values, (better.sizes["member"], 1, 1)))
        if "member" in better.dims
        else rain.copy()
    )
    rain.loc[{"site": better["site"].values}] = better.values
    return rain
