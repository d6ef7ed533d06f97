"""What stands for a long record in a fit: a sample of its steps, and the radar round each gauge."""

import hashlib
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from rainspread.model.gauges import Gauges, positions
from rainspread.model.rain import RadarRecord, Reducer, end_to_end
from rainspread.prepare.accumulate import accumulate
from rainspread.prepare.references import cells_round

_SAMPLE_VALUES = 6_400_000
_WANTED_STEPS = 24
_MOST_VALUES = 25_000_000
_RUN_STEPS = 6
"""Steps are taken in runs, which show how long errors last."""
_STEPS_AT_ONCE = 200


def sample_size(radar: RadarRecord) -> int:
    """In steps. It owes nothing to the machine, so that every machine gives the same numbers."""
    cells = radar.grid.nx * radar.grid.ny
    return max(_SAMPLE_VALUES // cells, min(_WANTED_STEPS, _MOST_VALUES // cells), 1)


def sampled_runs(rain: np.ndarray, size: int) -> list[range]:
    """Runs of about `size` steps in all, spread evenly over the summed `rain` and so the likelier the wetter."""
    length = min(_RUN_STEPS, size)
    firsts = np.arange(0, len(rain), length)
    weights = np.add.reduceat(np.nan_to_num(rain).astype(float), firsts) + 1e-9
    wanted, chosen = min(size // length, len(firsts)), np.zeros(len(firsts), bool)
    while missing := wanted - int(chosen.sum()):
        summed = np.cumsum(np.where(chosen, 0, weights))
        chosen[np.searchsorted(summed, (np.arange(missing) + 0.5) / missing * summed[-1])] = True
    return [range(first, min(first + length, len(rain))) for first in firsts[chosen].tolist()]


def mean_depth(radar: RadarRecord, ends: pd.DatetimeIndex, step: pd.Timedelta) -> xr.DataArray:
    """mm a step over the covered area, `(time,)`, with the share of each step that was `observed`."""
    chosen = radar.round(ends, step)
    return _accumulated(radar, radar.area_means(chosen)[:, None], chosen, ends, step).isel(cell=0)


def depth_round(
    gauges: Sequence[Gauges], radar: RadarRecord, ends: pd.DatetimeIndex, step: pd.Timedelta
) -> xr.DataArray:
    """mm a step in the cells that quality control reads, `(time, cell)`; `cell` is each one's flat number."""
    cells = np.unique(
        np.concatenate([cells_round(positions(g.depth, radar.grid), radar.grid) for g in gauges])
    )
    pick: Reducer = partial(_picked, cells)
    name, blocks = hashlib.blake2b(cells.tobytes()).hexdigest(), []
    for first in range(0, len(ends), size := max(int(_STEPS_AT_ONCE * min(radar.step / step * 6, 1)), 1)):
        chosen = radar.round(own := ends[first : first + size], step)
        blocks.append(_accumulated(radar, radar.reduced(pick, name, chosen), chosen, own, step))
    return end_to_end(blocks).assign_coords(cell=cells)


def _picked(cells: np.ndarray, scans: np.ndarray) -> np.ndarray:
    return scans.reshape(len(scans), -1)[:, cells]


def _accumulated(
    radar: RadarRecord, rates: np.ndarray, chosen: slice, ends: pd.DatetimeIndex, step: pd.Timedelta
) -> xr.DataArray:
    how = "time: point" if radar.instant else "time: mean"
    attrs = {"units": "mm/h", "step_seconds": radar.step.total_seconds(), "cell_methods": how}
    return accumulate(
        xr.DataArray(rates, {"time": radar.times[chosen]}, ("time", "cell"), attrs=attrs), step, ends=ends
    )
