"""Two days of rain over the catchments, by the nowcast, the weather model and their blend."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from rainspread.model.errors import InputError
from rainspread.model.rain import RadarRecord
from rainspread.model.times import HOUR
from rainspread.nowcast.blending.guidance import Guidance
from rainspread.nowcast.history import LONGEST_LEAD
from rainspread.runs.graph import Run, stage
from rainspread.runs.stages import forecast
from rainspread.runs.stages.inputs import observations, radar_record
from rainspread.runs.stages.model_rain import MODEL_NEEDS, MODEL_SETTINGS, model_rain
from rainspread.runs.stages.rivers import catchment_weights
from rainspread.runs.stages.water_forecast import catchment_nowcast, nowcast_over
from rainspread.runs.stages.weather_model import no_model
from rainspread.water.catchment_rain import CatchmentWeights
from rainspread.water.site_rain import radar_over, site_rain

WHOLE_AREA = "The whole area"


def usable_guidance(run: Run) -> Guidance:
    """For stages that need `guidance`, and cannot do without a run."""
    if (offered := run[forecast.guidance]) is None:
        raise no_model(run)
    if not offered.runs:
        raise offered.fault()
    return offered


@stage(
    "Blending in the weather model",
    needs=[
        *MODEL_NEEDS,
        forecast.origin,
        forecast.correction,
        forecast.lazy_nowcast,
        catchment_weights,
        catchment_nowcast,
    ],
    uses=["model_lead", "lead", "nowcast", *MODEL_SETTINGS],
)
def outlook(run: Run) -> xr.Dataset:
    """mm an hour: `nowcast`, `model` and `blend`, `(member, time, site)`; `radar` and any `truth`, `(time, site)`.

    The sites are the catchments with outlines, or else the whole area.
    """
    offered, radar, time = usable_guidance(run), radar_record(run), run[forecast.origin].time
    each = -(-HOUR // radar.step)
    hours = (
        max(min(run.settings.model_lead, offered.runs[0].end - time), LONGEST_LEAD) // (each * radar.step)
        or 1
    )
    ends = pd.date_range(time + radar.step, periods=hours * each, freq=radar.step, unit="ns")
    own = {"nowcast.method": "combined"} if run.settings.nowcast.method.uses_model else {}
    ahead = run.changed({"lead": LONGEST_LEAD, "weather_model": "blend", "later_rain": "persistence", **own})
    weights = run[catchment_weights] or _whole_area(radar)
    moved = ahead[catchment_nowcast] if run[catchment_weights] else nowcast_over(ahead, weights)
    moved = moved.isel(member=np.arange(run.settings.members) % moved.sizes["member"]).reindex(time=ends)
    if (model := model_rain(ahead, moved, time, weights, run.settings.members)) is None:
        raise InputError(
            "The weather model", "it has no rain for the catchments", "Name a model that covers them"
        )
    series = {
        "nowcast": moved,
        "model": moved.copy(data=model.depths),
        "blend": model.blended(moved, run.settings.seed),
    }
    correction, truth = run[forecast.correction], run[observations].truth
    series["radar"] = radar_over(radar, weights, ends, radar.step) * (correction.bias if correction else 1)
    if truth:
        series["truth"] = radar_over(truth, weights, ends, radar.step)
    hourly = {name: _summed(rain, each, radar.step) for name, rain in series.items()}
    return xr.Dataset(hourly, attrs={"step_seconds": (each * radar.step).total_seconds()})


def _summed(rain: xr.DataArray, count: int, step: pd.Timedelta) -> xr.DataArray:
    values = rain.values.reshape(*rain.shape[:-2], -1, count, rain.shape[-1]).sum(-2)
    return site_rain(
        values, rain.indexes["time"][count - 1 :: count], count * step, list(rain["site"].values)
    )


def _whole_area(radar: RadarRecord) -> CatchmentWeights:
    cells = radar.grid.nx * radar.grid.ny
    return CatchmentWeights((WHOLE_AREA,), np.arange(cells), sparse.csr_array(np.full((1, cells), 1 / cells)))
