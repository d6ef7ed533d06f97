"""Each member's rain through each catchment's river model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.catchments import Catchment
from rainspread.model.notes import Note, Notes, counted, distinct
from rainspread.model.rain import like, step_of, times_of
from rainspread.model.times import HOUR
from rainspread.water.forcing import evaporation, measured_flow
from rainspread.water.pdm import PdmParameters, run_pdm


@dataclass(frozen=True)
class RiverFlows:
    flow: xr.DataArray
    """m³/s, `(member, time, site)`."""
    rain: xr.DataArray
    """mm a step, `(member, time, site)`."""
    measured: xr.DataArray
    """m³/s, `(time, site)`; NaN where there is no record."""
    notes: Notes


def simulate_rivers(
    catchments: Sequence[Catchment], rain: xr.DataArray, earlier_rain: xr.DataArray, parameters: PdmParameters
) -> RiverFlows:
    """`rain` is `(member, time, site)`. All members warm up on `earlier_rain`, `(time, site)`."""
    step, warm_up = step_of(rain), earlier_rain.sizes["time"]
    ends = pd.DatetimeIndex(np.concatenate([earlier_rain["time"].values, rain["time"].values]))
    flows, notes = [], []
    for catchment in catchments:
        earlier = np.tile(earlier_rain.sel(site=catchment.name).values, (rain.sizes["member"], 1))
        depths = np.hstack([earlier, rain.sel(site=catchment.name).values])
        pet, pet_notes = evaporation(catchment, ends, step)
        first_flow = measured_flow(catchment, ends[:1], step)[0]
        run = run_pdm(
            np.nan_to_num(depths),
            pet,
            parameters,
            step_h=step / HOUR,
            area_km2=catchment.area_km2,
            start_flow_m3s=first_flow if np.isfinite(first_flow) else None,
        )
        flows.append(run.flow_m3s[:, warm_up:])
        notes += [*pet_notes, *_caveats(catchment, depths, parameters)]
    measured = np.column_stack([measured_flow(catchment, times_of(rain), step) for catchment in catchments])
    described = {"units": "m3 s-1", "cell_methods": "time: mean"}
    return RiverFlows(
        like(rain, np.stack(flows, axis=-1), **described).rename("flow"),
        rain,
        like(rain.isel(member=0, drop=True), measured, **described).rename("measured_flow"),
        distinct(notes),
    )


def _caveats(catchment: Catchment, depths: np.ndarray, parameters: PdmParameters) -> list[Note]:
    notes = []
    if parameters == PdmParameters():
        notes.append(Note("uncalibrated", "The river model is uncalibrated: it runs on default parameters."))
    if catchment.illustrative:
        notes.append(Note("uncalibrated", f"The outline of {catchment.name} is illustrative, uncalibrated."))
    if gaps := np.isnan(depths[0]).sum():
        text = f"Rain over {catchment.name} is unknown in {counted(gaps, 'step')}; the model takes none, so may run low."
        notes.append(Note("gap", text))
    return notes
