"""Maps and series made from an ensemble, one member at a time."""

from functools import partial

import numpy as np
import xarray as xr

from rainspread.model.ensemble import RainEnsemble, with_members
from rainspread.model.rain import like, rate_per_unit


def spread(ensemble: RainEnsemble) -> xr.DataArray:
    """The members' standard deviation."""
    centre = ensemble.centre.values
    total, squares = np.zeros_like(centre), np.zeros_like(centre)
    for member in ensemble:
        departure = member - centre
        total += departure
        squares += np.square(departure, out=departure)
    variance = np.maximum(squares - total**2 / ensemble.size, 0) / max(ensemble.size - 1, 1)
    return like(ensemble.centre, np.sqrt(variance))


def chance_above(ensemble: RainEnsemble, rate_mm_h: float) -> xr.DataArray:
    """The share of members whose mean rate over a step reaches `rate_mm_h`."""
    threshold = rate_mm_h / rate_per_unit(ensemble.centre)
    votes = np.zeros(ensemble.centre.shape, np.uint16)
    for reaches in ensemble.map(partial(np.less_equal, threshold)):
        votes += reaches
    chance = votes / np.float32(ensemble.size)
    return like(ensemble.centre, np.where(np.isnan(ensemble.centre.values), np.nan, chance), units="1")


def at_cell(ensemble: RainEnsemble, row: int, column: int) -> xr.DataArray:
    """Every member's series in one cell, `(member, time)`."""
    series = np.array(list(ensemble.map(partial(_cell, row, column))))
    return with_members(ensemble.centre.isel(y=row, x=column), series)


def area_means(ensemble: RainEnsemble) -> np.ndarray:
    """Every member's mean over the cells that it knows, `(member, time)`; NaN where it knows none."""
    return np.array(list(ensemble.map(_area_mean)))


def _area_mean(member: np.ndarray) -> np.ndarray:
    known = np.isfinite(member).sum((1, 2))
    return np.nansum(member, (1, 2)) / np.where(known, known, np.nan)


def _cell(row: int, column: int, member: np.ndarray) -> np.ndarray:
    return member[:, row, column].copy()
