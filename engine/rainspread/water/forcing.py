"""A catchment's own series on the clock of a run."""

import numpy as np
import pandas as pd

from rainspread.model.catchments import Catchment
from rainspread.model.notes import Note, Notes
from rainspread.model.times import HOUR
from rainspread.prepare.accumulate import accumulate


def depth_series(catchment: Catchment, name: str, ends: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """`pet_mm` or `rain_mm` in mm a step; NaN where it is unknown."""
    if name not in catchment.series:
        return np.full(len(ends), np.nan)
    return accumulate(catchment.series[name].to_xarray(), step, ends=ends).values


def measured_flow(catchment: Catchment, ends: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    """Mean m³/s over each step; NaN where it is unknown."""
    if "flow_m3s" not in catchment.series:
        return np.full(len(ends), np.nan)
    # A mean flow adds up over time just as a mean rain rate does.
    flow = catchment.series["flow_m3s"].to_xarray().assign_attrs(units="mm/h")
    return accumulate(flow, step, ends=ends, least_observed=0.5).values / (step / HOUR)


def evaporation(catchment: Catchment, ends: pd.DatetimeIndex, step: pd.Timedelta) -> tuple[np.ndarray, Notes]:
    """Potential evaporation in mm a step: the catchment's own where known, else a temperate seasonal curve."""
    given = depth_series(catchment, "pet_mm", ends, step)
    if np.isfinite(given).all():
        return given, ()
    southern = catchment.outline is not None and catchment.outline.centroid.y < 0
    season = np.cos(2 * np.pi * (ends.dayofyear.to_numpy() - 182) / 365.25) * (-1 if southern else 1)
    seasonal = (1.8 + 1.5 * season) * (step / HOUR) / 24
    text = "Where no evaporation is given, a seasonal default of 0.3 to 3.3 mm a day is used."
    return np.where(np.isfinite(given), given, seasonal), (Note("default", text),)
