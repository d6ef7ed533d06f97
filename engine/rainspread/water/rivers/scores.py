"""How simulated flows compare with measured ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.rain import like, span_of, step_of, times_of
from rainspread.scores import goodness_of_fit, kge, nse, peak_error

BAND = 0.9
_WINDOWS = tuple(
    map(pd.Timedelta, ("15min", "30min", "1h", "2h", "3h", "6h", "12h", "1D", "2D", "7D", "30D"))
)
_MOST_WINDOWS = 12
_PEAK_WITHIN = pd.Timedelta(hours=6)


@dataclass(frozen=True)
class FlowScores:
    """NaN where the steps cannot give a score."""

    nse: float
    kge: float
    steps: int

    @classmethod
    def of(cls, flow: np.ndarray, measured: np.ndarray) -> "FlowScores":
        steps = int((np.isfinite(measured) & np.isfinite(flow)).sum())
        return cls(float(nse(flow, measured)), float(kge(flow, measured)), steps)


def line_scores(flow: xr.DataArray, measured: xr.DataArray) -> dict[str, float]:
    """Of one account of the flow, `(time,)`. The peak's error is a share of the measured peak."""
    window = max(_PEAK_WITHIN // step_of(flow), 1)
    peak = peak_error(flow.values, measured.values, window=window)
    return vars(FlowScores.of(flow.values, measured.values)) | {"peak_error": peak.share}


def ensemble_scores(members: xr.DataArray, measured: xr.DataArray) -> dict[str, float]:
    """The median's scores, and how often the members' full range and their central band hold the measured flow."""
    scores = line_scores(like(measured, np.median(members.values, axis=0)), measured)
    for name, band in (("range", 1.0), ("band", BAND)) if members.sizes["member"] > 1 else ():
        fit = goodness_of_fit(members, measured, band=band)
        scores |= {f"{name}_gof": fit.share, f"{name}_ideal": fit.ideal, f"{name}_width_m3s": fit.width}
    return scores


def usual_window(flow: xr.DataArray) -> pd.Timedelta:
    """The shortest round length that cuts the flow into no more than a dozen windows."""
    span = span_of(flow)
    least = max((span.end - span.start) / _MOST_WINDOWS, step_of(flow))
    return next((window for window in _WINDOWS if window >= least), least.ceil("30D"))


def window_peaks(flow: xr.DataArray, window: pd.Timedelta) -> xr.DataArray:
    """The highest value in each window from the flow's start, stamped at the window's end; NaN if none is known.

    A peak that comes a little early or late still falls in the same window.
    """
    start = span_of(flow).start
    number = (times_of(flow) - start - pd.Timedelta(1)) // window
    firsts = np.flatnonzero(np.diff(number, prepend=-1))
    peaks = np.fmax.reduceat(flow.values, firsts, axis=flow.get_axis_num("time"))
    shape = flow.isel(time=firsts).assign_coords(time=start + (number[firsts] + 1) * window)
    return like(shape, peaks, step_seconds=window.total_seconds(), cell_methods="time: maximum")
