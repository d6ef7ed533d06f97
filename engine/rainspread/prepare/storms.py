"""Rainfall events in a series of areal rain, and the flood that follows each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rainspread.model.rain import WET_MM_H
from rainspread.model.times import HOUR, Period

DRY_SPELL = 6 * HOUR
"""The minimum inter-event time. Six hours is the commonest choice (Dunkerley, 2008, doi:10.1002/hyp.7122)."""
_LONGEST = 5 * 24 * HOUR
_LEAST_MM = 1.0
_FAINT = 0.05
"""Where even the wettest hour is slight, as over a continent, limits are this share of the record's largest."""
_RECEDED = 0.25
"""A flood has passed when this share of its rise is left."""


@dataclass(frozen=True)
class Storm:
    period: Period
    peak_time: pd.Timestamp
    """The end of the step with the highest areal rate."""
    total_mm: float
    peak_mm_h: float
    observed: float
    """The share of its steps whose rain is known."""
    receded: pd.Timestamp
    """When the river has fallen again; with no river, the end of the rain."""
    peak_flow_m3s: float | None = None
    peak_flow_time: pd.Timestamp | None = None


def find_storms(depth: pd.Series, step: pd.Timedelta) -> tuple[Storm, ...]:
    """The events of `depth`, in mm a step on a regular clock with NaN for gaps; the largest total comes first."""
    rate = depth.fillna(0).to_numpy(float) * (HOUR / step)
    hourly = pd.Series(rate).rolling(max(HOUR // step, 1), center=True, min_periods=1).mean().to_numpy()
    if not hourly.max(initial=0) > 0:
        return ()
    spells = _wet_spells(hourly, 0, min(WET_MM_H, _FAINT * hourly.max()), step)
    storms = [_described(depth.iloc[spell], step) for spell in spells if rate[spell].any()]
    least = min(_LEAST_MM, _FAINT * max((storm.total_mm for storm in storms), default=0))
    return tuple(sorted((s for s in storms if s.total_mm >= least), key=lambda storm: -storm.total_mm))


def with_floods(storms: tuple[Storm, ...], flow: pd.Series | None, area_km2: float) -> tuple[Storm, ...]:
    """Each storm with its river's answer. `flow` is in m³/s; a peak counts until the next storm begins."""
    # Direct runoff lasts 0.83 A^0.2 days (Linsley, Kohler and Paulhus, 1958).
    runoff = pd.Timedelta(days=0.83 * area_km2**0.2).ceil("h")
    starts = pd.DatetimeIndex(sorted(storm.period.start for storm in storms))
    known = pd.Series([], pd.DatetimeIndex([]), float) if flow is None else flow.dropna()

    def flooded(storm: Storm) -> Storm:
        latest = storm.period.end + runoff
        following = starts[starts.searchsorted(storm.period.end) :][:1]
        during = known.loc[storm.period.start : min([latest, *following])]
        if during.empty:
            return replace(storm, receded=latest)
        time, peak = during.idxmax(), float(during.max())
        base = during.loc[:time].min()
        falling = known.loc[time:latest]
        low = falling.index[falling <= base + _RECEDED * (peak - base)]
        receded = max(low[0] if len(low) else latest, storm.period.end)
        return replace(storm, receded=receded, peak_flow_m3s=peak, peak_flow_time=time)

    return tuple(map(flooded, storms))


def _wet_spells(rate: np.ndarray, offset: int, wet_mm_h: float, step: pd.Timedelta) -> Iterator[slice]:
    """A large area is never dry, so a spell that is too long is split at its lulls."""
    wet = np.flatnonzero(rate >= wet_mm_h)
    for run in np.split(wet, np.flatnonzero(np.diff(wet) - 1 >= DRY_SPELL / step) + 1) if wet.size else ():
        first, last = int(run[0]), int(run[-1]) + 1
        if last - first > max(_LONGEST / step, 10) and rate[first:last].max() > 4 * wet_mm_h:
            yield from _wet_spells(rate[first:last], offset + first, 2 * wet_mm_h, step)
        else:
            yield slice(offset + first, offset + last)


def _described(depth: pd.Series, step: pd.Timedelta) -> Storm:
    wet = depth.index[depth > 0]
    depth = depth.loc[wet[0] : wet[-1]]
    return Storm(
        Period(wet[0] - step, wet[-1]),
        depth.idxmax(),
        total_mm=float(depth.sum()),
        peak_mm_h=float(depth.max() * (HOUR / step)),
        observed=float(depth.notna().mean()),
        receded=wet[-1],
    )
