"""A forecast for a point, which scatters round that of its cell."""

from functools import partial

import numpy as np
import xarray as xr

from rainspread.model.ensemble import RainEnsemble, with_members
from rainspread.model.rain import step_of
from rainspread.model.times import HOUR
from rainspread.nowcast.draws import antithetic
from rainspread.numerics.autoregression import AR2

_SCATTER = 0.45
"""Of the logarithm of an hour's rain. These constants are judgements, checked at Gothenburg's gauges."""
_SHORTER_POWER = 0.2
_STRAY_SHARE = 0.3
"""So much of a point's rain is that of the cells round about: it drifts as it falls."""
_STRAY_M = 4000.0
_MEMORY_H = 0.25


def at_points(members: RainEnsemble, rows: np.ndarray, columns: np.ndarray, *, seed: int = 0) -> xr.DataArray:
    """What a rain gauge in each of some cells would catch.

    Parameters
    ----------
    members
        A nowcast's `members` in mm/h, or its `totals` in mm.
    rows, columns
        The cells that hold the points.
    seed
        Of the scatter, which has a mean of one. A lone member gets none.

    Returns
    -------
    `(member, time, point)`, in the unit of `members`.
    """
    centre = members.centre
    reach = [round(_STRAY_M / np.abs(np.diff(centre[axis].values[:2])).sum().clip(1)) for axis in "yx"]
    own, around = np.array(list(members.map(partial(_in_and_round, rows, columns, reach)))).swapaxes(0, 1)
    template = xr.DataArray(own[0], {"time": centre["time"].values}, ("time", "point"), "rain", centre.attrs)
    if members.size == 1:
        return with_members(template, own)
    hours = step_of(centre) / HOUR
    spread, keep = _SCATTER * hours**-_SHORTER_POWER, np.exp(-hours / _MEMORY_H)
    rain = own + _STRAY_SHARE * (around - own)
    for number, member in enumerate(rain):
        random, sign = antithetic(seed, "point scatter", number)
        noise = AR2.from_lags(keep, keep**2).colour(random.standard_normal(member.shape))
        member *= np.exp(sign * spread * noise - spread**2 / 2)
    return with_members(template, rain)


def in_whole_tips(depth: np.ndarray, tips: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """`(member, time, station)` mm as buckets of these sizes would report them, each starting partly full."""
    caught = np.nancumsum(depth, 1) / tips + random.random((len(depth), 1, tips.size))
    return np.where(np.isnan(depth), np.nan, np.diff(np.floor(caught), axis=1, prepend=0) * tips).astype(
        np.float32
    )


def _in_and_round(rows: np.ndarray, columns: np.ndarray, reach: list[int], member: np.ndarray) -> np.ndarray:
    """Each cell's own rain, and the mean of what is known round it."""
    down, across = (np.arange(-cells, cells + 1) for cells in reach)
    near = member[
        :,
        np.clip(rows[:, None, None] + down[:, None], 0, member.shape[1] - 1),
        np.clip(columns[:, None, None] + across, 0, member.shape[2] - 1),
    ]
    known = np.maximum(np.isfinite(near).sum((2, 3), np.float32), 1)
    return np.array([member[:, rows, columns], np.nansum(near, (2, 3)) / known])
