"""Forecasts and observations as plain arrays of cases."""

import numpy as np
import xarray as xr


def as_cases(members: xr.DataArray, observed: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Members `(member, case)` and observations `(case,)`, in the order of `observed`."""
    members, observed = xr.align(members, observed, join="exact", copy=False)
    forecast = members.transpose("member", *observed.dims).values
    return forecast.reshape(len(forecast), observed.size), observed.values.ravel()


def complete_cases(members: xr.DataArray, observed: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    forecast, truth = as_cases(members, observed)
    complete = np.isfinite(truth) & np.isfinite(forecast).all(0)
    return forecast[:, complete], truth[complete]
