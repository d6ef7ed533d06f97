"""Maps and series made from an ensemble, one member at a time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rainspread.ensemble.error_model import ErrorModel
from rainspread.model.ensemble import RainEnsemble, with_members
from rainspread.model.rain import like, rate_per_unit

_TRACE_MM = 0.2


@dataclass(frozen=True)
class Summary:
    """Each is of the members that know the cell, and NaN where fewer than half do."""

    mean: xr.DataArray
    spread: xr.DataArray
    chance: xr.DataArray


def summarise(members: RainEnsemble, rate_mm_h: float) -> Summary:
    """In one pass, so memory does not grow with the members. The chance is of reaching `rate_mm_h`."""
    from rainspread.ensemble.tally import tally  # Numba is slow to import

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


def relative_spread(model: ErrorModel) -> xr.DataArray:
    """A step's standard deviation as a share of its rain, over all steps, `(y, x)`. It owes nothing to the draw."""
    spread = like(model.centre, model.spread()).sum("time", min_count=1)
    return spread / model.centre.sum("time", min_count=1).clip(min=_TRACE_MM)


def at_cell(ensemble: RainEnsemble, row: int, column: int) -> xr.DataArray:
    """Every member's series in one cell, `(member, time)`."""
    series = np.array(
        list(ensemble.within((slice(row, row + 1), slice(column, column + 1))).map(np.ndarray.flatten))
    )
    return with_members(ensemble.centre.isel(y=row, x=column), series)


def area_means(ensemble: RainEnsemble) -> np.ndarray:
    """Every member's mean over the cells that it knows, `(member, time)`; NaN where it knows none."""
    return np.array(list(ensemble.map(_area_mean)))


def _area_mean(member: np.ndarray) -> np.ndarray:
    known = np.isfinite(member).sum((1, 2))
    return np.nansum(member, (1, 2)) / np.where(known, known, np.nan)
