"""The chance and the likely time of crossing each warning level, and the chance of flooding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from rainspread.model.catchments import WarningLevel
from rainspread.model.grid import Grid
from rainspread.model.rain import times_of
from rainspread.model.water_systems import FloodLine


@dataclass(frozen=True)
class Crossing:
    level: WarningLevel
    chance: float
    """The share of members that reach the level."""
    times: tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp] | None
    """Early, likely and late: 5, 50 and 95 % of those members have reached it by the step that ends then."""


def crossings(flow: xr.DataArray, levels: Sequence[WarningLevel]) -> list[Crossing]:
    """`flow` is `(member, time)`."""
    found, ends = [], times_of(flow)
    for level in levels:
        above = flow.values >= level.flow_m3s
        first = above.argmax(1)[above.any(1)]
        times = None
        if first.size:
            early, likely, late = ends[np.quantile(first, [0.05, 0.5, 0.95], method="inverted_cdf")]
            times = early, likely, late
        found.append(Crossing(level, first.size / len(above), times))
    return found


def flooding_chances(flow: xr.DataArray, lines: Sequence[FloodLine]) -> list[float]:
    """For each line, the share of members whose peak reaches its flow, and so floods all within it."""
    peaks = flow.max("time").values
    return [float((peaks >= line.flow_m3s).mean()) for line in lines]


def flooding_map(flow: xr.DataArray, lines: Sequence[FloodLine], grid: Grid) -> xr.DataArray:
    """For each cell, the share of members that flood its centre."""
    x, y = np.meshgrid(grid.x, grid.y)
    chance, shares = np.zeros(grid.shape, np.float32), np.array(flooding_chances(flow, lines))
    for share in np.unique(shares[shares > 0]):
        outlines = [line.outline for line, own in zip(lines, shares, strict=True) if own == share]
        chance[shapely.contains_xy(grid.project_shape(shapely.union_all(outlines)), x, y)] = share
    return xr.DataArray(chance, grid.coords(), ("y", "x"), "flood_chance", {"units": "1"})
