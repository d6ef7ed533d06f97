"""Forecasts and observations as plain arrays of cases."""

from typing import Any

import numpy as np
import xarray as xr

Score = Any
"""A number or, where the counts behind it have leading axes such as lead time, an array of them."""


def as_cases(members: xr.DataArray, observed: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Members `(member, case)` and observations `(case,)`, in the order of `observed` and of one type."""
    members, observed = xr.align(members, observed, join="exact", copy=False)
    if "member" not in members.dims:
        members = members.expand_dims("member")
    forecast = members.transpose("member", *observed.dims).values
    kind = np.result_type(forecast, np.float32)
    truth = observed.values.ravel()
    return (
        np.ascontiguousarray(forecast.reshape(len(forecast), observed.size), kind),
        np.ascontiguousarray(truth, np.result_type(truth, np.float32)),
    )


def complete_cases(members: xr.DataArray, observed: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    forecast, truth = as_cases(members, observed)
    complete = np.isfinite(truth) & np.isfinite(forecast).all(0)
    return (forecast, truth) if complete.all() else (forecast[:, complete], truth[complete])


def ratio(top: Score, bottom: Score) -> Score:
    """NaN where there is nothing to divide by."""
    quotient = top / np.where(bottom, bottom, np.nan)
    return quotient if np.ndim(quotient) else float(quotient)
