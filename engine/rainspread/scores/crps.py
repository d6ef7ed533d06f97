"""The continuous ranked probability score."""

from functools import partial

import numpy as np
import xarray as xr

from rainspread.scores.cases import as_cases


def crps(members: xr.DataArray, observed: xr.DataArray, *, fair: bool = False) -> xr.DataArray:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2 (Gneiting and Raftery, 2007).

    Parameters
    ----------
    members, observed
        `(member, ...)` and `(...)`, in one unit. A case with a NaN is not scored.
    fair
        Use the form that does not favour large ensembles (Ferro, 2014). It is undefined for one member.

    Returns
    -------
    Each case's score, with the dimensions and unit of `observed`.
    """
    score = crps_of_cases(*as_cases(members, observed), fair=fair)
    return observed.copy(deep=False, data=score.reshape(observed.shape)).rename("crps")


def crps_of_cases(forecast: np.ndarray, truth: np.ndarray, *, fair: bool = False) -> np.ndarray:
    from rainspread.scores import kernels  # Numba is slow to import

    size, score = len(forecast), np.empty(truth.size)
    pairs = float(size * (size - 1) if fair else size * size) or np.nan
    kernel = partial(kernels.crps_of_cases, forecast, truth, kernels.sorting_network(size), pairs, score)
    kernels.on_all_cores(kernel, truth.size)
    return score
