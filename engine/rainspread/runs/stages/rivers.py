"""Rain over the catchments, and the flow that it makes."""

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.ensemble import with_members
from rainspread.model.errors import InputError
from rainspread.model.observations import Observations
from rainspread.prepare.accumulate import accumulate_radar
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages.inputs import clock, observations
from rainspread.runs.stages.rainfall import ensemble
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.forcing import depth_series
from rainspread.water.rivers import RiverFlows, simulate_rivers

_WARM_UP = pd.Timedelta(days=120)
_WARM_UP_BLOCK_VALUES = 20_000_000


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
    recorded = _recorded_rain(run[observations], run[clock].ends, run[clock].step)
    if (weights := run[catchment_weights]) is None:
        return with_members(recorded, recorded.values[None])
    rain = with_members(recorded, np.tile(recorded.values, (run[ensemble].size, 1, 1)))
    rain.loc[{"site": list(weights.sites)}] = weights.mean_of_members(run[ensemble]).values
    return rain.assign_attrs(notes=weights.coverage_notes(run[ensemble].centre))


@stage("Warming up the catchments", needs=[observations, clock, catchment_weights])
def earlier_rain(run: Run) -> xr.DataArray:
    """Raw radar or recorded rain, `(time, site)`, for up to four months before the period."""
    observed, step, start = run[observations], run[clock].step, run[clock].period.start
    steps = max(min(start - observed.span.start, _WARM_UP) // step, 0)
    ends = pd.date_range(end=start, periods=steps, freq=step, unit="ns")
    rain = _recorded_rain(observed, ends, step)
    if (radar := observed.radar) and (weights := run[catchment_weights]):
        block = max(1, _WARM_UP_BLOCK_VALUES // (radar.grid.nx * radar.grid.ny))
        for first in range(0, steps, block):
            mean = weights.mean(accumulate_radar(radar, ends[first : first + block], step))
            rain.loc[{"time": mean["time"], "site": mean["site"]}] = mean
    return rain


@stage("Running the river model", needs=[observations, catchment_rain, earlier_rain], uses=["pdm"])
def river_flows(run: Run) -> RiverFlows:
    return simulate_rivers(
        run[observations].catchments, run[catchment_rain], run[earlier_rain], run.settings.pdm
    )


def _recorded_rain(observed: Observations, ends: pd.DatetimeIndex, step: pd.Timedelta) -> xr.DataArray:
    depths = np.column_stack([depth_series(c, "rain_mm", ends, step) for c in observed.catchments])
    coords = {"time": ends, "site": np.array([c.name for c in observed.catchments], dtype=object)}
    attrs = {"units": "mm", "step_seconds": step.total_seconds(), "cell_methods": "time: sum"}
    return xr.DataArray(depths.astype(np.float32), coords, ("time", "site"), "rain", attrs)
