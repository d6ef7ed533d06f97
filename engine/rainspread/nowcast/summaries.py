"""Maps of a nowcast, made in one pass over its members. Memory does not grow with their number."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.model.ensemble import RainEnsemble
from rainspread.model.rain import like, rate_per_unit


@dataclass(frozen=True)
class Summary:
    """Each is of the members that know the cell, and NaN where fewer than half do."""

    mean: xr.DataArray
    spread: xr.DataArray
    chance: xr.DataArray


def summarise(members: RainEnsemble, rate_mm_h: float) -> Summary:
    from rainspread.nowcast.kernels import tally  # Numba is slow to import

    centre, sums = members.centre, np.zeros((4, members.centre.size), np.float32)
    for member in members:
        tally(np.ravel(member), np.float32(rate_mm_h / rate_per_unit(centre)), sums)
    count, mean, squares, votes = sums.reshape(4, *centre.shape)
    unknown = 2 * count < members.size
    count[unknown] = mean[unknown] = np.nan
    return Summary(
        like(centre, mean.copy()),
        like(centre, np.sqrt(squares / np.maximum(count - 1, 1))),
        like(centre, votes / count, units="1"),
    )
