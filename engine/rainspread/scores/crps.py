"""The continuous ranked probability score."""

import numpy as np
import xarray as xr

from rainspread.scores.cases import as_cases


def crps(members: xr.DataArray, observed: xr.DataArray, *, fair: bool = False) -> xr.DataArray:
    """Each case's E|X - y| - E|X - X'| / 2, in the units of the data (Gneiting and Raftery, 2007).

    The fair form (Ferro, 2014) does not favour large ensembles; it is undefined for one member.
    """
    forecast, truth = as_cases(members, observed)
    size = len(forecast)
    pairs = size * (size - 1) if fair else size * size
    spread = (2.0 * np.arange(size) - size + 1) @ np.sort(forecast, axis=0) / (pairs or np.nan)
    score = np.abs(forecast - truth).mean(0, dtype=float) - spread
    return observed.copy(deep=False, data=score.reshape(observed.shape)).rename("crps")
